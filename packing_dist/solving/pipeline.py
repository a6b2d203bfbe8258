"""From an instance and the user's options to a `Result`, however the solve ends."""

from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from packing_dist.core.arrays import I64
from packing_dist.core.control import Control, Stopped, now
from packing_dist.core.guard import guarded, waited_for
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.core.problem import BY_BOUND
from packing_dist.core.question import ALL, SoundFor
from packing_dist.parallel.runner import Runner
from packing_dist.result import Number, Result, Solution, Status
from packing_dist.solving.answering import Answering
from packing_dist.solving.defaults import with_defaults
from packing_dist.solving.reasons import miscounted, uncoverable, why_infeasible, why_no_cover
from packing_dist.solving.solutions import checked_solutions, with_constant
from packing_dist.solving.subproblem import Contradiction, Subproblem, finite_sets
from packing_dist.solving.weights.exact import Weights
from packing_dist.solving.weights.plain import plain_bound
from packing_dist.solving.weights.refining import ExactIncumbent

#: Why a solve ended, and the message that goes with it.
Ending = tuple[Status, str | None]

_ONLY_STEPS_SEARCH = SoundFor("p at_most minimize kind require forbid cover most_sets gap")
_FEW_MEMBERS = 5000

_NOTHING_CHOSEN = (
    "The lightest packing is the empty one, since no weight is negative. To choose as many sets as fit, as "
    "in an assignment, add --most-sets. To choose a given number, add -p N."
)
_COVER_ALL = " If every member can and must be used, add --cover all."


@waited_for()
def solve_instance(instance: Instance, options: Options, runner: Runner, control: Control) -> Result:
    """Answer the question. A limit or Ctrl-C gives a result too, even if some engine does not look."""
    started = now()
    options = with_defaults(instance, options)
    solve = _Solve(instance, options, runner, control)
    try:
        status, message = solve.run() if solve.is_small else guarded(solve.run, control)
        outcome, others = solve.answering.first.outcome, solve.answering.others
    except (Stopped, KeyboardInterrupt, MemoryError) as error:
        outcome, others = solve.answering.first.stopped(), list(solve.answering.others)
        status, message = solve.ended_by(error, outcome, len(others))

    solutions = [] if outcome.best is None else solve.solutions([outcome.best[1], *others])
    weight, kernel = solutions[0].weight if solutions else None, outcome.kernel_seconds
    proved = status in (Status.OPTIMAL, Status.INFEASIBLE)
    stats = {
        "sets_in": instance.sets_in,
        "sets_after_kernel": len(instance.family),
        **outcome.stats,
        "proved_by": outcome.proved_by if proved else None,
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
        bound=weight if proved else _shown_bound(solve.weights, outcome.bound, weight),
        kind=instance.kind,
        sets=solutions[0].sets if solutions else (),
        solutions=None if options.top is None else tuple(solutions),
        stats=stats,
        notices=instance.notices,
    )


