"""The width of a solve: the speed-up that unlimited workers could give it.

python -m benchmarks.width FILE [KEYWORD=VALUE ...]     for example: sets.csv p=7 method=wsp

It is the time on the `sync` scheduler, over the time outside tasks plus the critical path of each graph.
Times are CPU seconds of this process and of child processes, so a busy machine hardly changes them.
Dask's own work counts as time outside tasks. What it costs to move data between workers does not count.

>>> with measured() as width:  # doctest: +SKIP
...     packing_dist.solve("sets.csv", p=7, method="wsp", scheduler="sync")
"""

import argparse
import ast
import gc
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import psutil
from dask.callbacks import Callback

import packing_dist
from packing_dist.core.compiled import compile_all


@dataclass
class Width:
    seconds: float = 0.0
    graphs: int = 0
    tasks: int = 0
    #: Seconds by the name of the task: of all tasks, and of those on a critical path.
    in_tasks: Counter[str] = field(default_factory=Counter)
    critical: Counter[str] = field(default_factory=Counter)

    @property
    def outside(self) -> float:
        return self.seconds - self.in_tasks.total()

    @property
    def width(self) -> float:
        return self.seconds / (self.outside + self.critical.total())

    def __str__(self) -> str:
        lines = [
            f"width {self.width:.1f}: {self.seconds:.2f} s, of which {self.outside:.2f} s outside tasks and "
            f"{self.critical.total():.2f} s on critical paths of {self.graphs} graphs, {self.tasks} tasks"
        ]
        for name, seconds in self.in_tasks.most_common(8):
            lines.append(f"  {name}: {seconds:.2f} s, {self.critical[name]:.2f} s of it critical")
        return "\n".join(lines)


class _Timer(Callback):
    """Times the tasks of each graph. Dask hides a graph inside a task, which so counts as that task."""

    def __init__(self, width: Width) -> None:
        super().__init__()
        self.width, self.began = width, 0.0
        #: For each task: when it would end with unlimited workers, its seconds, and what it waits for last.
        self.done: dict[Any, tuple[float, float, Any]] = {}

    def _pretask(self, key: Any, graph: Any, state: Any) -> None:
        self.began = time.thread_time()

    def _posttask(self, key: Any, result: Any, graph: Any, state: Any, worker: Any) -> None:
        seconds = time.thread_time() - self.began
        last = self._latest(need for need in state["dependencies"][key] if need in self.done)
        self.done[key] = (seconds + (0.0 if last is None else self.done[last][0]), seconds, last)
        self.width.in_tasks[_name(key)] += seconds
        self.width.seconds -= (
            time.thread_time() - self.began - seconds
        )  # The measuring is no part of the solve.

    def _finish(self, graph: Any, state: Any, failed: bool) -> None:
        self.width.graphs += 1
        self.width.tasks += len(self.done)
        key = self._latest(iter(self.done))
        while key is not None:
            self.width.critical[_name(key)] += self.done[key][1]
            key = self.done[key][2]
        self.done = {}

    def _latest(self, keys: Iterator[Any]) -> Any:
        return max(keys, key=lambda key: self.done[key][0], default=None)


def _name(key: Any) -> str:
    return str(key[0] if isinstance(key, tuple) else key)


def _children_seconds() -> float:
    process = psutil.Process()
    times = process.cpu_times()
    seconds = times.children_user + times.children_system
    for child in process.children(recursive=True):
        with suppress(psutil.Error):
            seconds += sum(child.cpu_times()[:4])
    return seconds


@contextmanager
def measured() -> Iterator[Width]:
    """Measure the block, which must use the `sync` scheduler. The figures are complete once it has ended."""
    compile_all()
    gc.collect()  # Else the solve would pay for what the imports left.
    width, children, began = Width(), _children_seconds(), time.process_time()
    try:
        with _Timer(width):
            yield width
    finally:
        width.seconds += time.process_time() - began
        width.seconds += _children_seconds() - children


def width_of(data: Any, **keywords: Any) -> tuple[Width, packing_dist.Result]:
    """The width of `packing_dist.solve` with these arguments, and its result. Imports are paid for first."""
    import dask.threaded  # noqa: F401

    packing_dist.solve([(1, 2), (2, 3), (3, 4)], p=2, method="wsp", scheduler="sync")
    with measured() as width:
        result = packing_dist.solve(data, scheduler="sync", **keywords)
    return width, result


def _value(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the width of a solve.")
    parser.add_argument("file")
    parser.add_argument("keywords", nargs="*", metavar="KEYWORD=VALUE", help="keywords of packing_dist.solve")
    arguments = parser.parse_args()
    pairs = (keyword.partition("=") for keyword in arguments.keywords)
    width, result = width_of(arguments.file, **{name: _value(text) for name, _, text in pairs})
    print(f"{result.status}, weight {result.weight}\n{width}")


if __name__ == "__main__":
    main()
