"""`count` and `packings`: how many packings meet a question, and which."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, Protocol

from packing_dist.api.keywords import Keywords
from packing_dist.api.reading import read_guarded
from packing_dist.core.control import Control, Stopped, now
from packing_dist.core.guard import guarded, waited_for
from packing_dist.core.instance import Instance
from packing_dist.core.options import NOT_IN_A_COUNT, CountOptions
from packing_dist.core.question import Question
from packing_dist.formats import ReadOptions
from packing_dist.loading import load
from packing_dist.parallel.runner import Runner, open_runner
from packing_dist.result import Solution, Status
from packing_dist.result.count import Count
from packing_dist.solving.counting import Packings
from packing_dist.solving.pipeline import ending


class Lister(Protocol):
    """Takes the packings of a count. The command gives one to `count`, as the private keyword `_lister`."""

    #: How many it has taken.
    written: int

    def write(self, instance: Instance, solutions: list[Solution]) -> None: ...


def count(
    data: Any,
    p: int | None = None,
    *,
    weights: Any = None,
    at_most: bool = False,
    minimize: bool = False,
    kind: str | None = None,
    require: Iterable[int] = (),
    forbid: Iterable[int] = (),
    cover: str | Iterable[str] | None = None,
    cover_members: str | Iterable[Any] | None = None,
    capacity: Any = None,
    demand: Any = None,
    total: Any = None,
    intervals: str | Iterable[str] | None = None,
    most_sets: bool = False,
    time_limit: float | None = None,
    memory_limit: int | str | None = None,
    scheduler: Any = None,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
    **reading: Any,
) -> Count:
    """Count the packings that meet the question, whatever they weigh.

    The arguments are those of `solve`. Two packings differ if their rows do, so repeated sets count. Without
    `p` or a cover, the empty packing is one. A weight matters only if it is infinite: that set cannot be
    chosen, and `minimize` says which infinity is meant. A limit or Ctrl-C returns the count so far.

    Raises
    ------
    InputError
        For bad data or options, and for a kernel file, which lacks sets.
    ClusterError
        If the cluster cannot be used.

    Examples
    --------
    >>> square = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")]
    >>> count(square).count, count(square, cover="all").count
    (7, 2)
    """
    lister = reading.pop("_lister", None)
    given = Keywords.of(count, locals())
    options, read_options = CountOptions(**given.options, count=True), given.read_options(data, weights)
    control = given.control(options, progress)
    with open_runner(scheduler, workers) as runner:
        found = read_and_count(data, read_options, options, runner, control, weights, lister)
    return replace(found, stats={**found.stats, "reading": read_options.given})


def packings(
    data: Any,
    p: int | None = None,
    *,
    weights: Any = None,
    at_most: bool = False,
    minimize: bool = False,
    kind: str | None = None,
    require: Iterable[int] = (),
    forbid: Iterable[int] = (),
    cover: str | Iterable[str] | None = None,
    cover_members: str | Iterable[Any] | None = None,
    capacity: Any = None,
    demand: Any = None,
    total: Any = None,
    intervals: str | Iterable[str] | None = None,
    most_sets: bool = False,
    scheduler: Any = None,
    workers: int | None = None,
    **reading: Any,
) -> Iterator[Solution]:
    """The packings that `count` counts, one by one, in an order that has nothing to do with their weight.

    The data is read by this call, and each packing is found only when it is nearly due. So there is no time
    limit: stop taking them. `scheduler` and `workers` serve the reading, and the solve for `most_sets`.

    Examples
    --------
    >>> square = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")]
    >>> [[chosen.row for chosen in each.sets] for each in packings(square, cover="all")]
    [[0, 2], [1, 3]]
    """
    given = Keywords.of(packings, locals(), but={"time_limit", "memory_limit"})
    options, read_options = CountOptions(**given.options, count=True), given.read_options(data, weights)
    control = given.control(options)
    try:
        with open_runner(scheduler, workers) as runner:
            found = Packings(load(data, read_options, options, runner, control, weights), options, control)
            found.prepare(runner)
    except Stopped as stop:
        raise (
            MemoryError(stop.advice) if stop.status == Status.MEMORY_LIMIT else KeyboardInterrupt
        ) from None
    return chain.from_iterable(found.blocks())


def read_and_count(
    data: Any,
    reading: ReadOptions,
    options: CountOptions,
    runner: Runner,
    control: Control,
    weights: Any = None,
    lister: Lister | None = None,
) -> Count:
    """The count, with the seconds of reading among its stats. A limit or Ctrl-C gives one too."""
    started = now()
    try:
        instance = read_guarded(
            partial(load, data, reading, options, runner, control, weights), data, control
        )
    except (Stopped, KeyboardInterrupt, MemoryError) as error:
        status, message = ending(error)
        stats = {"sets_in": None, "seconds": {"read": round(now() - started, 6)}}
        return Count(status=status, count=0, message=message, question=_asked(options.plain), stats=stats)
    seconds = round(now() - started, 6)
    found = count_instance(instance, options, runner, control, lister)
    return replace(found, stats={**found.stats, "seconds": {"read": seconds, **found.stats["seconds"]}})


@waited_for()
def count_instance(
    instance: Instance, options: CountOptions, runner: Runner, control: Control, lister: Lister | None = None
) -> Count:
    started, found = now(), Packings(instance, options, control)
    try:
        guarded(partial(_run, found, runner, lister), control)
        status, message = Status.OPTIMAL, found.reason
    except (Stopped, KeyboardInterrupt, MemoryError) as error:
        status, message = ending(error)
    total = found.so_far() if lister is None else lister.written
    return Count(
        status=Status.INFEASIBLE if status == Status.OPTIMAL and not total else status,
        count=total,
        message=message,
        notices=instance.notices,
        question=_asked(found.options) | {"kind": instance.kind},
        stats={
            "sets_in": instance.sets_in,
            "input": instance.description,
            "first_set": instance.first_set,
            **found.options.record()[1],
            "seconds": {"count": round(now() - started, 6)},
        },
    )


def _run(found: Packings, runner: Runner, lister: Lister | None) -> None:
    found.prepare(runner)
    if lister is None:
        return found.count(runner)
    for solutions in found.blocks():
        with waited_for():  # The file must not be closed halfway through a block.
            found.control.check()
            lister.write(found.instance, solutions)
        found.control.report(f"Listed {lister.written:,} packings")


def _asked(question: Question) -> dict[str, Any]:
    recorded = question.record()[0].items()
    return {
        name: list(v) if isinstance(v, tuple) else v for name, v in recorded if name not in NOT_IN_A_COUNT
    }
