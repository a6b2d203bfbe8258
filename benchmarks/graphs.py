"""The figures of docs/graphs.md: kidney pools beside arcs by position in HiGHS, and teams from pair scores.

Run as ``python -m benchmarks.graphs [pools] [open] [large-teams] [teams] [--seed N] [--publish]``. Without
the public data, only the generated cases run.
"""

import argparse
import json
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from csv import DictReader
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv

import packing_dist
from benchmarks.cases import DATA
from benchmarks.field.cases import keywords_of
from benchmarks.figures import duration, factor, table
from benchmarks.measure import run_module
from benchmarks.positions import by_position, highs_program
from benchmarks.publish import publish
from packing_dist.core.compiled import compile_all

PEOPLE, TEAMS = 1000, 20
FOLDER = DATA / "specialists"
#: A proof may take this many seconds, and HiGHS is stopped after as many.
PROOF_SECONDS = 5
#: After this many seconds, an open case's packing and bound must be within this share of the listed ones.
OPEN_SECONDS, OPEN_SHARE = 15, 0.02
TEAM_SECONDS = 2
#: The model of HiGHS is not built with more cycles. It could not even be loaded within the limit.
MOST_CYCLES = 500_000


class Case(NamedTuple):
    name: str
    edges: pa.Table
    keywords: dict[str, Any]
    weight: int | None = None
    bound: int | None = None

    def solve(self, limit: float) -> packing_dist.Result:
        return packing_dist.solve(self.edges, time_limit=limit, **self.keywords)

    def check(self, result: packing_dist.Result) -> None:
        if not packing_dist.verify(self.edges, result):
            raise SystemExit(f"The result for {self.name} is not valid.")

    @property
    def question(self) -> str:
        return ", ".join(
            f"{key} {value}".removesuffix(" True") for key, value in self.keywords.items() if key != "starts"
        )


def read(path: Path) -> pa.Table:
    return pq.read_table(path) if path.suffix == ".parquet" else csv.read_csv(path)


def listed_cases(goal: str) -> Iterator[Case]:
    listing = FOLDER / "expected.csv"
    for row in DictReader(listing.read_text().splitlines()) if listing.exists() else ():
        if (row["family"], row["goal"]) == ("graphs", goal):
            figures = int(row["weight"]), int(row["bound"] or row["weight"])
            yield Case(
                row["file"].partition(".")[0],
                read(FOLDER / row["file"]),
                keywords_of(row["options"]),
                *figures,
            )


def generated_pool(pairs: int, heaviest: int, random: np.random.Generator) -> pa.Table:
    """A donor suits a patient by blood group, and then by a chance that is small for most patients.

    A blood group is two bits, for A and B. One donor in twenty has no patient, and starts a chain.
    """
    count = pairs + pairs // 20
    donors, patients = (random.choice(4, size, p=[0.48, 0.34, 0.14, 0.04]) for size in (count, pairs))
    chance = random.choice([0.3, 0.03, 0.005], pairs, p=[0.3, 0.35, 0.35])
    suits = (donors[:, None] & ~patients == 0) & (random.random((count, pairs)) < chance)
    source, target = np.nonzero(suits & ~np.eye(count, pairs, dtype=bool))
    weight = random.integers(1, heaviest + 1, len(source))
    return pa.table({"source": source, "target": target, "weight": weight, "altruist": source >= pairs})


def pool_cases(seed: int) -> Iterator[Case]:
    yield from listed_cases("proved")
    random, chains = np.random.default_rng(seed), {"cycles": 3, "starts": "altruist"}
    if (folder := DATA / "field" / "kidney").exists():
        short = {"cycles": 3, "chains": 3, "starts": "source_is_altruist"}
        yield Case("preflib201", read(folder / "preflib201.csv.gz"), short, 381)
        arcs = read(folder / "preflib121.csv.gz")
        yield Case(
            "preflib121, random weights",
            arcs.set_column(2, "weight", [random.integers(1, 101, len(arcs))]),
            short,
        )
    for pairs, heaviest, arcs in (300, 1, 6), (300, 1, 12), (200, 100, 12):
        name = f"{pairs} generated pairs{', random weights' * (heaviest > 1)}"
        yield Case(name, generated_pool(pairs, heaviest, random), {**chains, "chains": arcs})


def pools(seed: int) -> str:
    lines = []
    for case in pool_cases(seed):
        ours, result = median_seconds(partial(case.solve, PROOF_SECONDS))
        case.check(result)
        proved, (theirs, weight) = result.status == "optimal", beside_highs(case)
        if proved and {case.weight, weight} - {None, result.weight}:
            raise SystemExit(f"{case.name} has the optimum {case.weight or weight}, not {result.weight}.")
        met = proved and ours < min(theirs or PROOF_SECONDS, PROOF_SECONDS)
        print(f"{case.name}: proved within {PROOF_SECONDS} s and before HiGHS: {verdict(met)}", flush=True)
        peer = "not built" if theirs is None else duration(theirs) if weight else f"over {PROOF_SECONDS} s"
        ratio = factor(theirs / ours, weight is None) if proved and theirs else ""
        answer = f"{result.weight:,}" + f", bound {result.bound:,}" * (not proved)
        lines.append(
            [case.name, case.question, answer, duration(ours) if proved else "not proved", peer, ratio]
        )
    return table(["graph", "question", "optimum", "`solve()`", "HiGHS", "times faster"], lines)


