"""`kernelize`: write a small instance with the same optimum as a large one."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from packing_dist.api.reading import checked_reading, read_within_limits
from packing_dist.core.control import Control, Stopped
from packing_dist.core.options import Options, whole
from packing_dist.formats.files.atomic import check_target
from packing_dist.formats.writers.kernel import SUFFIXES, write_kernel
from packing_dist.paper.kernel import kernel_of
from packing_dist.parallel.graphs.sieve import sieve_tree
from packing_dist.parallel.runner import open_runner
from packing_dist.reducers.reducer import Reducer
from packing_dist.result import Status
from packing_dist.solving.pipeline import with_stored


@dataclass(frozen=True, kw_only=True)
class Kernel:
    """What `kernelize` kept: `rows` are data rows of the input, counted from 0 and ascending."""

    rows: tuple[int, ...]
    sets_in: int
    p: int
    kind: str


def kernelize(
    data: Any,
    p: int,
    out: str | os.PathLike[str] | None = None,
    *,
    weights: Any = None,
    at_most: bool = False,
    minimize: bool = False,
    top: int | None = None,
    kind: str | None = None,
    reducer: str = "greedy",
    time_limit: float | None = None,
    memory_limit: int | str | None = None,
    scheduler: Any = None,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
    **reading: Any,
) -> Kernel:
    """Keep only the sets that the best packing of `p` sets can need: WSP-Ker and WDM-Ker of the paper.

    At most C(qp, q) sets of up to q elements stay, or p^q tuples of a matching; with `top`, that many times
    more. The data and the options are those of `solve`.

    Parameters
    ----------
    out
        Where to write the kernel, with the input's labels and rows. `solve` reads ``.csv``, ``.parquet`` and
        ``.json`` with no options; ``.mps`` and ``.lp`` are models for another solver.

    Raises
    ------
    InputError
        For bad input.
    TimeoutError, MemoryError
        If a limit is reached. Nothing is written then.

    Examples
    --------
    >>> kernelize([("a", "b"), ("a", "c"), ("d", "e")], p=1, weights=[2, 5, 3]).rows
    (1,)
    """
    options = Options(
        p=whole("p", p, 1),
        at_most=at_most,
        minimize=minimize,
        top=top,
        kind=kind,
        reducer=reducer,
        time_limit=time_limit,
        memory_limit=memory_limit,  # type: ignore[arg-type]
    )
    read_options = checked_reading(kernelize, reading)
    if out is not None:
        check_target(out, SUFFIXES, data)
    with open_runner(scheduler, workers) as runner:
        control = Control(options.time_limit, options.memory_limit, progress)
        try:
            instance = read_within_limits(data, read_options, options, runner, control, weights)
            options = with_stored(instance, options)
            family = instance.family
            family = replace(family, weights=-family.weights) if options.minimize else family
            if len(family):
                control.report("Kernel")
                most = min(p, len(family))  # No packing has more, and the bounds grow with it.
                family = sieve_tree(family, most, runner, control, top=options.top or 1)
                family = kernel_of(family, most, Reducer(reducer, control), options.top or 1)
        except Stopped as stop:
            if stop.status == Status.MEMORY_LIMIT:
                raise MemoryError(stop.advice) from None
            raise TimeoutError("The time limit passed before the kernel was complete.") from None
    if out is not None:
        write_kernel(instance, family.rows, out, options)
    return Kernel(rows=tuple(family.rows.tolist()), sets_in=instance.sets_in, p=p, kind=instance.kind)
