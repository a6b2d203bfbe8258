"""The steps of the default method, in the order of their turns. A new one is a file here and a line below."""

from packing_dist.solving.steps import (
    colouring,
    components,
    first_order,
    highs,
    local,
    opening,
    search,
    sieve,
    tables,
)
from packing_dist.solving.turns import Method

AUTO = Method(
    opening=(
        opening.TinySearch,
        opening.MatchingAtOnce,
        opening.Greedy,
        components.SmallComponents,
        sieve.Sieve,
        opening.Matching,
        opening.Counting,
    ),
    turns=(
        local.Tabu,
        local.IteratedSearch,
        colouring.Colouring,
        first_order.FirstOrderBound,
        local.EarlyAnnealing,
        search.PostponeLp,
        search.ColumnGeneration,
        search.TreeSearch,
        local.Annealing,
        local.Neighbourhoods,
        components.Components,
        tables.Tables,
        highs.Highs,
        search.Dive,
    ),
)
