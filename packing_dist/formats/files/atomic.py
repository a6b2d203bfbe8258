"""Write a file whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic, sleep
from typing import Any, BinaryIO

from packing_dist.errors import InputError
from packing_dist.formats.faults import explained
from packing_dist.formats.files.listing import is_paths

#: How long to keep trying to replace a file that another process has open.
_READER_SECONDS = 2.0


def replace_patiently(draft: str | Path, final: str | Path) -> None:
    """Windows refuses to replace a file while somebody reads it."""
    deadline = monotonic() + _READER_SECONDS
    while monotonic() < deadline:
        with suppress(PermissionError):
            return os.replace(draft, final)
        sleep(0.02)
    os.replace(draft, final)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file that takes the place of `path` when the block ends without an error.

    Until then, and after any failure, `path` keeps what it held. A symbolic link is written through, and an
    existing file keeps its permissions.
    """
    target = Path(os.path.realpath(os.path.expanduser(path)))
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with explained(f"Cannot write {os.fspath(path)}", "Choose another place.", OSError):
            with open(draft, "xb") as file:
                with suppress(OSError):
                    shutil.copymode(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            replace_patiently(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode(errors="backslashreplace"))


def check_target(path: str | os.PathLike[str], suffixes: tuple[str, ...], source: Any = None) -> str:
    """Refuse, before any work is done, an output that cannot be written. Returns its suffix in lower case."""
    name = os.fspath(path)
    target = Path(os.path.realpath(os.path.expanduser(name)))
    suffix = Path(name).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"Cannot tell which format to write to {name}. End it in {', '.join(suffixes)}.")
    if os.path.isdir(target):
        raise InputError(f"Cannot write {name}: it is a folder. Give the name of a file.")
    if not os.path.isdir(target.parent):
        raise InputError(f"Cannot write {name}: its folder does not exist. Create the folder first.")
    if not os.access(target.parent, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write {name}: its folder is read-only. Choose another place.")
    if any(_same_file(each, target) for each in (source if is_paths(source) else [source])):
        raise InputError(f"{name} is the input, and writing would destroy it. Choose another name.")
    return suffix


def _same_file(data: Any, target: Path) -> bool:
    try:
        return isinstance(data, str | os.PathLike) and os.path.samefile(os.path.expanduser(data), target)
    except (OSError, ValueError):
        return False
