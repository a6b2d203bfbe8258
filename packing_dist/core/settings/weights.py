"""Settings for weights that do not fit in 64 bits."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class WeightSettings:
    #: Packings that tie on their large weights are told apart by branching. After this many ties, the input
    #: is refused.
    most_ties: int = 400
