"""The cases: the rows of the public data's field/expected.csv, and three that are generated."""

import csv
import shlex
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks import designs
from benchmarks.cases import DATA
from packing_dist.generate.recipe import Recipe

#: The goals of the public cases: a quick proof, a proof in time, and a good packing and bound in time.
PROVED, HARD, OPEN = "proved", "hard", "open"
#: The goals of the generated ones: to keep up with a polynomial method, and to use many workers.
POLYNOMIAL, SCALING = "polynomial", "scaling"
OURS = "packing-dist"
#: Our runs on a case of `SCALING`.
WIDTH, ONE_THREAD, TWO_THREADS = "width", "1 thread", "2 threads"

_SOLVERS = {
    PROVED: (OURS, "HiGHS", "CP-SAT", "CP-SAT default"),
    HARD: (OURS, "HiGHS", "CP-SAT"),
    OPEN: (OURS, "HiGHS", "CP-SAT", "CHILS"),
}
_COLLECTIONS = {
    "partitioning": "set partitioning",
    "native": "set partitioning",
    "delorme": "random set packing",
    "exact-cover": "exact cover",
    "graphs": "cliques of social graphs",
    "kidney": "kidney exchange",
}


@dataclass(frozen=True)
class Case:
    """A file, and the keywords that ask its question. `weight` and `bound` are the best known."""

    name: str
    goal: str
    solvers: tuple[str, ...]
    keywords: dict[str, Any] = field(default_factory=dict)
    path: Path | None = None
    collection: str = ""
    weight: float | None = None
    bound: float | None = None

    @property
    def is_graph(self) -> bool:
        return "cliques" in self.keywords or "cycles" in self.keywords

    def data(self) -> tuple[Any, dict[str, Any]]:
        """What the Python function is given."""
        return self.path, self.keywords

    def arguments(self, folder: Path) -> list[str]:
        """What the command is given."""
        flags = [f"--{key}" if value is True else f"--{key}={value}" for key, value in self.keywords.items()]
        return [str(self.path or self.saved(folder)), *flags]

    def saved(self, folder: Path) -> Path:
        raise NotImplementedError


class Assignment(Case):
    def data(self) -> tuple[Any, dict[str, Any]]:
        costs = np.random.default_rng(0).integers(1, 10**6, (1500, 1500), endpoint=True)
        return costs, {"layout": "matrix", **self.keywords}

    def saved(self, folder: Path) -> Path:
        np.save(path := folder / "costs.npy", self.data()[0])
        return path


class Trees(Case):
    def data(self) -> tuple[Any, dict[str, Any]]:
        sets, weights = designs.segment_trees(2000, 16, 0)
        return sets, {"weights": weights}

    def saved(self, folder: Path) -> Path:
        sets, keywords = self.data()
        pq.write_table(
            pa.table({"members": sets, "weight": keywords["weights"]}), path := folder / "sets.parquet"
        )
        return path


class LongSearch(Case):
    def data(self) -> tuple[Any, dict[str, Any]]:
        return Recipe("additive", sets=30_000, elements=200, q=3, seed=0).table(), {"p": 37}


ASSIGNMENT = Assignment(
    "assignment 1,500 x 1,500",
    POLYNOMIAL,
    (OURS, "linear_sum_assignment"),
    {"minimize": True, "cover": "all"},
)
TREES = Trees("2,000 trees of 31 sets", POLYNOMIAL, (OURS, "linprog"))
LONG_SEARCH = LongSearch("30,000 additive triples, p=37", SCALING, (WIDTH, ONE_THREAD, TWO_THREADS))


def keywords_of(options: str) -> dict[str, Any]:
    keywords: dict[str, Any] = {}
    for word in shlex.split(options):
        if word.startswith("--"):
            keywords[key := word[2:]] = True
        else:
            keywords[key] = int(word) if word.isdecimal() else word
    return keywords


def _public(row: dict[str, str]) -> Case:
    path, keywords = DATA / row["file"], keywords_of(row["options"])
    name = path.name.removesuffix(".gz")
    name = (name.rpartition(".")[0] or name).removesuffix("-rebuilt")
    name += "".join(f", {key} {keywords[key]}" for key in ("cliques", "cycles", "chains") if key in keywords)
    collection = _COLLECTIONS.get(path.parent.name, path.parent.name)
    known = float(row["weight"]), float(row["bound"] or row["weight"])
    return Case(name, row["goal"], _SOLVERS[row["goal"]], keywords, path, collection, *known)


def all_cases() -> list[Case]:
    """Without the public data, only the generated cases."""
    listing = DATA / "field" / "expected.csv"
    rows = csv.DictReader(listing.read_text().splitlines()) if listing.exists() else []
    return [*map(_public, rows), ASSIGNMENT, TREES, LONG_SEARCH]
