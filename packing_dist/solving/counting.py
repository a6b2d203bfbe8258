"""Counting and listing the packings that meet a question, whatever they weigh."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from packing_dist.core.arrays import I64, Bools
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import CountOptions, Options
from packing_dist.core.problem import Incumbent, Problem
from packing_dist.core.question import SoundFor
from packing_dist.core.rules import RULES
from packing_dist.errors import InputError
from packing_dist.parallel.graphs.counting import count_round
from packing_dist.parallel.runner import Runner
from packing_dist.result import Solution
from packing_dist.search.covers.counting import PartCount, parts_of
from packing_dist.search.covers.polynomials import ONE, ZERO, Polynomial
from packing_dist.search.covers.tree import BYTES_PER_MEMBER, CoverTree, Walk
from packing_dist.search.covers.walk import Goal
from packing_dist.solving.defaults import with_defaults
from packing_dist.solving.reasons import uncoverable
from packing_dist.solving.solutions import checked_solutions
from packing_dist.solving.subproblem import Contradiction, Subproblem

#: The walks know a count, and a cover or constraints. The other features are gone before it starts.
_COUNTED = SoundFor("p at_most minimize kind require forbid cover most_sets", *RULES)
#: A listing hands over this many packings at a time, or those that this much work has found.
_BLOCK, _BLOCK_WORK = 256, 10_000_000


class Packings:
    """All packings of an instance. Call `prepare`, and then `count` or `blocks`."""

    def __init__(self, instance: Instance, options: CountOptions, control: Control) -> None:
        if instance.stored:
            raise InputError("A kernel lacks the sets that cannot be in a best packing. Count the original.")
        self.instance, self.control = instance, control
        self.options = with_defaults(instance, options.plain)
        _COUNTED.require(replace(options, count=False), "A count")
        #: Why the question contradicts itself, if it does.
        self.reason: str | None = None
        #: What is left to choose, once it is known. It stays None if there is clearly no packing.
        self._left: Subproblem | None = None
        #: The elements that the question says to cover, and those that are still to be covered.
        self._cover: Bools | None = None
        self._marks = np.zeros(0, np.bool_)
        #: How many sets are still to be chosen, and whether that rules out any packing of the parts.
        self._goal, self._sizes_matter = Goal(0, 0), False
        self._parts: list[PartCount] = []
        #: The product of the parts that are finished, and the other parts.
        self._progress: tuple[Polynomial, list[PartCount]] = ZERO, []
        #: Under constraints there are no parts, and packings are counted one by one.
        self._walked = 0

    def prepare(self, runner: Runner) -> None:
        """Apply the question, and split what is left into parts."""
        try:
            left, largest = Subproblem.of(self.instance, self.options), None
        except Contradiction as error:
            self.reason = str(error)
            return
        self._cover = left.cover
        self.control.reserve(
            BYTES_PER_MEMBER * len(left.family.members), "The count", "Raise --memory-limit."
        )
        if left.cover is not None and uncoverable(left.family, left.cover) is not None:
            return
        if left.most_sets:
            if (largest := _largest_packing(left, runner, self.control)) is None:
                return
            left = replace(left, p=len(largest), exact=True)
        if left.constraints is not None:
            self._left = left
        elif (reduced := _presolved(left, self.control)) is not None:
            # Under a p, the largest packing need not be as large as can be in each part.
            self._split(reduced, largest if self.options.p is None else None)

    def _split(self, left: Subproblem, largest: I64 | None) -> None:
        family, most = left.family, min(left.p, len(left.family))
        self._goal = Goal(most if left.exact else 0, most)
        self._marks = np.zeros(family.n, np.bool_) if left.cover is None else left.cover
        positions = None if largest is None else np.flatnonzero(np.isin(family.rows, largest))
        self._parts = parts_of(family, self._marks, self._goal, positions, self.control)
        capacity = sum(part.tree.capacity * part.copies for part in self._parts)
        self._sizes_matter, self._left = left.exact or most < capacity, left

    def so_far(self) -> int:
        """The packings that are known. Another thread may ask at any time."""
        product, unfinished = self._progress
        for part in unfinished:
            product = self._times(product, part, bool)
        return product.total(self._goal.least) + self._walked

    def count(self, runner: Runner) -> None:
        """Count to the end, after which `so_far` is the answer."""
        if self._left is None:
            return
        control, settings = self.control, self.control.settings.covers
        control.report("Counting")
        if self._left.constraints is not None:
            for _ in _under_constraints(self._left, control):
                self._walked += 1
            return
        work = settings.count_serial_work
        for part in self._parts:
            work -= part.start(max(work, settings.count_part_work), control)
            if part.finished and not part.counts.any():
                return
        product, unfinished = ONE, self._parts
        while True:
            for part in unfinished:
                product = self._times(product, part, control.check) if part.finished else product
            unfinished = [part for part in unfinished if not part.finished and len(product.counts)]
            self._progress = product, unfinished
            if not unfinished:
                return
            if len(self._parts) == 1:
                control.report(f"Counted {self.so_far():,} packings")
            count_round(unfinished, runner, control)

    def blocks(self) -> Iterator[list[Solution]]:
        """All packings, some at a time, each checked."""
        left = self._left
        # The walk would find out again and again that some part has no packing.
        if left is None or (len(self._parts) > 1 and not all(map(self._has_packing, self._parts))):
            return
        if left.constraints is not None:
            for chosen in _under_constraints(left, self.control):
                yield self._solutions(left, np.array(chosen, np.int64), np.array([0, len(chosen)]))
            return
        family = left.family
        walk = Walk(
            CoverTree.of(family.offsets, family.members, self._marks), self._goal._replace(listed=_BLOCK)
        )
        while not walk.finished:
            walk.run(_BLOCK_WORK, self.control)
            if walk.has_written:
                yield self._solutions(left, *walk.packings())

    def _times(self, product: Polynomial, part: PartCount, check: Callable[[], object]) -> Polynomial:
        one, most = Polynomial.of(part.counts), self._goal.most
        one = one if self._sizes_matter else one.collapsed()
        return product.times(one.power(part.copies, most, check), most, check)

    def _has_packing(self, part: PartCount) -> bool:
        walk = Walk(part.tree, part.goal._replace(listed=1))
        while not (walk.finished or walk.has_written):
            walk.run(_BLOCK_WORK, self.control)
        return walk.has_written

    def _solutions(self, left: Subproblem, chosen: I64, borders: I64) -> list[Solution]:
        """The packings of the sets at these positions, each with the rows that were taken at the start."""
        numbers = np.arange(len(borders) - 1)
        rows = np.concatenate([left.family.rows[chosen], np.tile(left.taken, len(numbers))])
        owners = np.concatenate([numbers.repeat(np.diff(borders)), numbers.repeat(len(left.taken))])
        borders = borders + len(left.taken) * np.arange(len(borders))
        rows = rows[np.lexsort((rows, owners))]
        return checked_solutions(self.instance, self.options, rows, borders, self._cover)[1]


def _under_constraints(left: Subproblem, control: Control) -> Iterator[list[int]]:
    """The positions of each packing's sets."""
    from packing_dist.search.rules.program import Program
    from packing_dist.search.rules.walk import packings_of

    def prune(depth: int, taken: list[int]) -> bool:
        control.check()
        return False

    problem = left.problem(left.family.weights)[0]
    if problem.p and len(problem.family):
        yield from packings_of(Program.of(problem, control), prune)
    elif problem.admits(left.taken[:0]):
        yield []


