"""Images built from the first release's Dockerfile import `compile_all` from here."""

from packing_dist.core.compiled import compile_all as compile_all
