"""Settings of the default method: when each step runs, and how its search is dealt out.

Work is counted in units of about a nanosecond.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    #: The class names of steps that do not run. The steps after ColumnGeneration need it.
    steps_left_out: tuple[str, ...] = ()
    #: Before a turn of more work, the solve ends as it does at a time limit.
    longest_turn: float = float("inf")
    #: A problem with up to this many sets is first tried by plain branch and bound, which takes 512 at most.
    tiny_sets: int = 512
    #: Components of up to this many sets are solved in bulk, without an LP.
    small_component_sets: int = 512
    #: One compiled call takes small components with about this many sets in all.
    component_sets_per_call: int = 5000

    #: If False, HiGHS solves the root LP and the integer program, as it does when the LP is large.
    own_simplex: bool = True
    #: The first run of HiGHS gets this many sets, and this many more for each dual that is not zero.
    highs_first_sets: int = 50
    highs_first_sets_per_dual: int = 2

    #: Whether a node is tried by depth-first search with fixed duals before it is branched on.
    depth_first: bool = True
    #: The most rounds of cuts at the root of a tree. Cuts pay for longer where the basis inverse is sparse.
    cut_rounds: int = 8
    sparse_cut_rounds: int = 40
    #: A node whose LP needs more pivots than this is branched on as it stands.
    pivots_per_node: int = 2000
    #: Reduced-cost fixing runs after every so many pivots, which makes the next pivots cheaper.
    pivots_per_fixing: int = 40
    #: A cover branches on pairs of elements if its LP solution has this many sets, and else on columns.
    sets_for_pair_branching: int = 25
    #: A tree that is still open after this much work gets a parity check.
    work_before_parity: int = 3_000_000

    #: Branch and bound stays in one task for this much work, so a short solve never has to import Dask.
    tree_serial_work: int = 100_000_000
    #: It has at most one task for each such amount of work done, since many subtrees find packings late.
    tree_work_per_task: int = 10_000_000
    #: Each of its tasks gets at least this much work.
    tree_least_work: int = 4_000_000

    #: The colouring search stays in one task for this much work.
    colouring_serial_work: int = 400_000_000
    #: Each of its tasks gets at least this much work.
    colouring_least_work: int = 50_000_000
    #: A node that takes more work than this is split, so that its children get smaller graphs of their own.
    colouring_work_per_node: int = 5_000_000
