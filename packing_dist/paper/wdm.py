"""WDM-Alg and WDM-Add: weighted q-dimensional p-matching (Section 3 of the paper).

Where the paper lets Y be any (q - 1)(p - i) elements, the budget here is p - i in each coordinate but the
first, which is all that the tuples still to come can hold.
"""

from packing_dist.core.problem import Problem
from packing_dist.paper.partials import Partials, as_tuples
from packing_dist.paper.table import Additions, CellRules, Table, by_pivot, last_uses
from packing_dist.reducers.reducer import Reducer


def wdm_alg(problem: Problem, reduce: Reducer) -> Table:
    """The table M. Step 12's answer is the first entry of the last cell of layer p.

    Invariant (Lemma 2): M[u, i] represents the packings of i tuples whose first elements are at most u.
    """
    q = problem.family.coordinates
    groups = by_pivot(as_tuples(problem.family))  # S_u for each u of U_1, ascending
    per_tuple = (0, *[1] * (q - 1))
    rules = CellRules("wdm", wdm_add, per_tuple, problem.p, reduce, last_uses(groups))
    return Table(rules, groups, problem.exact)  # steps 1 to 11


def wdm_add(i: int, tuples: Partials, cell: Partials, p: int, reduce: Reducer) -> Partials:
    """Add each of the `tuples`, which share their first element u, to `cell` = M[u', i - 1] (Lemma 1)."""
    q = tuples.members.shape[1]
    b = Additions.of(cell, tuples)  # step 1
    for j in range(2, q + 1):  # step 2
        b = b.with_member(j)  # step 3
        b = b.reduced(reduce, (0, *[p - i] * (j - 1), *[p - i + 1] * (q - j)))  # step 4
    return b.partials()  # step 6
