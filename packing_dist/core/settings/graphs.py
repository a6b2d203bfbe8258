"""Settings of the ways to solve a graph without listing its sets."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class GraphSettings:
    pass
