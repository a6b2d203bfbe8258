"""How hot loops are compiled: once, with one signature each, without the GIL, and cached on disk.

Two rules hold for compiled code. It calls compiled functions of its own file only, because Numba's cache
misses edits to other files. And a call does a bounded amount of work, so that the Python loop around it
can honour time limits and Ctrl-C.
"""

import functools
import os
import pkgutil
import tempfile
import threading
import zlib
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import event

from packing_dist.core.control import clock_paused
from packing_dist.errors import log

F = TypeVar("F", bound=Callable[..., Any])

_njit: Any = numba.njit
_FLAGS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
#: The packages that hold compiled code.
_COMPILED_PACKAGES = ("core", "paper", "reducers", "search")
_loaders: list[Callable[[], Any]] = []
_lock = threading.RLock()


def inner(function: F) -> F:
    """Mark a function that only compiled code of the same file calls."""
    return cast(F, _njit(function, no_cpython_wrapper=True, **_FLAGS))


def inlined(function: F) -> F:
    """Like `inner`, for a part of a hot loop. It cannot allocate, and so counts no references to arrays."""
    return cast(F, _njit(function, no_cpython_wrapper=True, forceinline=True, _nrt=False, **_FLAGS))


def compiled(function: F) -> F:
    """Mark a compiled function that Python calls. Its annotations are its signature: scalars, the types in
    `arrays`, and NamedTuples of both. Inside a NamedTuple, a ``Const`` array must really be read-only."""
    dispatcher = None

    def load() -> Any:
        nonlocal dispatcher
        with _lock:
            if dispatcher is None:
                hints = _hints(function)
                # The name keys the cache, which would miss a change to a NamedTuple of another file.
                fields = [(hint, hint._fields) for hint in hints if hasattr(hint, "_fields")]
                function.__qualname__ = f"{function.__name__}_{zlib.crc32(repr(fields).encode()):x}"
                fresh = _cached(function)
                _spare_the_compiler(fresh)
                with event.install_listener("numba:compile", _notice):
                    fresh.compile(tuple(map(_numba_type, hints)))
                fresh.disable_compile()
                dispatcher = fresh
            return dispatcher

    @functools.wraps(function)
    def call(*args: Any) -> Any:
        if dispatcher is None:
            with clock_paused():
                if load().stats.cache_misses:
                    # One wait, rather than a surprise in the middle of each later solve.
                    compile_all()
        return cast(Any, dispatcher)(*args)

    _loaders.append(load)
    return cast(F, call)


def compile_all() -> None:
    """Load every compiled function of the package, compiling those that the cache lacks."""
    for name in _COMPILED_PACKAGES:
        package = import_module(f"packing_dist.{name}")
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            import_module(module.name)
    for load in _loaders:
        load()


def _cached(function: Callable[..., Any]) -> Any:
    """Numba caches beside the source, else in the user's cache folder; failing both, use the temp folder."""
    try:
        return _njit(function, cache=True, **_FLAGS)
    except RuntimeError:
        cast(Any, numba.config).CACHE_DIR = _private_temp_folder()
        return _njit(function, cache=True, **_FLAGS)


def _spare_the_compiler(dispatcher: Any) -> None:
    """Numba imports its whole compiler before it reads the cache, which takes longer than most solves.
    Cached code needs the runtime only. Should Numba's insides change, loading is merely slower."""
    cache = getattr(dispatcher, "_cache", None)
    if cache is None or not hasattr(cache, "_load_overload"):
        return
    usual = cache.load_overload

    def load_overload(signature: Any, context: Any) -> Any:
        try:
            import_module("numba.core.runtime").rtsys.initialize(context)
            return cache._load_overload(signature, context)
        except Exception:
            return usual(signature, context)

    cache.load_overload = load_overload


def _private_temp_folder() -> str:
    """The cache holds code, so a folder that another user could write to will not do."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"packing-dist-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return str(folder)
    return tempfile.mkdtemp(prefix="packing-dist-")


def _hints(annotated: Any) -> list[Any]:
    return [hint for name, hint in get_type_hints(annotated, include_extras=True).items() if name != "return"]


def _numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "_fields"):
        return numba.types.BaseTuple.from_types([_numba_type(field) for field in _hints(hint)], hint)
    array, *marks = get_args(hint) if get_origin(hint) is Annotated else (hint,)
    scalar = get_args(array)[-1]
    dtype = np.dtype(get_args(scalar)[0] if get_args(scalar) else scalar)
    dimensions = 2 if "matrix" in marks else 1
    return numba.types.Array(numba.from_dtype(dtype), dimensions, "C", readonly="const" in marks)


class _Notice(event.Listener):
    said = False

    def on_start(self, event: Any) -> None:
        if not self.said:
            self.said = True
            log.warning("Compiling the solver for this machine. This happens once, for up to about 30 s.")

    def on_end(self, event: Any) -> None:
        pass


_notice = _Notice()
