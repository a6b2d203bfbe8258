"""Checking that a cluster's machines run the same software. Dask's own check omits these packages."""

import functools
from collections.abc import Callable, Mapping

from packing_dist.errors import ClusterError

Versions = Mapping[str, str | None]


def probe() -> Callable[[], Versions]:
    """A function that tells the versions wherever it runs.

    It is local so that it travels by value, to machines that lack this package too.
    """

    def versions() -> dict[str, str | None]:
        import hashlib
        import importlib
        import pathlib

        found: dict[str, str | None] = {}
        for name in ("packing_dist", "pyarrow", "numba"):
            try:
                module = importlib.import_module(name)
                version = module.__version__
            except (ImportError, AttributeError):
                version = None
            if version and name == "packing_dist":
                # Two checkouts can share a version number and still differ.
                if not hasattr(module, "_source_digest"):
                    files = pathlib.Path(module.__path__[0]).rglob("*.py")
                    texts = sorted(file.read_text(encoding="utf-8") for file in files)
                    vars(module)["_source_digest"] = hashlib.sha256("".join(texts).encode()).hexdigest()[:8]
                version += f" (source {module._source_digest})"
            found[name.replace("_", "-")] = version
        return found

    return versions


@functools.cache
def here() -> Versions:
    return probe()()


def require_same(client: Versions, other: Versions, who: str) -> None:
    for name, version in client.items():
        if other[name] != version:
            has = f"cannot import {name}" if other[name] is None else f"has {name} {other[name]}"
            raise ClusterError(
                f"{who} {has}, but this machine has {version}. Install the same on the scheduler and every "
                "worker, and restart them."
            )
