"""WSP-Alg and WSP-Add: weighted q-set p-packing (Section 5 of the paper)."""

from packing_dist.core.order import element_places
from packing_dist.core.problem import Problem
from packing_dist.paper.partials import Partials, as_sets
from packing_dist.paper.table import Additions, CellRules, Table, by_pivot, last_uses
from packing_dist.reducers.reducer import Reducer


def wsp_alg(problem: Problem, reduce: Reducer) -> Table:
    """The table M. Step 12's answer is the first entry of the last cell of layer p.

    Invariant (Lemma 7): M[u, i] q(p - i)-represents the packings of i sets whose smallest elements are at
    most u. No later set holds those smallest elements (Lemma 5), so X leaves them out.
    """
    family = problem.family
    order = element_places(family, reduce.control)  # any order on U will do
    groups = by_pivot(as_sets(family, order))  # S_u for each u of U, ascending
    rules = CellRules("wsp", wsp_add, (family.q,), problem.p, reduce, last_uses(groups))
    return Table(rules, groups, problem.exact)  # steps 1 to 11


def wsp_add(i: int, sets: Partials, cell: Partials, p: int, reduce: Reducer) -> Partials:
    """Add each of the `sets`, which share their smallest element u, to `cell` = M[u', i - 1] (Lemma 6)."""
    q = sets.members.shape[1]
    b = Additions.of(cell, sets).with_member(1)  # step 1
    for j in range(2, q + 1):  # step 2
        b = b.with_member(j)  # step 3
        b = b.reduced(reduce, (q * (p - i) + q - j,))  # step 4
    return b.partials()  # step 6
