"""The steps of the default method, in the order of their turns. A new one is a file here and a line below."""

from packing_dist.solving.steps import (
    components,
    dense,
    local,
    matching,
    opening,
    relaxing,
    search,
    sieve,
    tables,
    waiting,
)
from packing_dist.solving.turns import Method

AUTO = Method(
    opening=(
        opening.TinySearch,
        matching.MatchingAtOnce,
        opening.Greedy,
        components.SmallComponents,
        sieve.Sieve,
        matching.Matching,
        opening.Counting,
    ),
    turns=(
        local.Tabu,
        local.Refill,
        dense.Colouring,
        relaxing.Relaxing,
        local.EarlyWalk,
        waiting.Waiting,
        waiting.Pricing,
        search.Rounds,
        local.Walk,
        local.Neighbourhoods,
        components.Components,
        tables.Tables,
        waiting.Highs,
        search.Dive,
    ),
)
