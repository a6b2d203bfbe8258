"""What a whole process costs: the first compilation, a warm small solve, and --help."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time

from benchmarks.publish import ROOT, publish

SOLVE = ["-m", "packing_dist", "solve", "jobs/teams.csv", "-p", "4"]
COMMANDS = {
    '`python -c "import numba, pyarrow.csv"`': ["-c", "import numba, pyarrow.csv"],
    "`packing-dist solve jobs/teams.csv -p 4`": SOLVE,
    "`packing-dist --help`": ["-m", "packing_dist", "--help"],
}


def seconds(arguments: list[str], cache: str) -> float:
    started, env = time.perf_counter(), {**os.environ, "NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, *arguments], cwd=ROOT, env=env, check=True, capture_output=True)
    return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--publish", action="store_true")
    with tempfile.TemporaryDirectory() as cache:
        cold = seconds(SOLVE, cache)
        runs = [[seconds(arguments, cache) for arguments in COMMANDS.values()] for _ in range(11)]
    medians = [statistics.median(column) for column in zip(*runs, strict=True)]
    lines = ["| command | seconds | times the first line |", "| --- | --- | --- |"]
    lines += [
        f"| {name} | {t:.2f} | {t / medians[0]:.1f} |" for name, t in zip(COMMANDS, medians, strict=True)
    ]
    lines.append(f"| the same solve with an empty cache, compiling everything | {cold:.0f} | |")
    print(*lines, sep="\n")
    if parser.parse_args().publish:
        publish("docs/benchmarks.md", "startup", "\n".join(lines))


if __name__ == "__main__":
    main()
