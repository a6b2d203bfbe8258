"""`Runner.follow` on Dask's local schedulers, which know neither priorities nor futures."""

from bisect import insort
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from typing import Any

#: Keys to `dask.task_spec.Task` objects. A key is ``(readable name, index, ...)``.
TaskGraph = Mapping[Any, Any]


class Enough(Exception):
    """Ends a graph whose remaining tasks are not needed."""


class Follower:
    """A Dask callback that starts tasks in the graph's order, and hands the values of `keys` to `take`."""

    def __init__(self, graph: TaskGraph, keys: Sequence[Any], take: Callable[[Any], bool]) -> None:
        self.priority = priorities(graph)
        self.waiting, self.take = deque(keys), take
        #: The ready tasks that already stand in their place. Dask appends new ones, and starts the last.
        self.placed: set[Any] = set()

    def callbacks(self) -> list[Any]:
        from dask.callbacks import Callback

        return [*Callback.active, (None, self._put_in_order, None, self._after_task, None)]

    def _put_in_order(self, graph: Any, state: Any) -> None:
        ready, fresh = state["ready"], []
        while ready and ready[-1] not in self.placed:
            fresh.append(ready.pop())
        for key in fresh:
            insort(ready, key, key=self.priority.__getitem__)
        self.placed.update(fresh)

    def _after_task(self, key: Any, value: Any, graph: Any, state: Any, worker: Any) -> None:
        self._put_in_order(graph, state)
        while self.waiting and self.waiting[0] in state["cache"]:
            if self.take(state["cache"][self.waiting.popleft()]):
                raise Enough


def priorities(graph: TaskGraph) -> dict[Any, int]:
    """The earlier a task stands in the graph, the higher."""
    return {key: -place for place, key in enumerate(graph)}
