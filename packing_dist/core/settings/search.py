"""Settings of the default method: when each step runs, and how its search is dealt out."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    pass
