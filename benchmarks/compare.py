"""packing-dist beside HiGHS, CP-SAT and an expert's recipe: one after the other, on the same cores."""

import argparse
import json
import re
import tempfile
from dataclasses import asdict
from pathlib import Path

from benchmarks.cases import Case, all_cases
from benchmarks.measure import Run, run_baseline, run_ours, run_peer, save_for_peers
from benchmarks.peers import PEERS
from benchmarks.publish import ROOT, publish
from benchmarks.summary import Row, families, is_large, plot, read_cases, targets, write_cases
from packing_dist.core.compiled import compile_all

#: HiGHS and CP-SAT get this many times our time, within these seconds. The expert's recipe gets the most.
_FACTOR, _LEAST_SECONDS, _MOST_SECONDS, _QUICK_SECONDS = 150, 8.0, 30.0, 5.0
#: Where a hundredfold lead is the target, they get longer, so that it can be shown.
_MOST_FOR_THE_TARGET = 100.0
_DATA_FILE = ROOT / "benchmarks" / "results.csv"


def measure(case: Case, kept: dict[str, Run], quick: bool, baseline: Path | None) -> Row:
    """Our own run, and those of the peers that are not among the `kept`."""
    table = case.make()
    with tempfile.TemporaryDirectory() as name:
        runs = kept | {"ours": run_ours(table, case.p, Path(name))}
        if baseline is not None:
            runs["baseline"] = run_baseline(baseline, table, case.p)
        longer = runs["ours"].finished and is_large(table.num_rows, case.p)
        limit = max(round(_FACTOR * runs["ours"].seconds), _LEAST_SECONDS)
        limit = min(limit, _MOST_FOR_THE_TARGET if longer else _MOST_SECONDS)
        if missing := [peer for peer in PEERS if peer not in kept]:
            save_for_peers(table, Path(name))
        for peer in missing:
            seconds = _QUICK_SECONDS if quick else _MOST_SECONDS if peer == "expert" else limit
            runs[peer] = run_peer(peer, case.p, seconds, Path(name))
    # A stored run may lack its weight.
    optima = {
        s: r.weight for s, r in runs.items() if r.finished and (r is not kept.get(s) or r.weight is not None)
    }
    if len(set(optima.values())) > 1:
        raise SystemExit(f"The optima differ on {case.title}: {optima}")
    return Row(case.family, case.name, case.p, table.num_rows, runs)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--publish", action="store_true", help="write the tables and the plot into the docs")
    choice.add_argument("--quick", action="store_true", help="one case of each family, with short limits")
    parser.add_argument("--only", metavar="REGEX", default="", help="the cases whose title matches")
    parser.add_argument("--keep-peers", action="store_true", help="take the peers' runs from results.csv")
    parser.add_argument(
        "--baseline", type=Path, metavar="FOLDER", help="also time the version checked out there"
    )
    parser.add_argument("--save", metavar="FILE", help="also write every measurement as JSON")
    return parser.parse_args()


def main() -> None:
    arguments = _arguments()
    compile_all()
    stored = read_cases(_DATA_FILE)
    cases = [
        c for c in all_cases() if (c.quick or not arguments.quick) and re.search(arguments.only, c.title)
    ]
    rows = []
    for number, case in enumerate(cases, 1):
        old = stored[case.key].runs if case.key in stored else {}
        kept = {name: run for name, run in old.items() if arguments.keep_peers or name == "baseline"}
        rows.append(row := measure(case, kept, arguments.quick, arguments.baseline))
        times = ", ".join(
            f"{name} {'' if r.finished else '>'}{r.seconds:.3f} s" for name, r in row.runs.items()
        )
        print(f"[{number}/{len(cases)}] {case.title}: {times}", flush=True)
        if arguments.save:
            Path(arguments.save).write_text(json.dumps([asdict(row) for row in rows]))
        if arguments.publish:
            stored[case.key] = row
            write_cases(list(stored.values()), _DATA_FILE)
    if arguments.publish:
        rows = [stored[case.key] for case in all_cases() if case.key in stored]
        write_docs(rows)
    print(families(rows), targets(rows), sep="\n\n")


def write_docs(rows: list[Row]) -> None:
    for name, table in (("families", families), ("targets", targets)):
        publish("docs/benchmarks.md", name, table(rows))
    write_cases(rows, _DATA_FILE)
    plot(rows, ROOT / "docs" / "speed.svg")


if __name__ == "__main__":
    main()
