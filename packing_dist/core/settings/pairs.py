"""Settings of the engines for pairs and for the K best packings."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PairSettings:
    pass
