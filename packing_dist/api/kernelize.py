"""`kernelize`: write a small instance with the same optimum as a large one."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from packing_dist.api.keywords import Keywords
from packing_dist.api.reading import read_guarded
from packing_dist.core.control import Control, Stopped
from packing_dist.core.family import Family
from packing_dist.core.guard import guarded
from packing_dist.core.instance import Instance
from packing_dist.core.options import KERNEL, Options
from packing_dist.core.values import flag, whole
from packing_dist.errors import InputError
from packing_dist.formats.files.atomic import check_target
from packing_dist.formats.writers.kernel import SUFFIXES, write_kernel
from packing_dist.formats.writers.models import WRITERS
from packing_dist.loading import Loaded, load
from packing_dist.paper.kernel import kernel_of
from packing_dist.parallel.graphs.sieve import sieve_tree
from packing_dist.parallel.runner import Runner, open_runner
from packing_dist.reducers.reducer import Reducer
from packing_dist.result import Status
from packing_dist.solving.defaults import with_defaults
from packing_dist.solving.subproblem import finite_sets

_NO_COVER = "A kernel keeps the heaviest sets, and a cover may need any. Use solve."
_NO_ROWS = "A kernel keeps rows of the input, and the sets of a graph have none. Use solve."
#: The options of `solve` that a kernel refuses with a reason of their own.
_REFUSED = {
    "cover": _NO_COVER,
    "cover_members": _NO_COVER,
    "gap": "A kernel keeps the exact optimum. Give the gap when you solve the kernel.",
    "name": "A kernel keeps each set's row, by which its name can be looked up in the input.",
    **dict.fromkeys(("method", "no_kernel"), "It is an option of solve."),
    **dict.fromkeys(("cliques", "cycles", "chains", "starts", "both_ways", "unlisted"), _NO_ROWS),
}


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
    most_sets: bool = False,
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
    given = Keywords.of(kernelize, locals())
    for name, reason in _REFUSED.items():
        if (given.options.pop(name, None) or given.reading.pop(name, None)) not in (None, False, (), []):
            raise InputError(f"kernel does not take {flag(name)}. {reason}")
    whole("p", p, 1)
    options, read_options = Options(**given.options), given.read_options(data, weights)
    KERNEL.require(options, "kernel", "Use solve.")
    if read_options.is_graph:
        raise InputError(f"kernel does not take a graph. {_NO_ROWS}")
    origin = data.origin if isinstance(data, Loaded) else data
    if out is not None and check_target(out, SUFFIXES, origin) in WRITERS and most_sets:
        raise InputError("A model has one objective, so it cannot hold --most-sets. Write a .csv kernel.")
    with open_runner(scheduler, workers) as runner:
        control = given.control(options, progress)
        try:
            read = partial(load, data, read_options, options, runner, control, weights)
            instance = read_guarded(read, data, control)
            options = with_defaults(instance, options)
            if len(instance.must_cover):
                raise InputError(f"This input asks for a cover. {_NO_COVER}")
            if instance.rules is not None:
                raise InputError("This input has capacities, demands or totals, which a kernel cannot hold.")
            if instance.constant:
                raise InputError("This model adds a constant to its objective, which a kernel cannot hold.")
            family = guarded(partial(_kernel, instance, options, runner, control), control)
        except Stopped as stop:
            if stop.status == Status.MEMORY_LIMIT:
                raise MemoryError(stop.advice) from None
            if stop.status == Status.INTERRUPTED:
                raise KeyboardInterrupt from None
            raise TimeoutError("The time limit passed before the kernel was complete.") from None
    if out is not None:
        write_kernel(instance, family.rows, out, options)
    return Kernel(rows=tuple(family.rows.tolist()), sets_in=instance.sets_in, p=p, kind=instance.kind)


def _kernel(instance: Instance, options: Options, runner: Runner, control: Control) -> Family:
    """The sieve and the reducers only compare weights, so they get their exact order."""
    order = -instance.order() if options.minimize else instance.order()
    family = finite_sets(replace(instance, family=replace(instance.family, weights=order)), options.minimize)
    if not len(family):
        return family
    control.report("Kernel")
    most = min(options.p or 1, len(family))  # No packing has more, and the bounds grow with it.
    family = sieve_tree(family, most, runner, control, top=options.top or 1)
    return kernel_of(family, most, Reducer(options.reducer, control), options.top or 1)
