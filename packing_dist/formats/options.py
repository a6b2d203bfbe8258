"""The reading options, which `core.reading` defines."""

from packing_dist.core.reading import ReadOptions, yes_or_no

__all__ = ["ReadOptions", "yes_or_no"]