def _presolved(subproblem: Subproblem, control: Control) -> Subproblem | None:
    """The subproblem after the reductions that keep all packings. None if it clearly has none."""
    family, p, cover = subproblem.family, subproblem.p, subproblem.cover
    if subproblem.exact and p > len(family):
        return None
    if cover is None or not p or len(family) <= control.settings.covers.count_presolved_sets:
        return subproblem
    from packing_dist.search.presolve import Keeps, presolved

    family = replace(family, weights=np.ones(len(family), np.int64))
    reduced = presolved(
        Problem(family, min(p, len(family)), subproblem.exact, cover=cover), control, Keeps.ALL
    )
    if reduced is None:
        return None
    left, taken = reduced.problem, np.concatenate([subproblem.taken, reduced.taken])
    return replace(subproblem, family=left.family, p=left.p, exact=left.exact, cover=left.cover, taken=taken)


def _largest_packing(subproblem: Subproblem, runner: Runner, control: Control) -> I64 | None:
    """The rows of a packing with as many sets as can be, if there is any."""
    from packing_dist.solving.methods import solve_problem
    from packing_dist.solving.presolve import presolve

    plain, incumbent = presolve(subproblem, lambda family: np.ones(len(family))), Incumbent()
    solve_problem(
        plain.problem(np.ones(len(plain.family), np.int64))[0], Options(), runner, control, incumbent
    )
    return None if incumbent.best is None else incumbent.best[1]
