"""`solve`: read, answer, and report."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from packing_dist.api.keywords import Keywords
from packing_dist.api.reading import read_and_solve
from packing_dist.core.options import Options
from packing_dist.parallel.runner import open_runner
from packing_dist.result import Result


def solve(
    data: Any,
    p: int | None = None,
    *,
    weights: Any = None,
    at_most: bool = False,
    minimize: bool = False,
    top: int | None = None,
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
    gap: float | str | None = None,
    method: str = "auto",
    reducer: str = "greedy",
    no_kernel: bool = False,
    time_limit: float | None = None,
    memory_limit: int | str | None = None,
    scheduler: Any = None,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
    **reading: Any,
) -> Result:
    """Find `p` pairwise disjoint sets of the greatest total weight, and prove that none weigh more.

    Parameters
    ----------
    data
        A path or URL; an Arrow table; a pandas, Polars or Dask frame; an (m, q) NumPy array; or an iterable
        of sets. A table has one set a row, and its column ``weight`` is the weight.
    p
        Exactly this many sets, or no more with `at_most`. None means any number.
    weights
        One number for each set of an array or an iterable. Left out, each set weighs 1. A set of weight
        ``-inf``, or ``inf`` with `minimize`, cannot be chosen.
    minimize
        Find the lightest packing.
    top
        Also list this many best packings, in `Result.solutions`.
    kind
        ``"packing"``: all members come from one universe. ``"matching"``: each column is its own.
        ``"mixed"``: the same, and all members of a list cell share their column's.
    require, forbid
        Rows, counted from 0, that must or must not be chosen.
    cover, cover_members
        Members that must be used exactly once: ``"all"`` or those of some columns; and members by name.
    capacity, demand
        In how many chosen sets a member may be, and must be: a number, or a mapping from columns to a number,
        to the name of a column or file of figures, or to a mapping by member. See docs/rules.md.
    total
        Such as ``{"salary": (None, 50_000)}``: the range of the sum of the chosen sets' cells in a column.
    intervals
        The columns of each set's start, end and, if any, place. Chosen spans in one place may not overlap.
    most_sets
        As many sets as can be, up to `p`, and among those packings the best weight.
    gap
        Such as ``0.01`` or ``"1%"``: stop once the bound is that close, with the status ``within_gap``.
    method, reducer, no_kernel
        ``"auto"``, or the paper's ``"wsp"``, ``"wdm"`` or ``"dm"`` with the reducer ``"greedy"``, ``"rank"``
        or ``"separating"``, and with or without a kernel first.
    time_limit, memory_limit
        Seconds; and bytes, or text such as ``"4GB"``. A limit or Ctrl-C returns the best packing so far.
    scheduler, workers
        ``"threads"``, ``"processes"``, ``"sync"``, an address, a scheduler file or a `distributed.Client`.
        The default is the current client, else threads.
    progress
        Called now and then with a line on what the solve is doing.
    reading
        How to read the data: `members`, `weight`, `format` and the others of docs/formats.md.

    Raises
    ------
    InputError
        For bad data or options.
    ClusterError
        If the cluster cannot be used.

    Examples
    --------
    >>> result = solve([("a", "b"), ("b", "c"), ("c", "d")], p=2, weights=[2, 5, 4])
    >>> result.status.value, result.weight, [chosen.row for chosen in result.sets]
    ('optimal', 6, [0, 2])
    """
    given = Keywords.of(solve, locals())
    options, read_options = Options(**given.options), given.read_options(data, weights)
    with open_runner(scheduler, workers) as runner:
        result = read_and_solve(
            data, read_options, options, runner, given.control(options, progress), weights
        )
    return replace(result, stats={**result.stats, "reading": read_options.given})
