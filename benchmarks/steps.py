"""What each step of the default method earns: a case that it suits, with it and without it.

python -m benchmarks.steps [--publish]

The cases that are public data need ../shared/data.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import packing_dist
from benchmarks import designs
from benchmarks.field.cases import all_cases
from benchmarks.figures import duration, table
from benchmarks.publish import publish
from benchmarks.shapes.drawing import draw
from benchmarks.warm import warm_solve
from packing_dist.core.compiled import compile_all
from packing_dist.core.settings import Settings
from packing_dist.core.settings.search import SearchSettings
from packing_dist.generate.recipe import Recipe

LIMIT = 3
#: The data and the keywords of a solve.
Question = Callable[[], tuple[Any, dict[str, Any]]]


def _made(design: Callable[..., Any], *arguments: Any, p: int | None = None) -> tuple[str, Question]:
    name = f"{design.__name__}({', '.join(map(str, arguments))})" + f", p={p}" * (p is not None)
    return name, lambda: (design(*arguments), {"p": p})


def _drawn(shape: str, seed: int) -> tuple[str, Question]:
    def question() -> tuple[Any, dict[str, Any]]:
        drawn = draw(shape, seed)
        return drawn.sets, {"weights": drawn.weights, **drawn.asked}

    return f"{shape}, seed {seed}", question


def uniform(sets: int) -> Any:
    return Recipe("uniform", sets=sets).table()


def _cases() -> Iterator[tuple[str, str, Question]]:
    """The names of the steps that are left out together, and the case with its name."""
    field = {case.name: case.data for case in all_cases()}
    for steps, case in (
        ("TinySearch", _made(designs.bridged_blocks, 12, 6, 100, 1, p=13)),
        ("Matching MatchingAtOnce", "assignment 1,500 x 1,500"),
        ("SmallComponents", "2,000 trees of 31 sets"),
        ("Sieve", _made(uniform, 1_000_000, p=20)),
        ("PerfectPacking", _drawn("latin square", 1)),
        ("Presolve Restart", _drawn("wind turbines", 1)),
        ("BriefHighs", _drawn("operating rooms", 7)),
        ("Tabu", "pb_2000rnd0700"),
        ("IteratedSearch", "arbitrary-100-1000"),
        ("Colouring", "in201"),
        ("FirstOrderBound", "email-enron, cliques 3"),
        ("Annealing EarlyAnnealing", "3atom-1000-4000"),
        ("Neighbourhoods", _made(designs.auction, 20_000, 2500, 0)),
        ("Components EarlyComponents", _made(designs.islands, 6, 1500, 40, 0)),
        ("Tables EarlyTables", _made(designs.band, 3000, 7, 1000, 0)),
        ("Tables EarlyTables", _made(designs.band, 9000, 7, 1000, 1)),
        ("Tables EarlyTables", _made(designs.band, 3000, 10, 100, 2)),
        ("Dive", _made(designs.mixed, "additive", 40_000, 200, 5, p=20)),
    ):
        if not isinstance(case, str):
            yield steps, *case
        elif case in field:
            yield steps, case, field[case]


def _outcome(data: Any, keywords: dict[str, Any], left_out: list[str]) -> str:
    settings = Settings(search=SearchSettings(steps_left_out=tuple(left_out)))
    seconds, result = warm_solve(data, time_limit=LIMIT, _settings=settings, **keywords)
    if result.status == packing_dist.Status.OPTIMAL:
        return duration(seconds)
    return " / ".join("none" if x is None else f"{x:,.0f}" for x in (result.weight, result.bound))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--publish", action="store_true", help="rewrite the table in docs/benchmarks.md")
    arguments = parser.parse_args()
    compile_all()
    rows = []
    for steps, name, question in _cases():
        outcome = partial(_outcome, *question())
        rows.append([steps.split()[0], name, outcome([]), outcome(steps.split())])
        print(*rows[-1], sep=" | ", flush=True)
    if arguments.publish:
        publish("docs/benchmarks.md", "steps", table(["step", "case", "with it", "without it"], rows))


if __name__ == "__main__":
    main()
