"""The log for notices, and the errors that the command prints as one message before it exits with code 2."""

import logging

log = logging.getLogger("packing_dist")


class InputError(ValueError):
    """Bad input or usage. The message names the place, the cause and the remedy."""


class ClusterError(RuntimeError):
    """A Dask cluster cannot be reached, cannot run this package, or was lost."""
