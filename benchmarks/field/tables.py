"""The runs as tables. A ratio that rests on a peer's time-out is marked as "at least"."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import geometric_mean

from benchmarks.field.cases import HARD, OPEN, OURS, POLYNOMIAL, PROVED, Case
from benchmarks.field.measure import LIMIT
from benchmarks.field.runs import Run, Runs
from benchmarks.figures import duration, factor, span, table

GENERAL = ("HiGHS", "CP-SAT")


@dataclass(frozen=True)
class Row:
    """A case with all its runs."""

    case: Case
    runs: dict[str, Run]

    @property
    def ours(self) -> Run:
        return self.runs[OURS]

    def best(self, prefix: str = "") -> Run:
        """The fastest proof by a peer whose name starts so; or else the time-out that was given longest."""
        runs = [run for name, run in self.runs.items() if name != OURS and name.startswith(prefix)]
        proofs = [run for run in runs if run.proved]
        return min(proofs, key=lambda run: run.seconds) if proofs else max(runs, key=lambda run: run.seconds)

    def ratio(self, whole: bool = False) -> float:
        """How many times faster we are: warm, or as whole processes."""
        peer = self.best()
        if not whole:
            return peer.seconds / self.ours.seconds
        return (peer.process_seconds if peer.proved else peer.seconds) / self.ours.process_seconds


def complete_rows(cases: Sequence[Case], runs: Runs) -> list[Row]:
    ready = [case for case in cases if all((case.name, solver) in runs for solver in case.solvers)]
    return [Row(case, {solver: runs[case.name, solver] for solver in case.solvers}) for case in ready]


def with_goal(rows: Sequence[Row], *goals: str) -> list[Row]:
    return [row for row in rows if row.case.goal in goals]


def mean_ratio(rows: Sequence[Row], whole: bool = False) -> str:
    """Two time-outs have no ratio. Ours alone counts as its limit, which flatters us, so it is named."""
    rows = [row for row in rows if row.ours.proved or row.best().proved]
    if not rows:
        return ""
    lost = sum(not row.ours.proved for row in rows)
    at_least = not lost and not all(row.best().proved for row in rows)
    return factor(geometric_mean(row.ratio(whole) for row in rows), at_least) + f", with {lost} lost" * (
        lost > 0
    )


def _time(run: Run, whole: bool = False) -> str:
    return (
        duration(run.process_seconds if whole else run.seconds) if run.proved else f"over {run.seconds:g} s"
    )


def figure(value: float | None) -> str:
    return (
        "none" if value is None else f"{value:,.0f}" if value >= 1e5 else f"{value:,.1f}".removesuffix(".0")
    )


def headline(rows: Sequence[Row]) -> str:
    header = ["collection", "cases", "we prove", "HiGHS or CP-SAT prove", "our time, warm", "as a process"]
    groups: dict[str, list[Row]] = {}
    for row in with_goal(rows, PROVED, HARD):
        groups.setdefault(row.case.collection, []).append(row)
    lines = []
    for name, group in groups.items():
        ours = [row.ours for row in group if row.ours.proved]
        counts = len(group), len(ours), sum(row.best().proved for row in group)
        times = span([run.seconds for run in ours]), span([run.process_seconds for run in ours])
        lines.append([name, *counts, *times, mean_ratio(group), mean_ratio(group, whole=True)])
    return table([*header, "times faster, warm", "as a process"], lines)


def proofs(rows: Sequence[Row]) -> str:
    header = ["case", "goal", "we, warm", "as a process", *GENERAL, "times faster, warm", "as a process"]
    return table(
        header,
        (
            [row.case.name, row.case.goal, _time(row.ours), _time(row.ours, whole=True)]
            + [_time(row.best(peer)) for peer in GENERAL]
            + [mean_ratio([row]), mean_ratio([row], whole=True)]
            for row in with_goal(rows, PROVED, HARD)
        ),
    )


def open_cases(rows: Sequence[Row]) -> str:
    """The packing and the bound at the last moment."""
    lines = []
    for row in with_goal(rows, OPEN):
        ends = [row.case, *(row.runs[solver].at(LIMIT) for solver in (OURS, *GENERAL))]
        chils = row.runs["CHILS"].at(LIMIT).weight
        pairs = (f"{figure(end.weight)} / {figure(end.bound)}" for end in ends)
        lines.append([row.case.name, *pairs, "too large" if chils is None else figure(chils)])
    return table(["case", "listed", "we", *GENERAL, "CHILS"], lines)


def polynomial_cases(rows: Sequence[Row]) -> str:
    return table(
        ["case", "we, warm", "as a process", "SciPy's", "warm"],
        (
            [
                row.case.name,
                _time(row.ours),
                _time(row.ours, True),
                f"`{row.case.solvers[1]}`",
                _time(row.best()),
            ]
            for row in with_goal(rows, POLYNOMIAL)
        ),
    )