def beside_highs(case: Case) -> tuple[float | None, int | None]:
    """Its seconds, unless the model is too large, and its optimum, unless it is stopped."""
    if "chains" not in case.keywords:
        return None, None
    arcs = np.column_stack([column.to_numpy() for column in case.edges.columns])
    adjacent, most = np.zeros((arcs[:, :2].max() + 1,) * 2), case.keywords["cycles"]
    adjacent[arcs[:, 0], arcs[:, 1]] = 1
    if np.linalg.matrix_power(adjacent, most).trace() / most > MOST_CYCLES:
        return None, None
    program = by_position(arcs, most, case.keywords["chains"])
    started = time.perf_counter()
    solver = highs_program(program, started + PROOF_SECONDS)
    solver.run()
    if solver.modelStatusToString(solver.getModelStatus()) != "Optimal":
        return PROOF_SECONDS, None
    return time.perf_counter() - started, round(-solver.getObjectiveValue())


def open_cases(seed: int) -> str:
    lines = []
    for case in listed_cases("open"):
        case.check(result := case.solve(OPEN_SECONDS))
        sign = -1 if result.minimize else 1
        behind = max(
            sign * (case.weight - result.weight) / case.weight,
            sign * (result.bound - case.bound) / case.bound,
        )
        print(f"{case.name}: within {OPEN_SHARE:.0%} of the listed figures: {verdict(behind <= OPEN_SHARE)}")
        lines.append(
            [case.name, case.question, f"{case.weight} / {case.bound}", f"{result.weight} / {result.bound}"]
        )
    return table(["graph", "question", "listed packing / bound", f"ours at {OPEN_SECONDS} s"], lines)


def large_teams(seed: int) -> str:
    random, (a, b) = np.random.default_rng(seed), np.triu_indices(200, 1)
    edges = pa.table({"a": a, "b": b, "weight": random.integers(0, 100, len(a))})
    cases = [Case("200 generated people", edges, {"cliques": "7-9", "cover": "all"})]
    listed = {
        "groups-of-ten": {"cliques": 10},
        "class-80": {"cliques": 8, "p": 10},
        "complete-34": {"cliques": 17},
    }
    if FOLDER.exists():
        cases += [Case(name, read(FOLDER / f"{name}.csv"), keywords) for name, keywords in listed.items()]
    lines = []
    for case in cases:
        case.check(result := case.solve(TEAM_SECONDS))
        lines.append(
            [case.name, case.question, f"`{result.status}`", f"{result.weight:,}", f"{result.bound:,}"]
        )
    return table(["graph", "question", f"status at {TEAM_SECONDS} s", "packing", "bound"], lines)


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def pair_scores(seed: int) -> dict[str, pa.Table]:
    random, (a, b) = np.random.default_rng(seed), np.triu_indices(PEOPLE, 1)
    skill, uniform = random.integers(0, 1000, PEOPLE), random.random(len(a))
    scores = {
        "uniform floats": uniform,
        "whole numbers from 1 to 5": random.integers(1, 6, len(a)),
        "the sum of two people's own scores": skill[a] + skill[b],
        "uniform, but one of 1e30": np.where(np.arange(len(a)) == len(a) // 2, 1e30, uniform.round(4)),
    }
    return {name: pa.table({"a": a, "b": b, "weight": each}) for name, each in scores.items()}


def command(file: Path, flags: list[Any]) -> tuple[str, str]:
    """The seconds and the peak memory of the whole command, which must prove its result."""
    arguments = ["packing_dist", "solve", str(file), *map(str, flags), "--json"]
    output, seconds, megabytes = run_module(arguments, None)
    result = json.loads(output, parse_float=Decimal)
    if result["status"] != "optimal" or not packing_dist.verify(file, result):
        raise SystemExit(f"{file.name} {flags} is not proved, or not valid.")
    return f"{seconds:.1f} s", f"{megabytes:,.0f} MB"


def teams(seed: int) -> str:
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        for name, scores in pair_scores(seed).items():
            csv.write_csv(scores, file := Path(folder) / "scores.csv")
            lines.append([name, *command(file, ["--cliques", 3, "-p", TEAMS])])
    return table(["scores", "command", "memory"], lines)


def median_seconds(run: Callable[[], Any]) -> tuple[float, Any]:
    """Of up to five calls, and what the last one returned."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 1:
        started = time.perf_counter()
        value = run()
        times.append(time.perf_counter() - started)
    return statistics.median(times), value


def main() -> None:
    tables = {"pools": pools, "open": open_cases, "large-teams": large_teams, "teams": teams}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", default=list(tables), metavar="|".join(tables))
    parser.add_argument("--seed", type=int, default=0, help="of the generated pools and scores")
    parser.add_argument("--publish", action="store_true", help="write the figures into docs/graphs.md")
    arguments = parser.parse_args()
    compile_all()
    for name in arguments.tables:
        print(figures := tables[name](arguments.seed), end="\n\n", flush=True)
        if arguments.publish:
            publish("docs/graphs.md", name, figures)


if __name__ == "__main__":
    main()
