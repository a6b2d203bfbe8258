"""The steps of the default method, in the order of their turns. A new one is a file here and a line below."""

from packing_dist.solving.steps import (
    colouring,
    components,
    first_order,
    highs,
    local,
    opening,
    pairs,
    perfect,
    presolving,
    propagation,
    search,
    sieve,
    tables,
)
from packing_dist.solving.turns import Method

AUTO = Method(
    opening=(
        opening.TinySearch,
        pairs.MatchingAtOnce,
        opening.Greedy,
        components.SmallComponents,
        sieve.Sieve,
        pairs.Matching,
        opening.Counting,
    ),
    turns=(
        propagation.Propagation,
        perfect.PerfectPacking,
        presolving.Presolve,
        local.Tabu,
        local.IteratedSearch,
        colouring.Colouring,
        first_order.FirstOrderBound,
        local.EarlyAnnealing,
        search.PostponeLp,
        search.ColumnGeneration,
        propagation.CheapCovers,
        components.EarlyComponents,
        search.TreeSearch,
        local.Annealing,
        local.Neighbourhoods,
        presolving.Restart,
        tables.EarlyTables,
        components.Components,
        tables.Tables,
        highs.BriefHighs,
        highs.Highs,
        search.Dive,
    ),
)
