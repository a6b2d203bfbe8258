"""Settings of the search by propagation, and of counting."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class CoverSettings:
    #: The search for one cover does not restart before it has done this much work.
    least_run_work: int = 200_000
