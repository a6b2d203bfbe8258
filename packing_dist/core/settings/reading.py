"""Settings of the readers: how much they look at, and how much they accept."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ReadingSettings:
    pass
