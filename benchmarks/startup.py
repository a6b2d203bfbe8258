"""What a whole process costs: with an empty cache of compiled code, with a full one, and for --help."""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.publish import ROOT, publish

COMMAND = ["-m", "packing_dist"]
DEMO = [*COMMAND, "solve", "jobs/teams.csv", "-p", "4"]
EXAMPLE = """
import packing_dist
teams = [("Ada", "Ben"), ("Ben", "Chloe"), ("Chloe", "Dev"), ("Ada", "Elif")]
packing_dist.solve(teams, p=2, weights=[5, 8, 6, 4])
"""
#: None of these compiles anything, so the cache is empty in every run.
QUICK = {
    '`python -c "import numba, pyarrow.csv"`': ["-c", "import numba, pyarrow.csv"],
    "`packing-dist --help`": [*COMMAND, "--help"],
    "`packing-dist solve jobs/teams.csv -p 4`, empty cache": DEMO,
    "the README's Python example, empty cache": ["-c", EXAMPLE],
}
AIRPORTS = ROOT.parent / "shared" / "data" / "tables" / "us-airport-triangles.csv"


def seconds(arguments: list[str], cache: str) -> float:
    started, env = time.perf_counter(), {**os.environ, "NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, *arguments], cwd=ROOT, env=env, check=True, capture_output=True)
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--publish", action="store_true")
    options = parser.parse_args()
    compileall.compile_dir(ROOT / "packing_dist", quiet=1)  # As pip does when it installs a package.
    with tempfile.TemporaryDirectory() as cache:
        runs = [[seconds(arguments, cache) for arguments in QUICK.values()] for _ in range(5)]
        times = dict(zip(QUICK, map(statistics.median, zip(*runs, strict=True)), strict=True))
        if any(Path(cache).rglob("*.nbc")):
            raise SystemExit("A quick command compiled something, so the later runs had a cache.")
        for state in ("empty cache", "again") if AIRPORTS.exists() else ():
            solve = [*COMMAND, "solve", str(AIRPORTS), "-p", "10"]
            times[f"us-airport-triangles at p=10, {state}"] = seconds(solve, cache)
    baseline = next(iter(times.values()))
    lines = ["| command | seconds | times the first line |", "| --- | --- | --- |"]
    lines += [f"| {name} | {t:.2f} | {t / baseline:.1f} |" for name, t in times.items()]
    print(*lines, sep="\n")
    if options.publish:
        publish("docs/benchmarks.md", "startup", "\n".join(lines))


if __name__ == "__main__":
    main()
