"""Settings of the engines for pairs and for the K best packings."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PairSettings:
    #: A dense graph is first solved on this many of the heaviest pairs at each vertex.
    core_degree: int = 8
