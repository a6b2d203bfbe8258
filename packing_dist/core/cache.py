"""Numba's cache of compiled code on disk, made safe against damage, stale files and shared folders.

The guards reach into Numba's insides. Should those change, its cache still works, only without them.
"""

import hashlib
import os
import pickle
import tempfile
import zlib
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from packing_dist.errors import log


def cached(function: Callable[..., Any], signature: str, flags: dict[str, Any]) -> Any:
    """A dispatcher that caches beside the source, else in the user's cache folder, else in the temp folder.

    Numba numbers the files of one name without a lock, and writes their index first. So unlike processors
    on a shared disk, or two versions of the source, could get each other's code. Here they differ in name.
    """
    source = Path(function.__code__.co_filename)
    processor = cpu_target.target_context.codegen().magic_tuple()
    about = repr((signature, flags, processor)).encode() + (source.read_bytes() if source.is_file() else b"")
    function.__qualname__ = f"{function.__name__}_{hashlib.sha256(about).hexdigest()[:12]}"
    njit: Any = numba.njit
    try:
        dispatcher = njit(function, cache=True, **flags)
    except RuntimeError:
        vars(numba.config)["CACHE_DIR"] = _private_temp_folder()
        dispatcher = njit(function, cache=True, **flags)
    store = getattr(dispatcher, "_cache", None)
    if store is not None and hasattr(store, "_load_overload") and hasattr(store, "_cache_file"):
        store._cache_file = _Checked(store._cache_file)
        _spare_the_compiler(store)
    return dispatcher


def is_cached(dispatcher: Any, signature: Any) -> bool:
    """Whether compiling would only load code. If that cannot be told, it is taken to."""
    store = getattr(dispatcher, "_cache", None)
    if store is None or not isinstance(getattr(store, "_cache_file", None), _Checked):
        return True
    return store._cache_file.load(store._index_key(signature, dispatcher.targetctx.codegen())) is not None


class _Checked:
    """Numba's files with a checksum. Damaged machine code could crash, or give a wrong answer."""

    def __init__(self, files: Any) -> None:
        self._files, self.flush = files, files.flush

    def load(self, key: Any) -> Any:
        try:
            if (found := self._files.load(key)) is None:
                return None
            checksum, content = found
            if zlib.crc32(content) == checksum:
                return pickle.loads(content)
        except Exception:  # Unpickling damaged bytes can raise anything.
            pass
        say_once("The cache of compiled code is damaged, so it is rebuilt.")
        self._write(self.flush)
        return None

    def save(self, key: Any, data: Any) -> None:
        content = dumps(data)
        self._write(lambda: self._files.save(key, (zlib.crc32(content), content)))

    def _write(self, write: Callable[[], None]) -> None:
        """A full disk must not end a solve. Nor must a damaged index that could not be replaced."""
        try:
            write()
        except Exception as error:
            cause = getattr(error, "strerror", None) or "its files are damaged"
            say_once(f"Cannot save compiled code: {cause}. Set NUMBA_CACHE_DIR to another folder.")


@cache
def say_once(notice: str) -> None:
    log.getChild("compiling").warning(notice)


def _spare_the_compiler(store: Any) -> None:
    """Numba imports its whole compiler before it reads the cache, which takes longer than most solves.
    Cached code needs the runtime only."""
    usual = store.load_overload

    def load_overload(signature: Any, context: Any) -> Any:
        try:
            import_module("numba.core.runtime").rtsys.initialize(context)
            return store._load_overload(signature, context)
        except Exception:
            return usual(signature, context)

    store.load_overload = load_overload


def _private_temp_folder() -> str:
    """The cache holds code, so a folder that another user could write to will not do."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"packing-dist-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return str(folder)
    return tempfile.mkdtemp(prefix="packing-dist-")
