"""The errors that users see. The command prints each as one message and exits with code 2."""


class InputError(ValueError):
    """Bad input or usage. The message names the place, the cause and the remedy."""


class ClusterError(RuntimeError):
    """A Dask cluster cannot be reached, cannot run this package, or was lost."""
