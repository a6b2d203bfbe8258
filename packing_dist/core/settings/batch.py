"""Settings of a batch: how it cuts up its inputs, and how often it saves and renews."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class BatchSettings:
    pass
