"""packing-dist beside HiGHS, CP-SAT and an expert's recipe: one after the other, on the same cores."""

import argparse
import json
import re
import tempfile
from dataclasses import asdict
from pathlib import Path

from benchmarks.cases import Case, all_cases
from benchmarks.measure import run_ours, run_peer, save_for_peers
from benchmarks.peers import PEERS
from benchmarks.publish import ROOT, publish
from benchmarks.summary import Row, families, headline, is_large, plot, targets, write_cases

#: HiGHS and CP-SAT get this many times our time, within these seconds. The expert's recipe gets the most.
_FACTOR, _LEAST_SECONDS, _MOST_SECONDS, _QUICK_SECONDS = 150, 8.0, 30.0, 5.0
#: Where a hundredfold lead is the target, they get longer, so that it can be shown.
_MOST_FOR_THE_TARGET = 100.0


def measure(case: Case, quick: bool) -> Row:
    table = case.make()
    with tempfile.TemporaryDirectory() as name:
        runs = {"ours": run_ours(table, case.p, Path(name))}
        save_for_peers(table, Path(name))
        longer = runs["ours"].finished and is_large(table.num_rows, case.p)
        limit = max(round(_FACTOR * runs["ours"].seconds), _LEAST_SECONDS)
        limit = min(limit, _MOST_FOR_THE_TARGET if longer else _MOST_SECONDS)
        for peer in PEERS:
            seconds = _QUICK_SECONDS if quick else _MOST_SECONDS if peer == "expert" else limit
            runs[peer] = run_peer(peer, case.p, seconds, Path(name))
    optima = {solver: run.weight for solver, run in runs.items() if run.finished}
    if len(set(optima.values())) > 1:
        raise SystemExit(f"The optima differ on {case.title}: {optima}")
    return Row(case.family, case.name, case.p, table.num_rows, runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--publish", action="store_true", help="write the tables and the plot into the docs")
    choice.add_argument("--quick", action="store_true", help="one case of each family, with short limits")
    choice.add_argument("--only", metavar="REGEX", default="", help="the cases whose title matches")
    parser.add_argument("--save", metavar="FILE", help="also write every measurement as JSON")
    arguments = parser.parse_args()

    cases = [
        c for c in all_cases() if (c.quick or not arguments.quick) and re.search(arguments.only, c.title)
    ]
    rows = []
    for number, case in enumerate(cases, 1):
        rows.append(row := measure(case, arguments.quick))
        times = ", ".join(
            f"{name} {'' if r.finished else '>'}{r.seconds:.3f} s" for name, r in row.runs.items()
        )
        print(f"[{number}/{len(cases)}] {case.title}: {times}", flush=True)
        if arguments.save:
            Path(arguments.save).write_text(json.dumps([asdict(row) for row in rows]))
    print(families(rows), targets(rows), sep="\n\n")
    if arguments.publish:
        write_docs(rows)


def write_docs(rows: list[Row]) -> None:
    for name, table in (("families", families), ("targets", targets)):
        publish("docs/benchmarks.md", name, table(rows))
    publish("README.md", "headline", headline(rows))
    write_cases(rows, ROOT / "benchmarks" / "results.csv")
    plot(rows, ROOT / "docs" / "speed.svg")


if __name__ == "__main__":
    main()
