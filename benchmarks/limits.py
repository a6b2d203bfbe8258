"""Whether limits hold: the longest stretch without a look at them, and how long the whole command takes.

The first table solves every case with a short time limit, on one thread, and notes each call of
`Control.check`. The second runs the command on the specialists' files with ``--time-limit 3``.
"""

import argparse
import compileall
import csv
import logging
import shlex
import subprocess
import sys
import threading
import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import typer.main

import packing_dist
from benchmarks import cases
from benchmarks.field import cases as field
from benchmarks.figures import table
from benchmarks.publish import ROOT, publish
from packing_dist.cli import app
from packing_dist.cli.shared import given
from packing_dist.core.compiled import compile_all
from packing_dist.core.control import Control, now
from packing_dist.core.guard import left_behind

SPECIALISTS = cases.DATA / "specialists"
#: The questions for the specialists' files that their expected.csv does not list.
FURTHER = {
    "wqmax-100.parquet": "",
    "complete-34.csv": "--cliques 17",
    "class-80.csv": "--cliques 8 -p 10",
    "groups-of-ten.csv": "--cliques 10",
}
LONGEST_STRETCH, COMMAND_LIMIT, LONGEST_COMMAND = 0.5, 3, 5
ROWS_SHOWN = 5
SAMPLE_SECONDS = 0.02
PACKAGE = Path(packing_dist.__file__).parent

#: Makes the data and the keywords of a solve.
Make = Callable[[], tuple[Any, dict[str, Any]]]


class Stretch(NamedTuple):
    seconds: float
    #: The function of the package in which most of it was spent.
    place: str