class _Solve:
    """`run` goes under the guard. The other methods may be called while it is still running."""

    def __init__(self, instance: Instance, options: Options, runner: Runner, control: Control) -> None:
        self.instance, self.options, self.control = instance, options, control
        self.weights = Weights(instance, -1 if options.minimize else 1, control.check)
        self.answering = Answering(self.weights, options, runner, control)
        self.subproblem: Subproblem | None = None

    @property
    def is_small(self) -> bool:
        """Whether all but the steps takes no time. They then guard themselves, and a tiny solve, which the
        first step ends, is spared a thread that would cost half as much as the rest."""
        is_plain = self.options.method == "auto" and _ONLY_STEPS_SEARCH.allows(self.options)
        return is_plain and len(self.instance.family.members) <= _FEW_MEMBERS

    def run(self) -> Ending:
        instance, options, answering = self.instance, self.options, self.answering
        _check_method(instance, options)
        try:
            self.subproblem = subproblem = Subproblem.of(instance, options)
            self.control.describe = partial(_figures, answering)
            answering.run(subproblem)
        except Contradiction as error:
            answering.first.outcome.proved_by = "count"
            return Status.INFEASIBLE, str(error)
        outcome = answering.first.outcome
        if outcome.best is None:
            return Status.INFEASIBLE, _explain(instance, subproblem, options)
        if not answering.proved:
            return self.ended_by(Stopped(Status.WITHIN_GAP), outcome, len(answering.others))
        if options.minimize and not len(outcome.best[1]) and options.p != 0 and not options.most_sets:
            return Status.OPTIMAL, _NOTHING_CHOSEN + _COVER_ALL * _may_cover_all(instance, subproblem)
        return Status.OPTIMAL, None

    def ended_by(self, error: BaseException, outcome: ExactIncumbent, others: int) -> Ending:
        """The status and the message of a solve that ended early. `outcome` gets a bound if it has none."""
        answering, top = self.answering, self.options.top or 1
        status, message = ending(error)
        # With --most-sets there is no bound until the count is proved.
        if outcome.bound is None and self.subproblem is not None and not self.options.most_sets:
            outcome.bound = plain_bound(self.weights, self.subproblem)
        if top == 1 and outcome.best is not None and outcome.best[0] == outcome.bound:
            outcome.proved_by = BY_BOUND
            return Status.OPTIMAL, None
        if answering.ranking and status != Status.WITHIN_GAP and others + 1 < top:
            found = f"{others + 1:,} of the {top:,} that --top asks for"
            message = f"The best packing is settled, but only {found} were found. {message or ''}".strip()
        return status, message

    def solutions(self, packings: list[I64]) -> list[Solution]:
        """The packings, checked and best first. Within a gap or the tolerance they come in another order."""
        assert self.subproblem is not None
        sizes, cover = list(map(len, packings)), self.subproblem.cover
        rows, borders = np.concatenate(packings), np.cumsum([0, *sizes])
        exact, solutions = checked_solutions(self.instance, self.options, rows, borders, cover)
        order = sorted(range(len(packings)), key=exact.__getitem__, reverse=not self.options.minimize)
        if self.options.most_sets:
            order.sort(key=sizes.__getitem__, reverse=True)
        return [solutions[at] for at in order]


def blank_result(options: Options, status: Status, message: str | None) -> Result:
    """A result that has the question, and no packing."""
    asked = options.record()[0] | {"kind": options.kind or "packing"}
    solutions = None if options.top is None else ()
    return Result(status=status, weight=None, bound=None, solutions=solutions, message=message, **asked)


def ending(error: BaseException) -> Ending:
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


def _may_cover_all(instance: Instance, subproblem: Subproblem) -> bool:
    """Whether counting leaves it open that all members can be covered."""
    family, cover = subproblem.family, instance.to_cover(ALL, ())[0]
    if instance.rules is not None:
        return False
    return cover is not None and uncoverable(family, cover) is None and miscounted(family, cover) is None


def _shown_bound(weights: Weights, bound: Fraction | None, weight: Number | None) -> Number | None:
    if bound is None:
        return None
    shown = with_constant(weights.instance, weights.as_bound(bound))
    # The total of floats is itself rounded.
    return (
        weight if weight is not None and (weight > shown if weights.sign > 0 else weight < shown) else shown
    )


def _figures(answering: Answering) -> str:
    outcome, weights = answering.first.stopped(), answering.weights
    if outcome.best is None or outcome.bound is None:
        return ""
    best = with_constant(weights.instance, weights.instance.total(outcome.best[1]))
    return f"; best {best}, bound {_shown_bound(weights, outcome.bound, best)}"


def _explain(instance: Instance, subproblem: Subproblem, options: Options) -> str:
    left_by = ["--require and --forbid"] * bool(options.require or options.forbid)
    left_by += ["the infinite weights"] * (instance.scale.infinite is not None)
    among = f" among those that {' and '.join(left_by)} leave" if left_by else ""
    if instance.rules is not None:
        from packing_dist.solving.unmet import why_unmet

        return f"No choice of sets{among} keeps the rules: {why_unmet(instance, subproblem)}."
    if subproblem.cover is not None:
        count = "" if options.p is None else f"{'' if subproblem.exact else 'up to '}{subproblem.p:,} "
        reason = why_no_cover(subproblem.family, subproblem.cover, instance.named)
        return f"No {count}disjoint sets{among} cover all that they must: {reason}."
    complete = len(instance.family) == instance.sets_in and not instance.stored
    family = subproblem.without(np.fromiter(instance.memberless, np.int64)).family
    p = subproblem.p - (len(subproblem.family) - len(family))
    reason = why_infeasible(family, p, instance.named, complete)
    if p < subproblem.p:
        reason = f"beside the sets without members {p:,} more are needed, and among those {reason}"
    return f"There are no {subproblem.p:,} disjoint sets{among}: {reason}."
