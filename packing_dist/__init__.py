"""From many weighted sets or tuples, which p disjoint ones weigh most?

The names in ``__all__`` are the public interface. They load on first use, so that importing the package
costs neither Numba nor Dask.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from packing_dist import represent
    from packing_dist.api import solve
    from packing_dist.batch.api import solve_many
    from packing_dist.checker import Verdict, verify
    from packing_dist.errors import ClusterError, InputError
    from packing_dist.kernels import Kernel, kernelize
    from packing_dist.result import ChosenSet, Result, Solution, Status

__version__ = "0.1.0"

__all__ = [
    "ChosenSet",
    "ClusterError",
    "InputError",
    "Kernel",
    "Result",
    "Solution",
    "Status",
    "Verdict",
    "kernelize",
    "represent",
    "solve",
    "solve_many",
    "verify",
]

_HOMES = {
    "ChosenSet": "result",
    "ClusterError": "errors",
    "InputError": "errors",
    "Kernel": "kernels",
    "Result": "result",
    "Solution": "result",
    "Status": "result",
    "Verdict": "checker",
    "kernelize": "kernels",
    "solve": "api",
    "solve_many": "batch.api",
    "verify": "checker",
}


def __getattr__(name: str) -> Any:
    if name == "represent":
        return import_module(f"{__name__}.represent")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
