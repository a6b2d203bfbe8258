"""Measures the runs that the data file lacks, saves each as it ends, and prints the tables."""

import argparse
import re
import tempfile
import time
from pathlib import Path

from benchmarks.field import tables
from benchmarks.field.cases import OPEN, OURS, SCALING, Case, all_cases
from benchmarks.field.measure import LIMIT, measure
from benchmarks.field.plot import plot
from benchmarks.field.runs import Runs, load, store
from benchmarks.field.targets import targets
from benchmarks.publish import ROOT, publish
from packing_dist.core.compiled import compile_all

_BLOCKS = {
    "field-targets": targets,
    "field-proofs": tables.proofs,
    "field-open": tables.open_cases,
    "field-polynomial": tables.polynomial_cases,
}
_PLOT = "progress.svg"


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.field", description=__doc__)
    parser.add_argument("--cases", metavar="REGEX", default="", help="those whose 'goal: name' matches")
    parser.add_argument(
        "--solvers", metavar="NAMES", default="ours,peers", help="ours, peers, HiGHS,... or none"
    )
    parser.add_argument("--again", action="store_true", help="first drop the chosen runs from the data file")
    parser.add_argument(
        "--proof-limit", type=int, metavar="SECONDS", default=LIMIT, help="for the goal proved"
    )
    parser.add_argument("--data", type=Path, metavar="FILE", default=ROOT / "benchmarks" / "field.jsonl")
    parser.add_argument("--publish", action="store_true", help="write the tables and the plot into the docs")
    return parser.parse_args()


def _chosen(case: Case, names: list[str]) -> list[str]:
    def side(solver: str) -> str:
        return "ours" if solver == OURS or case.goal == SCALING else "peers"

    return [solver for solver in case.solvers if solver in names or side(solver) in names]


def _fill(case: Case, solvers: list[str], runs: Runs, path: Path, proof_limit: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for solver in solvers:
            if (case.name, solver) not in runs:
                others, began = (
                    {s: run for (name, s), run in runs.items() if name == case.name},
                    time.monotonic(),
                )
                runs[case.name, solver] = run = measure(case, solver, others, Path(folder), proof_limit)
                store(runs, path)
                end = f"proved in {run.seconds:.4f} s" if run.proved else f"ends at {run.trace[-1:]}"
                print(f"{case.name}, {solver}: {end} ({time.monotonic() - began:.0f} s in all)", flush=True)


def _publish(rows: list[tables.Row]) -> None:
    for name, block in _BLOCKS.items():
        publish("docs/benchmarks.md", name, block(rows))
    if open_rows := tables.with_goal(rows, OPEN):
        plot(open_rows, ROOT / "docs" / _PLOT)
        publish("docs/benchmarks.md", "field-plot", f"![Packing and bound against time]({_PLOT})")
    publish("README.md", "headline", tables.headline(rows))


def main() -> None:
    arguments, cases = _arguments(), all_cases()
    names = [name.strip() for name in arguments.solvers.split(",")]
    if unknown := set(names) - {"ours", "peers", "none", *(name for case in cases for name in case.solvers)}:
        raise SystemExit(f"Unknown solvers: {', '.join(sorted(unknown))}.")
    work = [(c, _chosen(c, names)) for c in cases if re.search(arguments.cases, f"{c.goal}: {c.name}")]
    if not work:
        raise SystemExit(f"No case matches {arguments.cases!r}.")
    runs = load(arguments.data)
    if arguments.again:
        dropped = {(case.name, solver) for case, solvers in work for solver in solvers}
        store(runs := {key: run for key, run in runs.items() if key not in dropped}, arguments.data)
    if "ours" in names or OURS in names:
        compile_all()
    for case, solvers in work:
        _fill(case, solvers, runs, arguments.data, arguments.proof_limit)
    rows = tables.complete_rows(cases, runs)
    print("", *(block(rows) for block in (*_BLOCKS.values(), tables.headline)), sep="\n\n")
    print(f"\n{len(rows)} of {len(cases)} cases have all their runs.")
    if arguments.publish:
        if len(rows) < len(cases) or all(case.path is None for case in cases):
            raise SystemExit(
                "Nothing is published until the public data is there and every case has its runs."
            )
        _publish(rows)


if __name__ == "__main__":
    main()
