"""Settings of the default method: when each step runs, and how its search is dealt out."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    #: A problem with up to this many sets is first tried by plain branch and bound, which takes 512 at most.
    tiny_sets: int = 512
