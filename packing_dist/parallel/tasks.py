"""Building task graphs, and the tree in which any of them merges its parts."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from packing_dist.core.control import Control
from packing_dist.parallel.runner import Runner

T = TypeVar("T")

#: How many parts one merge takes. It is fixed, so that the tree's shape depends on the input alone.
FAN_IN = 8


def reduce_tree(merge: Callable[..., T], parts: Sequence[T], fan_in: int = FAN_IN) -> T:
    """Call `merge` on neighbours, in order, until one part is left. Parts may be values or tasks."""
    while len(parts) > 1:
        parts = [merge(*parts[at : at + fan_in]) for at in range(0, len(parts), fan_in)]
    return parts[0]


class Tasks:
    """A graph under construction. Its methods return references, which later tasks take as arguments."""

    def __init__(self) -> None:
        self._graph: dict[tuple[Any, ...], Any] = {}

    def add(self, name: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """A task that the dashboard shows under `name`."""
        return self.keyed((name, len(self._graph)), function, *arguments)

    def keyed(self, key: tuple[Any, ...], function: Callable[..., Any], *arguments: Any) -> Any:
        """A task under a key of the caller's choice, which no other task may have."""
        from dask.task_spec import Task, TaskRef

        self._graph[key] = Task(key, function, *arguments)
        return TaskRef(key)

    def reduce(self, name: str, merge: Callable[..., Any], parts: Sequence[Any], fan_in: int = FAN_IN) -> Any:
        return reduce_tree(partial(self.add, name, merge), parts, fan_in)

    def compute(self, runner: Runner, wanted: Sequence[Any], control: Control) -> list[Any]:
        return runner.compute(self._graph, [reference.key for reference in wanted], control)

    def follow(
        self, runner: Runner, wanted: Sequence[Any], control: Control, take: Callable[[Any], bool]
    ) -> None:
        """See `Runner.follow`. Tasks that were added earlier go first."""
        runner.follow(self._graph, [reference.key for reference in wanted], control, take)
