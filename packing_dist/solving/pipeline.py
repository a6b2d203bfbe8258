"""From an instance and the user's options to a `Result`, however the solve ends."""

import itertools
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control, Stopped, now
from packing_dist.core.family import gather
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.core.problem import Standing
from packing_dist.errors import InputError
from packing_dist.parallel.graphs.sieve import sieve_tree
from packing_dist.parallel.runner import Runner
from packing_dist.result import Result, Solution, Status
from packing_dist.solving.methods import solve_problem
from packing_dist.solving.prepare import Contradiction, Question
from packing_dist.solving.ranking import Packing, runners_up
from packing_dist.solving.reasons import why_infeasible


def solve_instance(instance: Instance, options: Options, runner: Runner, control: Control) -> Result:
    """Answer the question. A limit or Ctrl-C gives a result too."""
    started = now()
    options = with_stored(instance, options)
    if options.method == "dm" and len(instance.family):
        from packing_dist.paper.dm import check_dm_input

        check_dm_input(instance.family)
    standing, question, others = Standing(), None, list[I64]()
    status, message = Status.OPTIMAL, None
    try:
        question = Question.of(instance.family, instance.sets_in, instance.rounded, options)
        control.describe = partial(_figures, instance, question, options, standing)
        solve_problem(question.problem(), options.method, options.reducer, runner, control, standing)
        if standing.best is None:
            status, message = Status.INFEASIBLE, _explain(instance, question, options)
        elif options.top is not None and options.top > 1:
            standing.bound = standing.weight
            _rank(question, standing.best, options, runner, control, others)
    except Contradiction as error:
        status, message, standing.proved_by = Status.INFEASIBLE, str(error), "count"
    except (Stopped, KeyboardInterrupt, MemoryError) as error:
        status, message = ending(error)
        standing.proved_by = None

    weight = bound = None
    solutions = []
    if question is not None and standing.best is not None:
        solutions = [
            _checked(instance, options, question.taken, rows) for rows in (standing.best[1], *others)
        ]
        # Rounding may have swapped near ties.
        solutions.sort(key=lambda solution: solution.weight, reverse=not options.minimize)
        weight = bound = solutions[0].weight
    if question is not None and status not in (Status.OPTIMAL, Status.INFEASIBLE):
        bound = _bound(instance, question, options, standing)
    kernel = standing.kernel_seconds
    stats = {
        "sets_in": instance.sets_in,
        "sets_after_kernel": len(instance.family),
        **standing.stats,
        "proved_by": standing.proved_by,
        "input": instance.description,
        "rounded": instance.rounded,
        **{name: list(rows) for name in ("require", "forbid") if (rows := getattr(options, name))},
        "seconds": {"kernel": round(kernel, 6), "solve": round(now() - started - kernel, 6)},
    }
    return Result(
        status=status,
        weight=weight,
        bound=bound,
        p=options.p,
        kind=instance.kind,
        sets=solutions[0].sets if solutions else (),
        at_most=options.at_most,
        minimize=options.minimize,
        solutions=None if options.top is None else tuple(solutions),
        message=message,
        stats=stats,
    )


def ending(error: BaseException) -> tuple[Status, str | None]:
    """The status and the advice for what ended a solve early."""
    if isinstance(error, Stopped):
        return error.status, error.advice or None
    if isinstance(error, MemoryError):
        return Status.MEMORY_LIMIT, "The machine ran out of memory. Lower -p or use a larger machine."
    return Status.INTERRUPTED, None


def with_stored(instance: Instance, options: Options) -> Options:
    """A kernel file brings its question along, and holds enough sets for no harder one."""
    stored: dict[str, Any] = instance.stored
    if not stored:
        return options
    p, top = stored["p"], stored.get("top")
    options = replace(
        options,
        p=p if options.p is None else options.p,
        top=options.top or top,
        at_most=options.at_most or bool(stored.get("at_most")),
        minimize=options.minimize or bool(stored.get("minimize")),
    )
    for harder, what in (
        (options.p > p, f"for p up to {p}"),
        ((options.top or 1) > (top or 1), f"for --top up to {top or 1}"),
        (options.minimize != bool(stored.get("minimize")), "for the heaviest packing"),
        (options.forbid or options.require, "with no row required or forbidden"),
    ):
        if harder:
            raise InputError(f"This kernel was made {what}, so it may lack sets. Solve the original input.")
    return options


def _rank(
    question: Question, best: Packing, options: Options, runner: Runner, control: Control, others: list[I64]
) -> None:
    """Append the next best packings to `others` as they are proved."""
    top = options.top or 1
    question = replace(question, family=sieve_tree(question.family, question.p, runner, control, top=top))

    def solve(part: Question) -> Packing | None:
        control.check()
        solve_problem(
            part.problem(), options.method, options.reducer, runner, control, standing := Standing()
        )
        return standing.best

    # This sieve may have dropped a set of `best` for an equal one, so the partition starts afresh.
    first = solve(question)
    assert first is not None
    for rows in itertools.chain([first[1]], runners_up(question, first, solve)):
        if not np.array_equal(np.sort(rows), best[1]):
            others.append(rows)
        if len(others) == top - 1:
            return
        control.report(f"Found the {len(others) + 1} best packings")


def _checked(instance: Instance, options: Options, *parts: I64) -> Solution:
    """Nothing but a packing ever leaves the solver."""
    family, rows = instance.family, np.sort(np.concatenate(parts))
    members = np.sort(family.members[gather(family.offsets, family.positions(rows))[1]])
    counted = options.p is None or len(rows) == options.p or (options.at_most and len(rows) < options.p)
    if not counted or (members[1:] == members[:-1]).any():
        raise RuntimeError(
            f"A fault in packing-dist: the rows {rows.tolist()} are no packing. Please report it."
        )
    return Solution(instance.total(rows), instance.chosen(rows))


def _bound(instance: Instance, question: Question, options: Options, standing: Standing) -> Any:
    bound = standing.bound
    if bound is None:
        heaviest = int(question.family.weights.max(initial=0))
        bound = min(question.p, len(question.family)) * heaviest
    # Each rounded weight may be one unit short.
    bound += question.taken_weight + (question.p + len(question.taken)) * question.rounded
    return instance.value(-bound if options.minimize else bound)


def _figures(instance: Instance, question: Question, options: Options, standing: Standing) -> str:
    if standing.weight is None or standing.bound is None:
        return ""
    sign = -1 if options.minimize else 1
    best, bound = (
        instance.value(sign * (w + question.taken_weight)) for w in (standing.weight, standing.bound)
    )
    return f"; best {best}, bound {bound}"


def _explain(instance: Instance, question: Question, options: Options) -> str:
    complete = len(instance.family) == instance.sets_in and not instance.stored
    reason = why_infeasible(question.family, question.p, instance.label, complete)
    among = " among those that --require and --forbid leave" if options.require or options.forbid else ""
    return f"There are no {question.p:,} disjoint sets{among}: {reason}."
