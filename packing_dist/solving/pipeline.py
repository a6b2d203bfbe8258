"""From an instance and the user's options to a `Result`, however the solve ends."""

from dataclasses import replace
from decimal import Decimal
from functools import partial

import numpy as np

from packing_dist.core.check import check_packings
from packing_dist.core.control import Control, Stopped, now
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.core.scale import EXACT, number
from packing_dist.parallel.runner import Runner
from packing_dist.result import Number, Result, Solution, Status
from packing_dist.solving.answering import Answering
from packing_dist.solving.defaults import with_defaults
from packing_dist.solving.reasons import why_infeasible, why_no_cover
from packing_dist.solving.subproblem import Contradiction, Subproblem, finite_sets
from packing_dist.solving.weights.exact import Weights

_NOTHING_CHOSEN = (
    "The lightest packing is the empty one, since no weight is negative. You probably meant --cover all to "
    "use every member, --most-sets for as many sets as fit, as in an assignment, or -p N."
)


def solve_instance(instance: Instance, options: Options, runner: Runner, control: Control) -> Result:
    """Answer the question. A limit or Ctrl-C gives a result too."""
    started = now()
    options = with_defaults(instance, options)
    _check_method(instance, options)
    answering = Answering(Weights(instance, -1 if options.minimize else 1), options, runner, control)
    outcome, subproblem = answering.first.outcome, None
    status, message = Status.OPTIMAL, None
    try:
        subproblem = Subproblem.of(instance, options)
        control.describe = partial(_figures, answering)
        answering.run(subproblem)
        if outcome.best is None:
            status, message = Status.INFEASIBLE, _explain(instance, subproblem, options)
        elif not answering.proved:
            status = Status.WITHIN_GAP
        elif options.minimize and not len(outcome.best[1]) and options.p != 0 and not options.most_sets:
            message = _NOTHING_CHOSEN
    except Contradiction as error:
        status, message, outcome.proved_by = Status.INFEASIBLE, str(error), "count"
    except (Stopped, KeyboardInterrupt, MemoryError) as error:
        status, message = ending(error)
        if answering.ranking:
            found = f"{len(answering.others) + 1:,} of the {options.top:,} that --top asks for"
            message = f"The best packing is settled, but only {found} were found. {message or ''}".strip()

    solutions = [] if subproblem is None else _solutions(answering, subproblem)
    weight, kernel = solutions[0].weight if solutions else None, outcome.kernel_seconds
    stats = {
        "sets_in": instance.sets_in,
        "sets_after_kernel": len(instance.family),
        **outcome.stats,
        "proved_by": outcome.proved_by if status in (Status.OPTIMAL, Status.INFEASIBLE) else None,
        "input": instance.description,
        "first_set": instance.first_set,
        "rounded": instance.rounded,
        **({"columns": instance.coordinate_names} if instance.kind != "packing" else {}),
        **options.record()[1],
        "seconds": {"kernel": round(kernel, 6), "solve": round(now() - started - kernel, 6)},
    }
    return replace(
        blank_result(options, status, message),
        weight=weight,
        bound=weight if status in (Status.OPTIMAL, Status.INFEASIBLE) else _bound(answering, weight),
        kind=instance.kind,
        sets=solutions[0].sets if solutions else (),
        solutions=None if options.top is None else tuple(solutions),
        stats=stats,
        notices=instance.notices,
    )


def blank_result(options: Options, status: Status, message: str | None) -> Result:
    """A result that has the question, and no packing."""
    asked = options.record()[0] | {"kind": options.kind or "packing"}
    solutions = None if options.top is None else ()
    return Result(status=status, weight=None, bound=None, solutions=solutions, message=message, **asked)


def ending(error: BaseException) -> tuple[Status, str | None]:
    """The status and the advice for what ended a solve early."""
    if isinstance(error, Stopped):
        return error.status, error.advice or None
    if isinstance(error, MemoryError):
        return Status.MEMORY_LIMIT, "The machine ran out of memory. Lower -p or use a larger machine."
    return Status.INTERRUPTED, None


def _check_method(instance: Instance, options: Options) -> None:
    if options.method == "dm":
        from packing_dist.paper.dm import check_dm_input

        ordered = replace(instance, family=replace(instance.family, weights=instance.order()))
        if len(family := finite_sets(ordered, options.minimize)):
            check_dm_input(family)


def _solutions(answering: Answering, subproblem: Subproblem) -> list[Solution]:
    """The packings, best first. Within a gap or the tolerance they may have been found in another order."""
    weights, best = answering.weights, answering.first.outcome.best
    packings = [] if best is None else [best[1], *answering.others]
    if answering.others:
        packings.sort(key=lambda rows: (len(rows) * subproblem.most_sets, weights.total(rows)), reverse=True)
    instance, rows = weights.instance, np.concatenate([subproblem.taken[:0], *packings])
    borders = np.cumsum([0, *map(len, packings)])
    check_packings(
        answering.options, instance.family, instance.family.positions(rows), borders, subproblem.cover
    )
    return [
        Solution(_with_constant(instance, instance.total(each)), instance.chosen(each)) for each in packings
    ]


def _with_constant(instance: Instance, total: Number) -> Number:
    return number(EXACT.add(Decimal(str(total)), instance.constant)) if instance.constant else total


def _bound(answering: Answering, weight: Number | None) -> Number | None:
    weights, bound = answering.weights, answering.first.outcome.bound
    if bound is None:
        return None
    shown = _with_constant(weights.instance, weights.as_bound(bound))
    # The total of floats is itself rounded.
    return (
        weight if weight is not None and (weight > shown if weights.sign > 0 else weight < shown) else shown
    )


def _figures(answering: Answering) -> str:
    outcome, weights = answering.first.update(), answering.weights
    if outcome.best is None or outcome.bound is None:
        return ""
    best = _with_constant(weights.instance, weights.instance.total(outcome.best[1]))
    return f"; best {best}, bound {_bound(answering, best)}"


def _explain(instance: Instance, subproblem: Subproblem, options: Options) -> str:
    left_by = ["--require and --forbid"] * bool(options.require or options.forbid)
    left_by += ["the infinite weights"] * (instance.scale.infinite is not None)
    among = f" among those that {' and '.join(left_by)} leave" if left_by else ""
    if subproblem.cover is not None:
        count = "" if options.p is None else f"{'' if subproblem.exact else 'up to '}{subproblem.p:,} "
        reason = why_no_cover(subproblem.family, subproblem.cover, instance.label)
        return f"No {count}disjoint sets{among} cover all that they must: {reason}."
    complete = len(instance.family) == instance.sets_in and not instance.stored
    reason = why_infeasible(subproblem.family, subproblem.p, instance.label, complete)
    return f"There are no {subproblem.p:,} disjoint sets{among}: {reason}."
