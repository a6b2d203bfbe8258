"""A verdict on each target. Each is judged on the cases that have all their runs."""

import math
from collections.abc import Callable, Iterator, Sequence
from statistics import geometric_mean

from benchmarks.field import cases
from benchmarks.field.measure import LIMIT
from benchmarks.field.peers import MOMENTS
from benchmarks.field.tables import GENERAL, Row, mean_ratio, with_goal
from benchmarks.figures import duration, factor, span, table

#: Hard cases on which a specialist needs well under a second.
_WITHIN_A_SECOND = ("in401", "pb_1000rnd0100", "pb_500rnd1700")
#: Relative. A peer's figure is a float, so a difference this small is none.
_EQUAL = 1e-7

Line = tuple[str, str, str]


def targets(rows: Sequence[Row]) -> str:
    lines: list[Line] = []
    for goal, judge in (
        (cases.PROVED, _proved),
        (cases.HARD, _hard),
        (cases.OPEN, _open),
        (cases.POLYNOMIAL, _polynomial),
        (cases.SCALING, _scaling),
    ):
        if group := with_goal(rows, goal):
            lines += judge(group)
    return table(["target", "measured", "verdict"], lines)


def _verdict(rows: Sequence[Row], miss: Callable[[Row], str | None]) -> str:
    """`miss` says by what a case misses the target, if it does."""
    misses = "; ".join(f"{row.case.name} ({how})" for row in rows if (how := miss(row)))
    return f"missed on {misses}" if misses else f"met on all {len(rows)}"


def _met(met: bool) -> str:
    return "met" if met else "missed"


def _slower_than(row: Row, seconds: float) -> str | None:
    if not row.ours.proved:
        return "not proved"
    return duration(row.ours.seconds) if row.ours.seconds > seconds else None


def _proved(rows: Sequence[Row]) -> Iterator[Line]:
    met = all(row.ours.proved for row in rows) and geometric_mean(row.ratio() for row in rows) >= 30
    unsure = not met and mean_ratio(rows).startswith("≥")
    verdict = "not shown within the peers' time limit" if unsure else _met(met)
    measured = f"{mean_ratio(rows)} on {len(rows)} cases; as processes {mean_ratio(rows, whole=True)}"
    yield "`proved`: 30 times faster than the better of HiGHS and CP-SAT", measured, verdict
    worst = min(rows, key=Row.ratio)
    verdict = _verdict(rows, lambda row: _slower_than(row, row.best().seconds))
    yield "`proved`: none slower", f"worst {factor(worst.ratio())}, on {worst.case.name}", verdict


def _hard(rows: Sequence[Row]) -> Iterator[Line]:
    quick = [row for row in rows if row.case.name in _WITHIN_A_SECOND]
    for name, group, seconds in ("each", rows, LIMIT), (", ".join(_WITHIN_A_SECOND), quick, 1):
        if group:
            times = span([row.ours.seconds for row in group if row.ours.proved])
            verdict = _verdict(group, lambda row, seconds=seconds: _slower_than(row, seconds))
            yield f"`hard`: {name} proved within {seconds} s", times, verdict


def _deficit(part: str, ours: float | None, theirs: float | None) -> float:
    """By what share our `part`, the weight or the bound, is worse than theirs. Negative if it is better."""
    if ours is None or not theirs:
        return math.inf if theirs else -math.inf
    return (theirs - ours if part == "weight" else ours - theirs) / theirs


def _share(deficit: float) -> str:
    if math.isinf(deficit):
        return "none" if deficit > 0 else "the peer has none"
    return (
        "equal"
        if abs(deficit) <= _EQUAL
        else f"{100 * abs(deficit):.2g}% {'worse' if deficit > 0 else 'better'}"
    )


def _open(rows: Sequence[Row]) -> Iterator[Line]:
    for part, name, allowed in ("weight", "packing", 0.005), ("bound", "bound", 0.01):
        deficits = {
            row.case.name: _deficit(part, getattr(row.ours.at(LIMIT), part), getattr(row.case, part))
            for row in rows
        }
        misses = {case: _share(deficit) for case, deficit in deficits.items() if deficit > allowed}
        yield (
            f"`open`: at {LIMIT} s the {name} is within {allowed:.1%} of the listed one",
            f"worst: {_share(max(deficits.values()))}",
            _verdict(rows, lambda row, misses=misses: misses.get(row.case.name)),
        )
    yield _no_worse(rows, "weight", GENERAL)
    yield _no_worse(rows, "bound", GENERAL)
    if comparable := [row for row in rows if row.runs["CHILS"].trace]:
        yield _no_worse(comparable, "weight", ["CHILS"])


def _no_worse(rows: Sequence[Row], part: str, peers: Sequence[str]) -> Line:
    def deficit(row: Row, moment: float) -> float:
        ours = getattr(row.ours.at(moment), part)
        return max(_deficit(part, ours, getattr(row.runs[peer].at(moment), part)) for peer in peers)

    def miss(row: Row) -> str:
        return ", ".join(
            f"{_share(deficit(row, at))} at {at} s" for at in MOMENTS if deficit(row, at) > _EQUAL
        )

    held = sum(deficit(row, moment) <= _EQUAL for row in rows for moment in MOMENTS)
    name, theirs = "packing" if part == "weight" else part, " or ".join(f"{peer}'s" for peer in peers)
    target = f"`open`: at {', '.join(map(str, MOMENTS))} s the {name} is no worse than {theirs}"
    return target, f"{held} of {len(rows) * len(MOMENTS)} comparisons", _verdict(rows, miss)


def _polynomial(rows: Sequence[Row]) -> Iterator[Line]:
    for row in rows:
        allowed, words = (3, "within 3 times") if row.case is cases.ASSIGNMENT else (1, "no slower than")
        met = row.ours.proved and 1 / row.ratio() <= allowed
        yield (
            f"{row.case.name}: {words} `{row.case.solvers[1]}`",
            f"{1 / row.ratio():.2f} times its time" if row.ours.proved else "not proved",
            _met(met),
        )


def _scaling(rows: Sequence[Row]) -> Iterator[Line]:
    for row in rows:
        sync, one, two = (row.runs[name] for name in (cases.WIDTH, cases.ONE_THREAD, cases.TWO_THREADS))
        width, gain = sync.notes["width"], one.seconds / two.seconds
        proved = all(run.proved for run in row.runs.values())
        void = None if proved and one.seconds > 10 else "not shown: the search must end, and take over 10 s"
        yield f"{row.case.name}: a width of 16", f"{width:.1f}", void or _met(width >= 16)
        measured = f"{gain:.2f}: {duration(one.seconds)} and {duration(two.seconds)}"
        yield "The same: two threads give 1.7 times one", measured, void or _met(gain >= 1.7)
        answers = len({run.notes["sets"] for run in row.runs.values()})
        verdict = _met(answers == 1) if proved else "not shown: the search must end"
        yield (
            "The same: equal sets on `sync` and on 1 and 2 threads",
            f"different answers: {answers}",
            verdict,
        )
