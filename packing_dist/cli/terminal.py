"""The consoles of the command, and how its process ends."""

import os
import sys
from contextlib import suppress
from typing import Any

from rich.console import Console

from packing_dist.core.guard import left_behind


def printable(text: str) -> str:
    """Control characters, as in a label or a file's name, must not steer the terminal."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


class _Console(Console):
    """Prints text as it is: never as markup, and with no control character but the end of a line."""

    def __init__(self, stderr: bool) -> None:
        super().__init__(markup=False, highlight=False, emoji=False, stderr=stderr)

    def render_str(self, text: str, **options: Any) -> Any:
        return super().render_str("\n".join(map(printable, text.split("\n"))), **options)


out, err = _Console(stderr=False), _Console(stderr=True)


def exit_now_if_busy(code: int) -> None:
    """End the process at once if a guard has left work behind, since Python would wait for its threads."""
    if left_behind():
        for stream in sys.stdout, sys.stderr:
            with suppress(OSError):
                stream.flush()
        os._exit(code)
