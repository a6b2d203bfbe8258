"""Settings of the search by propagation, and of counting."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class CoverSettings:
    pass
