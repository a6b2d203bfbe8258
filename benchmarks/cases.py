"""The instances of the comparison."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from benchmarks import designs
from benchmarks.publish import ROOT
from packing_dist.generate.recipe import Recipe

DATA = ROOT.parent / "shared" / "data"
MIXED = 0


@dataclass(frozen=True)
class Case:
    family: str
    name: str
    p: int | None
    make: Callable[[], pa.Table]
    quick: bool = False

    @property
    def key(self) -> tuple[str, str, int | None]:
        return self.family, self.name, self.p

    @property
    def title(self) -> str:
        return f"{self.family}: {self.name}, " + ("no p" if self.p is None else f"p={self.p}")


def _public(family: str, file: str, p: int | None) -> list[Case]:
    """A case of the public data, if that is present."""
    path = DATA / file

    def make() -> pa.Table:
        if path.suffix != ".txt":
            return (pyarrow.parquet.read_table if path.suffix == ".parquet" else pyarrow.csv.read_csv)(path)
        from packing_dist.formats import read

        sets = read(path).family
        members = [sets.members[a:b].tolist() for a, b in zip(sets.offsets, sets.offsets[1:], strict=False)]
        return designs.table_of(members, sets.weights.tolist())

    return [Case(family, path.name.split(".")[0], p, make)] if path.exists() else []


def _random(family: str, sets: int, elements: int, q: int, p: int | None, seed: int, title: str = "") -> Case:
    name = f"{sets:,} over {elements:,}, q={q or '2-5'}, seed {seed}"
    if q == MIXED:
        return Case(title or family, name, p, partial(designs.mixed, family, sets, elements, seed))
    return Case(title or family, name, p, Recipe(family, sets=sets, elements=elements, q=q, seed=seed).table)


def _dense(n: int, q: int, seed: int, title: str = "dense assignment") -> Case:
    return Case(title, f"{n}^{q}, seed {seed}", n, Recipe("assignment", elements=n, q=q, seed=seed).table)


def _made(family: str, p: int | None, design: Callable[..., pa.Table], *arguments: float) -> Case:
    name = f"{design.__name__}({', '.join(map(str, arguments))})"
    return Case(family, name, p, partial(design, *arguments))


def all_cases() -> list[Case]:
    cases: list[Case] = []
    for file, values in (
        ("us-airport-triangles.csv", (10, 20, 40)),
        ("math-tags.csv.gz", (10, 20, 50)),
        ("flight-triangles.csv.gz", (10, 20)),
        ("school-contacts.csv", (10, 25)),
        ("facebook-triangles.parquet", (10,)),
    ):
        cases += [case for p in values for case in _public("real", f"tables/{file}", p)]
    shapes = [(100_000, 3, 10), (10_000, 3, 5), (100_000, 3, 20), (50_000, 4, 10), (20_000, 5, 10)]
    shapes += [(40_000, MIXED, 20)]
    # Additive weights are hardest where the elements are few enough for the heavy ones to share many sets.
    for family, n in (("uniform", 1000), ("hubs", 1000), ("additive", 200)):
        harder = [(100_000, 3, 50)] if family == "uniform" else [(100_000, 3, 30)] * 3
        cases += [_random(family, m, n, q, p, seed) for seed, (m, q, p) in enumerate(shapes + harder)]
    covers = [(2000, 45, 3), (2000, 45, 3), (10_000, 60, 3), (2000, 32, 4), (3000, 30, 5)]
    cases += [
        _random("uniform", m, n, q, n // q, seed, "exact cover") for seed, (m, n, q) in enumerate(covers)
    ]
    cases += [_dense(n, 3, seed) for n in (20, 26) for seed in range(3)] + [_dense(10, 4, 0)]
    cases += [_made("designs", n, designs.latin, n) for n in (8, 12, 15)]
    cases += [_made("designs", n, designs.langford, n) for n in (10, 13, 16)]
    cases += [_made("designs", n // 3, designs.steiner, n, seed) for seed, n in enumerate((45, 99))]
    cases += [
        _made("blocks", 14, designs.bridged_blocks, 12, 6, 1, 0),
        _made("blocks", 13, designs.bridged_blocks, 12, 6, 100, 1),
        _made("blocks", 40, designs.bridged_blocks, 40, 15, 100, 2),
        _random("blocks", 10_000, 80, 3, 20, 3),
        _random("blocks", 10_000, 275, 4, 50, 4),
    ]
    for file in ("2atom-100-500", "3atom-100-500", "arbitrary-100-100"):
        cases += _public("auctions", f"native/cats/{file}.txt", None)
    cases += [_made("auctions", None, designs.auction, *shape) for shape in ((1000, 100, 0), (2000, 250, 1))]
    cases += _public("kidney", "tables/kidney-cycles.csv", None)
    cases += [_made("kidney", None, designs.kidney, *shape) for shape in ((150, 0.1, 0), (300, 0.06, 1))]
    large = [(10_000, 1000, 2, None), (100_000, 10_000, 2, 3000), (3000, 3000, 3, 400), (3000, 6000, 3, None)]
    cases += [_random("uniform", *shape, seed, "large p, q=2") for seed, shape in enumerate(large)]
    cases += [_dense(150, 2, 0, "large p, q=2")]

    # The quick subset is the first case of each family.
    first = {case.family: case for case in reversed(cases)}
    return [replace(case, quick=case is first[case.family]) for case in cases]
