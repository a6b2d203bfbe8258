"""Showing a run's progress: a bar on a terminal, plain lines elsewhere."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from packing_dist.batch.store.status import Tally
from packing_dist.errors import log

_FIRST_LINE_SECONDS, _LINE_SECONDS = 2, 10


@contextmanager
def show_progress() -> Iterator[Callable[[Tally], None]]:
    """Nothing is shown unless the log lets notices through, as the command's does."""
    if not (log.isEnabledFor(logging.INFO) and sys.stderr.isatty()):
        yield _lines()
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = BarColumn(bar_width=24), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda tally: bar.update(task, completed=tally.done, total=tally.total, description=str(tally))


def _lines() -> Callable[[Tally], None]:
    due, shown = time.monotonic() + _FIRST_LINE_SECONDS, 0

    def show(tally: Tally) -> None:
        nonlocal due, shown
        if time.monotonic() >= due and tally.done > max(shown, tally.reused):
            log.info("%s %s", time.strftime("%Y-%m-%d %H:%M:%S"), tally)
            due, shown = time.monotonic() + _LINE_SECONDS, tally.done

    return show
