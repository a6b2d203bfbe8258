"""The steps of the default method, in the order of their turns. A new one is a file here and a line below."""

from packing_dist.solving.steps import highs, matching, opening, search, sieve, tables, walk
from packing_dist.solving.turns import Method

AUTO = Method(
    opening=(
        opening.TinySearch,
        matching.MatchingAtOnce,
        opening.Greedy,
        sieve.QuickSieve,
        matching.Matching,
        walk.FirstWalk,
        opening.Counting,
    ),
    turns=(
        search.Pricing,
        search.Rounds,
        walk.PricedWalk,
        search.Components,
        sieve.FullSieve,
        tables.Tables,
        highs.Highs,
        search.Dive,
    ),
)
