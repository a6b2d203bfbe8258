"""Settings of the paper's algorithms, the reducers and the sieve."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PaperSettings:
    pass
