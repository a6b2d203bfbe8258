"""Measures the paper's algorithms, and prints the tables of docs/algorithms.md."""

import argparse
from pathlib import Path

from benchmarks.paper import growth, pictures, reducers, spread
from benchmarks.paper.inputs import dense, latin, triples
from benchmarks.publish import ROOT, publish
from packing_dist.core.compiled import compile_all

PAGE = "docs/algorithms.md"
PARTS = {
    "widths": spread.widths,
    "gains": spread.gains,
    "reducers": reducers.times,
    "collections": reducers.collections,
    "growth": growth.growth,
}
#: What is drawn along with a part.
PLOTS = {"widths": (pictures.draw, "graphs.svg"), "growth": (growth.plot, "growth.svg")}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all")
    parser.add_argument("--publish", action="store_true", help=f"rewrite the figures and plots of {PAGE}")
    parser.add_argument("--baseline", type=Path, metavar="FOLDER", help="only compare with that checkout")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}")
    # Loading and importing are not what is measured.
    compile_all()
    for given in dense(5), triples(), latin(5):
        given.solve(2)
    if arguments.baseline is not None:
        return print(spread.against(arguments.baseline))
    for name in arguments.parts or PARTS:
        print(table := PARTS[name](), end="\n\n", flush=True)
        if arguments.publish:
            publish(PAGE, f"paper-{name}", table)
        if arguments.publish and name in PLOTS:
            draw, file = PLOTS[name]
            draw(ROOT / "docs" / file)


if __name__ == "__main__":
    main()
