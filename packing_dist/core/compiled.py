"""How hot loops are compiled: each when it is first needed, with one signature, without the GIL, and cached.

Two rules hold for compiled code. It calls compiled functions of its own file only, because Numba's cache
misses edits to other files. And a call does a bounded amount of work, so that the Python loop around it
can honour time limits and Ctrl-C.
"""

import functools
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import FunctionType
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np

from packing_dist.core.cache import cached, is_cached, say_once
from packing_dist.core.control import clock_paused

F = TypeVar("F", bound=Callable[..., Any])

_njit: Any = numba.njit
_FLAGS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
#: A call with more numbers than this in its arguments is never left to the interpreter.
_PLAIN_NUMBERS = 10_000
#: Once the interpreter has spent this long on a function, more calls are likely, and it is compiled.
_PLAIN_SECONDS = 0.25
_NOTICE = (
    "Compiling the parts of the solver that this input needs. Each takes a few seconds, once for this "
    "machine. `packing-dist compile` does them all ahead."
)
_functions: list["_Function"] = []
_lock = threading.RLock()


def inner(function: F) -> F:
    """Mark a function that only compiled code of the same file calls."""
    with _jit_enabled():
        return cast(F, _njit(function, no_cpython_wrapper=True, **_FLAGS))


def inlined(function: F) -> F:
    """Like `inner`, for a part of a hot loop. It cannot allocate, and so counts no references to arrays."""
    with _jit_enabled():
        return cast(F, _njit(function, no_cpython_wrapper=True, forceinline=True, _nrt=False, **_FLAGS))


def compiled(function: F) -> F:
    """Mark a compiled function that Python calls. Its annotations are its signature: scalars, the types in
    `arrays`, and NamedTuples of both. Inside a NamedTuple, a ``Const`` array must really be read-only."""
    return _Function(function, plain_seconds=0).wrapped()


def compiled_or_plain(function: F) -> F:
    """Like `compiled`, but while the cache lacks the function, small calls run as plain Python.

    That spares a first small solve the compiler. The function must give the same results either way.
    """
    return _Function(function, _PLAIN_SECONDS).wrapped()


def compile_all() -> int:
    """Load every compiled function of the package, compiling those that the cache lacks. Returns how many."""
    home = Path(__file__).parents[1]
    for file in sorted(home.rglob("*.py")):
        if b"\n@compiled" in file.read_bytes():
            import_module(".".join([home.name, *file.relative_to(home).with_suffix("").parts]))
    with clock_paused():
        return sum(function.load() for function in list(_functions))


class _Function:
    """A marked function. `ready` is its compiled form, once that is loaded."""

    def __init__(self, function: Any, plain_seconds: float) -> None:
        self.function, self.plain_seconds = function, plain_seconds
        self.ready: Any = None
        _functions.append(self)

    def wrapped(self) -> Any:
        @functools.wraps(self.function)
        def call(*arguments: Any) -> Any:
            if self.ready is None:
                with clock_paused():
                    if self.plain_seconds > 0 and _size(arguments) <= _PLAIN_NUMBERS and not self._is_cached:
                        return self._interpret(arguments)
                    if self.load(announce=True):
                        _load_the_interpreted()
            try:
                return self.ready(*arguments)
            except TypeError:
                if not self._takes(arguments):
                    raise
            return self.ready.get_overload(self._signature)(*arguments)

        return call

    def _takes(self, arguments: tuple[Any, ...]) -> bool:
        """Whether the arguments fit the signature, whatever Numba remembers of earlier ones.

        Numba keeps one type for all tuples of a like build, for the life of the process. After one call with
        an integer beyond int64 in such a tuple, it would refuse all later ones.
        """
        context = self.ready.typingctx
        return len(arguments) == len(self._signature) and all(
            context.can_convert(self.ready.typeof_pyval(argument), wanted) is not None
            for argument, wanted in zip(arguments, self._signature, strict=True)
        )

    def load(self, announce: bool = False) -> bool:
        """Make the function `ready`, and say whether that took compiling."""
        with _jit_enabled():
            if self.ready is not None:
                return False
            if announce and not self._is_cached:
                say_once(_NOTICE)
            self._dispatcher.compile(self._signature)
            self._dispatcher.disable_compile()
            self.ready = self._dispatcher
            return bool(self.ready.stats.cache_misses)

    def _interpret(self, arguments: tuple[Any, ...]) -> Any:
        started = time.monotonic()
        with np.errstate(all="ignore"):
            result = self._plain(*arguments)
        self.plain_seconds -= time.monotonic() - started
        return result

    @functools.cached_property
    def _plain(self) -> Any:
        """The function in a copy of its module in which nothing is compiled."""
        names = dict(self.function.__globals__)
        for name, value in self.function.__globals__.items():
            if isinstance(value, numba.core.dispatcher.Dispatcher):
                names[name] = FunctionType(value.py_func.__code__, names, name, value.py_func.__defaults__)
        names["trailing_zeros"] = lambda word: (int(word) & -int(word)).bit_length() - 1
        return FunctionType(self.function.__code__, names)

    @functools.cached_property
    def _signature(self) -> tuple[Any, ...]:
        return tuple(map(_numba_type, _hints(self.function)))

    @functools.cached_property
    def _dispatcher(self) -> Any:
        # Numba's cache would miss a change to the fields of a NamedTuple of another file.
        fields = [(hint, getattr(hint, "_fields", None)) for hint in _hints(self.function)]
        return cached(self.function, repr((fields, self._signature)), _FLAGS)

    @property
    def _is_cached(self) -> bool:
        with _jit_enabled():
            return is_cached(self._dispatcher, self._signature)


def _load_the_interpreted() -> None:
    """Once the compiler has been started anyway, it also takes over what has run as plain Python."""
    for function in list(_functions):
        if "_plain" in vars(function):
            function.load()


def _size(value: Any) -> int:
    return sum(map(_size, value)) if isinstance(value, tuple) else np.size(value)


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """Set NUMBA_DISABLE_JIT aside. Uncompiled, most loops would take hours, and their integers overflow."""
    settings = vars(numba.config)
    with _lock:
        before, settings["DISABLE_JIT"] = settings["DISABLE_JIT"], 0
        try:
            yield
        finally:
            settings["DISABLE_JIT"] = before


def _hints(annotated: Any) -> list[Any]:
    return [hint for name, hint in get_type_hints(annotated, include_extras=True).items() if name != "return"]


def _numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if hasattr(hint, "_fields"):
        return numba.types.BaseTuple.from_types([_numba_type(field) for field in _hints(hint)], hint)
    array, *marks = get_args(hint) if get_origin(hint) is Annotated else (hint,)
    if marks and isinstance(marks[0], np.dtype):  # ``Annotated[Any, dtype]`` is an array of such records.
        return numba.types.Array(numba.from_dtype(marks[0]), 1, "C")
    scalar = get_args(array)[-1]
    dtype = np.dtype(get_args(scalar)[0] if get_args(scalar) else scalar)
    dimensions = 2 if "matrix" in marks else 1
    return numba.types.Array(numba.from_dtype(dtype), dimensions, "C", readonly="const" in marks)
