"""From many weighted sets or tuples, which p disjoint ones weigh most?

The names in ``__all__`` are the public interface. They load on first use, so that importing the package
costs neither Numba nor Dask.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from packing_dist.api.count import count as count
    from packing_dist.api.count import packings as packings
    from packing_dist.api.kernelize import Kernel as Kernel
    from packing_dist.api.kernelize import kernelize as kernelize
    from packing_dist.api.represent import represent as represent
    from packing_dist.api.solve import solve as solve
    from packing_dist.api.verify import Verdict as Verdict
    from packing_dist.api.verify import verify as verify
    from packing_dist.batch.api import solve_many as solve_many
    from packing_dist.errors import ClusterError as ClusterError
    from packing_dist.errors import InputError as InputError
    from packing_dist.result import ChosenSet as ChosenSet
    from packing_dist.result import Result as Result
    from packing_dist.result import Solution as Solution
    from packing_dist.result import Status as Status
    from packing_dist.result.count import Count as Count

__version__ = "0.1.0"

_HOMES = {
    "errors": ("ClusterError", "InputError"),
    "result": ("ChosenSet", "Result", "Solution", "Status"),
    "result.count": ("Count",),
    "api.count": ("count", "packings"),
    "api.kernelize": ("Kernel", "kernelize"),
    "api.represent": ("represent",),
    "api.solve": ("solve",),
    "api.verify": ("Verdict", "verify"),
    "batch.api": ("solve_many",),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            found = getattr(import_module(f"{__name__}.{home}"), name)
            if not isinstance(found, type):
                found = import_module(f"{__name__}.api.wording").public(found)
            return globals().setdefault(name, found)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