class Looks:
    """The stretches between the looks of one solve. The background search must not look for the others."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self.clock, self.since = clock, clock()
        self.places: Counter[str] = Counter()
        self.longest = {"reading": Stretch(0, ""), "solving": Stretch(0, "")}

    def look(self) -> None:
        if threading.current_thread().name.startswith("packing-dist-background"):
            return
        seconds, places = self.clock() - self.since, self.places
        self.since, self.places = self.clock(), Counter()
        place = max(list(places), key=places.__getitem__, default="")
        phase = "reading" if place.startswith("formats/") else "solving"
        self.longest[phase] = max(self.longest[phase], Stretch(seconds, place))

    def sample(self) -> None:
        """Note where the innermost guarded thread is, or else the main one."""
        guarded = [each for each in threading.enumerate() if each.name == "packing-dist-guarded"]
        frame = sys._current_frames().get([threading.main_thread(), *guarded][-1].ident or 0)
        codes = [each.f_code for each, _ in traceback.walk_stack(frame)] if frame else []
        files = [(Path(code.co_filename), code.co_name) for code in codes]
        ours = [f"{file.relative_to(PACKAGE)}: {name}" for file, name in files if PACKAGE in file.parents]
        parsing = [place for place in ours if place.startswith("formats/")]
        self.places.update((parsing or [place for place in ours if not place.startswith("core/")])[:1])


@contextmanager
def watched(clock: Callable[[], float]) -> Iterator[Looks]:
    looks, check, over = Looks(clock), Control.check, threading.Event()

    def noted(control: Control) -> None:
        looks.look()
        check(control)

    def keep_sampling() -> None:
        while not over.wait(SAMPLE_SECONDS):
            looks.sample()

    threading.Thread(target=keep_sampling, daemon=True).start()
    Control.check = noted  # type: ignore[method-assign, assignment]
    try:
        yield looks
        while left_behind():
            time.sleep(SAMPLE_SECONDS)
        looks.look()
    finally:
        Control.check = check  # type: ignore[method-assign]
        over.set()


def specialists() -> dict[str, list[str]]:
    """By file, the arguments of `solve`. Without the public data there are none."""
    if not SPECIALISTS.exists():
        return {}
    rows = csv.DictReader((SPECIALISTS / "expected.csv").read_text().splitlines())
    options = FURTHER | {row["file"]: row["options"] for row in rows}
    return {file: [str(SPECIALISTS / file), *shlex.split(flags)] for file, flags in options.items()}


def _parsed(arguments: list[str]) -> tuple[Any, dict[str, Any]]:
    command: Any = typer.main.get_command(app)
    keywords = given(command.commands["solve"].make_context("solve", list(arguments)).params)
    del keywords["as_json"]
    return keywords.pop("files")[0], keywords


def _made(case: cases.Case) -> tuple[Any, dict[str, Any]]:
    return case.make(), {"p": case.p}


def all_solves() -> dict[str, Make]:
    solves: dict[str, Make] = {case.title: partial(_made, case) for case in cases.all_cases()}
    solves |= {case.name: case.data for case in field.all_cases()}
    return solves | {file: partial(_parsed, arguments) for file, arguments in specialists().items()}


def stretches(solves: dict[str, Make], limit: float, clock: Callable[[], float]) -> str:
    found: dict[str, list[tuple[Stretch, str]]] = {"solving": [], "reading": []}
    for name, make in solves.items():
        data, keywords = make()
        with watched(clock) as looks, suppress(packing_dist.InputError):  # A refusal must come in time too.
            packing_dist.solve(data, **keywords, time_limit=limit, scheduler="sync")
        for phase, stretch in looks.longest.items():
            found[phase].append((stretch, name))
        print(f"{name}: {max(looks.longest.values()).seconds:.2f} s", file=sys.stderr)
    longest = max(found["solving"])[0].seconds
    print(f"The longest stretch outside parsers: {longest:.2f} s (target: under {LONGEST_STRETCH} s)")
    rows = [*sorted(found["solving"], reverse=True)[:ROWS_SHOWN], max(found["reading"])]
    lines = [(name, f"{seconds:.2f}", f"`{place}`") for (seconds, place), name in rows if place]
    header = f"of {len(solves)} cases, at a limit of {limit:g} s", "seconds without a look", "where"
    return table(header, lines)


def _command(arguments: list[str]) -> tuple[float, int]:
    command = [sys.executable, "-m", "packing_dist", "solve", *arguments, f"--time-limit={COMMAND_LIMIT}"]
    started = time.perf_counter()
    code = subprocess.run(command, cwd=ROOT, capture_output=True, check=False).returncode
    return time.perf_counter() - started, code


def commands(files: dict[str, list[str]]) -> str:
    runs = []
    for file, arguments in files.items():
        seconds, code = _command(arguments)
        runs.append((seconds, code, " ".join([file, *arguments[1:]])))
        print(f"{runs[-1][2]}: {seconds:.2f} s, exit code {code}", file=sys.stderr)
    failed = [name for _, code, name in runs if code not in (0, 3, 4)]
    print(f"The longest command: {max(runs)[0]:.2f} s (target: within {LONGEST_COMMAND} s)")
    print(f"Commands without an answer: {', '.join(failed) or 'none'}")
    lines = [(f"`{name}`", f"{seconds:.2f}", code) for seconds, code, name in sorted(runs, reverse=True)]
    header = f"of {len(runs)} commands with `--time-limit {COMMAND_LIMIT}`", "seconds in all", "exit code"
    return table(header, lines[:ROWS_SHOWN])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only the cases whose names hold one of these")
    parser.add_argument("--table", choices=("stretches", "commands"), help="only this one")
    parser.add_argument("--limit", type=float, default=1, help="seconds for each solve of the first table")
    parser.add_argument("--cpu", action="store_true", help="count stretches in CPU time, on a busy machine")
    parser.add_argument("--publish", action="store_true")
    options = parser.parse_args()

    def wanted(by_name: dict[str, Any]) -> dict[str, Any]:
        return {name: each for name, each in by_name.items() if any(w in name for w in options.names or [""])}

    logging.disable(logging.WARNING)
    compileall.compile_dir(PACKAGE, quiet=1)  # As pip does when it installs a package.
    compile_all()
    tables = {}
    if options.table != "commands" and (solves := wanted(all_solves())):
        tables["stretches"] = stretches(solves, options.limit, time.process_time if options.cpu else now)
    if options.table != "stretches" and (files := wanted(specialists())):
        tables["commands"] = commands(files)
    for name, text in tables.items():
        print(f"\n{text}")
        if options.publish:
            publish("docs/command.md", name, text)


if __name__ == "__main__":
    main()
