"""HiGHS on the sets that reduced-cost fixing leaves. It gets few turns, since it cannot be resumed."""

from packing_dist.core.question import SoundFor
from packing_dist.search.highs import calls
from packing_dist.search.highs.mip import try_highs, try_highs_briefly
from packing_dist.search.tree.deepening import BranchAndBound
from packing_dist.solving.steps.background import searching_in_background
from packing_dist.solving.turns import GROWTH, State, Step

#: Where the LP is too large for our own search, HiGHS runs to the end.
ALL_NODES = 2**31 - 1
#: A sparse LP with more tight constraints than this has structure for HiGHS's cuts and presolve.
SPARSE_TIGHT = 100
#: There HiGHS starts after this much work of our own search, and gets this many nodes.
SPARSE_AFTER_WORK, SPARSE_NODES = 150_000_000, 20_000
#: On a dense LP HiGHS is far slower than our search, so it runs only if no more sets than this are left.
DENSE_SETS = 2000
#: There it starts after this much work of our own search, and gets this many nodes.
DENSE_AFTER_WORK, DENSE_NODES = 10_000_000_000, 100
#: On a degenerate LP, HiGHS has a brief run after each of these amounts of work of our own search,
BRIEFLY_AFTER_WORK = 55_000_000, 500_000_000
#: if that is this much for each member. It gets this many times as much work.
WORK_PER_MEMBER, BRIEF_SHARE = 5000, 4
#: Its work from one look at its limits to the next: in all, and for each tight constraint.
WORK_PER_POLL, POLL_WORK_PER_TIGHT = 1_000_000, 100_000


class BriefHighs(Step):
    """Among ties and symmetries, branching makes no headway where HiGHS's presolve and cuts often do."""

    sound_for = SoundFor("cover")

    def __init__(self) -> None:
        self._due = list(BRIEFLY_AFTER_WORK)

    def suits(self, state: State, work: int) -> bool:
        tree = state.search
        if not self._due or tree.work < self._due[0] or _is_large_and_sparse(tree):
            return False
        members = len(tree.root.reduced_problem().family.members)
        return tree.root.is_degenerate and tree.work >= WORK_PER_MEMBER * members

    def run(self, state: State, work: int) -> None:
        root = state.search.root
        assert root.basis is not None
        per_poll = WORK_PER_POLL + POLL_WORK_PER_TIGHT * root.basis.size
        try_highs_briefly(root, BRIEF_SHARE * self._due.pop(0) // per_poll, state.control)


class Highs(Step):
    once = True
    sound_for = SoundFor("cover")

    def suits(self, state: State, work: int) -> bool:
        tree = state.search
        if _nodes_for(tree, GROWTH * tree.work):  # It is likely to run in the next turn.
            calls.prepare()
        return _nodes_for(tree, tree.work) > 0

    def run(self, state: State, work: int) -> None:
        root = state.search.root
        # Among ties a better packing rules out no set, and on a large LP a first run to find one is costly.
        twice = root.basis is not None or not state.traits.has_ties
        with searching_in_background(state):
            try_highs(root, _nodes_for(state.search, state.search.work), state.control, twice)


def _is_large_and_sparse(tree: BranchAndBound) -> bool:
    return tree.root.basis is None or (tree.root.is_sparse and tree.root.basis.size > SPARSE_TIGHT)


def _nodes_for(tree: BranchAndBound, work: int) -> int:
    """How many nodes HiGHS gets once our own search has done this much work."""
    root = tree.root
    if root.basis is None:
        return ALL_NODES
    if _is_large_and_sparse(tree):
        return SPARSE_NODES if work > SPARSE_AFTER_WORK else 0
    is_due = work > DENSE_AFTER_WORK and len(root.reduced_problem().family) <= DENSE_SETS
    return DENSE_NODES if is_due else 0
