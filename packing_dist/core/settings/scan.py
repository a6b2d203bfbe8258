"""Settings for sets that are never all held: how they are cut up, sieved and priced."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ScanSettings:
    pass
