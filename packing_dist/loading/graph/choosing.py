"""Keeping the sets of a listing that gain most, as they go by."""

import math

import numpy as np

from packing_dist.pricing.source import greatest
from packing_dist.subgraphs.listing import Haul, Listing
from packing_dist.subgraphs.sets import NOTHING, Found


def best_sets(listing: Listing, most: int, noise: float, held: Found) -> Haul:
    """The `most` sets of highest key that are not `held`.

    A key is the gain plus up to `noise`, which picks among equal gains at random. Sets that came in the
    order of the search would nearly all share their first vertices, and so be of little use together.
    """
    listing.admit(-math.inf, noise)
    kept, waiting, count = Haul(NOTHING, np.zeros(0), np.zeros(0), -math.inf), [], 0
    for block in listing:
        waiting.append(block)
        count += len(block.keys)
        if count >= most:
            kept, waiting, count = _merged(kept, waiting, most, held), [], 0
            if len(kept.keys) == most:
                listing.admit(float(kept.keys.min()), noise)
    kept = _merged(kept, waiting, most, held)
    return kept._replace(ceiling=max(kept.ceiling, listing.ceiling))


def best_of(most: int, *hauls: Haul) -> Haul:
    """The `most` sets of highest key."""
    haul = Haul.joined(*hauls)
    if len(haul.keys) <= most:
        return haul
    kept = greatest(haul.keys, most)
    return haul.take(kept, max(haul.ceiling, float(np.delete(haul.gains, kept).max())))


def _merged(kept: Haul, blocks: list[Haul], most: int, held: Found) -> Haul:
    if not blocks:
        return kept
    new = best_of(most + len(held), *blocks)
    return best_of(most, kept, new.take(np.flatnonzero(~new.found.among(held)), new.ceiling))
