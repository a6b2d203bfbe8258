"""The comparison as tables and a plot. A ratio that rests on a peer's time-out is marked as "at least"."""

import csv
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import geometric_mean

from benchmarks.figures import duration, factor, pyplot, save, span, table
from benchmarks.measure import Run

GENERAL = ("highs", "cp-sat", "cp-sat-8")
EXPERT = ("expert",)
#: An earlier version of our own. Up to `_NOISE` times its time counts as no slower.
BASELINE, _NOISE = ("baseline",), 1.25
#: The solvers of the data file. Of several runs it keeps the best.
_SOLVERS = {
    "packing-dist": ("ours",),
    "baseline": BASELINE,
    "HiGHS": GENERAL[:1],
    "CP-SAT": GENERAL[1:],
    "expert": EXPERT,
}


@dataclass(frozen=True)
class Row:
    family: str
    name: str
    p: int | None
    sets: int
    runs: dict[str, Run]

    @property
    def ours(self) -> Run:
        return self.runs["ours"]

    @property
    def title(self) -> str:
        return f"{self.name}, " + ("no p" if self.p is None else f"p={self.p}")

    def best(self, peers: Sequence[str]) -> Run:
        return min((self.runs[peer] for peer in peers), key=lambda run: (not run.finished, run.seconds))

    def ratio(self, peers: Sequence[str]) -> float:
        return self.best(peers).seconds / self.ours.seconds


def is_large(sets: int, p: int | None) -> bool:
    """Whether a case falls under the target of a hundredfold lead."""
    return sets >= 10_000 and p is not None and p <= 20


def _time(run: Run) -> str:
    return duration(run.seconds) if run.finished else f"time-out at {run.seconds:g} s"


def _decided(rows: Iterable[Row], peers: Sequence[str]) -> list[Row]:
    """Two time-outs have no ratio."""
    return [row for row in rows if row.ours.finished or row.best(peers).finished]


def _mean(rows: Sequence[Row], peers: Sequence[str]) -> str:
    rows = _decided(rows, peers)
    at_least = not all(row.best(peers).finished for row in rows)
    return factor(geometric_mean(row.ratio(peers) for row in rows), at_least)


def _worst(rows: Sequence[Row], peers: Sequence[str]) -> str:
    row = min(_decided(rows, peers), key=lambda row: row.ratio(peers))
    return factor(row.ratio(peers), not row.best(peers).finished)


def _by_family(rows: Iterable[Row]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row.family, []).append(row)
    return groups


def _span(rows: Sequence[Row]) -> str:
    times = sorted(row.ours.seconds for row in rows if row.ours.finished)
    return span(times) + (f"; {len(rows) - len(times)} timed out" if len(times) < len(rows) else "")


def families(rows: Sequence[Row]) -> str:
    header = ["family", "cases", "our time", "vs HiGHS or CP-SAT", "worst case", "vs expert", "worst case"]
    figures = [(figure, peers) for peers in (GENERAL, EXPERT) for figure in (_mean, _worst)]
    return table(
        header,
        (
            [family, len(group), _span(group), *(figure(group, peers) for figure, peers in figures)]
            for family, group in _by_family(rows).items()
        ),
    )


def targets(rows: Sequence[Row]) -> str:
    lines = []

    def each(
        target: str, group: Sequence[Row], measured: Callable[[], str], met: Callable[[Row], bool]
    ) -> None:
        if group:
            missed = [row for row in group if not (row.ours.finished and met(row))]
            verdict = "; ".join(f"{row.title} ({_time(row.ours)})" for row in missed)
            lines.append(
                [target, measured(), f"missed on {verdict}" if missed else f"met on all {len(group)}"]
            )

    def speed_up(target: str, group: Sequence[Row], peers: Sequence[str], lead: int) -> None:
        each(
            target,
            group,
            lambda: f"mean {_mean(group, peers)}, worst {_worst(group, peers)}",
            lambda row: row.ratio(peers) >= lead,
        )

    large = [row for row in rows if is_large(row.sets, row.p)]
    for family, group in _by_family(large).items():
        speed_up(f"100 times HiGHS and CP-SAT at 10^4 sets or more, p ≤ 20: {family}", group, GENERAL, 100)
    overall = geometric_mean(
        geometric_mean(r.ratio(EXPERT) for r in _decided(g, EXPERT)) for g in _by_family(rows).values()
    )
    measured = factor(overall, not all(row.best(EXPERT).finished for row in rows))
    lines.append(
        ["5 times the expert's recipe, mean of the families", measured, "met" if overall >= 5 else "missed"]
    )
    for side in ("20^3", "26^3"):
        dense = [row for row in rows if row.name.startswith(side)]
        speed_up(f"20 times HiGHS on dense {side}", dense, ["highs"], 20)
    peers = GENERAL + EXPERT
    each(
        "Never more than 1.5 times the best peer plus 0.2 s",
        _decided(rows, peers),
        lambda: f"worst speed-up over the best peer {_worst(rows, peers)}",
        lambda row: row.ours.seconds <= 1.5 * row.best(peers).seconds + 0.2,
    )
    hard = [row for row in rows if row.family in ("hubs", "additive") and (row.sets, row.p) == (100_000, 30)]
    each(
        "Hubs and additive, 10^5 sets, p=30 in a minute",
        hard,
        lambda: _span(hard),
        lambda r: r.ours.seconds < 60,
    )
    if compared := [row for row in rows if "baseline" in row.runs]:
        lines.append(_against_baseline(compared))
    return table(["target", "measured", "verdict"], lines)


def _against_baseline(rows: Sequence[Row]) -> list[str]:
    groups = _by_family(rows).items()
    ratios = {family: geometric_mean(1 / row.ratio(BASELINE) for row in group) for family, group in groups}
    slower = "; ".join(f"{family} ({ratio:.2f})" for family, ratio in ratios.items() if ratio > _NOISE)
    return [
        f"No family takes over {_NOISE} times the baseline's time",
        f"{min(ratios.values()):.2f} to {max(ratios.values()):.2f} times",
        f"missed on {slower}" if slower else f"met on all {len(ratios)}",
    ]


def read_cases(path: Path) -> dict[tuple[str, str, int | None], Row]:
    """The rows that `write_cases` wrote, by family, name and p."""
    stored: dict[tuple[str, str, int | None], Row] = {}
    with path.open(newline="") as file:
        for line in csv.DictReader(file):
            figures = (float(line[name] or 0) for name in ("seconds", "process_seconds", "megabytes"))
            weight = int(line["weight"]) if line["weight"] else None
            run = Run(*figures, line["finished"] == "True", weight, line["proved_by"] or None)
            name, _, count = line["case"].rpartition(", ")
            key = line["family"], name, None if count == "no p" else int(count.removeprefix("p="))
            row = stored.setdefault(key, Row(*key, int(line["sets"]), {}))
            row.runs.update(dict.fromkeys(_SOLVERS[line["solver"]], run))
    return stored


def write_cases(rows: Sequence[Row], path: Path) -> None:
    """A line for each case and solver. After a time-out, `seconds` is the limit."""
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        figures = ["finished", "seconds", "process_seconds", "megabytes", "proved_by", "weight"]
        writer.writerow(["family", "case", "sets", "solver", *figures])
        for row, (solver, names) in product(rows, _SOLVERS.items()):
            if names[0] not in row.runs:
                continue
            run = row.best(names)
            whole = f"{run.process_seconds:.1f}" if run.finished and run.process_seconds else ""
            cells = [run.finished, f"{run.seconds:.3g}", whole, round(run.megabytes) or "", run.proved_by]
            writer.writerow(
                [row.family, row.title, row.sets, solver, *cells, run.weight if run.finished else None]
            )


def plot(rows: Sequence[Row], path: Path) -> None:
    figure, axes = pyplot().subplots(1, 2, figsize=(9.5, 4.2), sharey=True, sharex=True, layout="constrained")
    names = list(_by_family(rows))
    titles = "Against the better of HiGHS and CP-SAT", "Against the expert's recipe"
    for axis, peers, title in zip(axes, (GENERAL, EXPERT), titles, strict=True):
        for finished, marker, colour, label in (
            (True, "o", "#1f6fb2", "peer finished"),
            (False, ">", "#d9822b", "peer timed out: at least"),
        ):
            some = [r for r in _decided(rows, peers) if r.best(peers).finished == finished]
            points = [r.ratio(peers) for r in some], [names.index(r.family) for r in some]
            axis.scatter(*points, marker=marker, color=colour, alpha=0.75, label=label, zorder=3)
        axis.axvline(1, color="black", linewidth=0.8)
        axis.set(xscale="log", title=title, xlabel="times faster (warm, in process)")
        axis.xaxis.set_major_formatter("{x:,g}")
        axis.grid(color="#e4e4e4")
    axes[0].set_yticks(range(len(names)), names)
    axes[0].invert_yaxis()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    save(figure, path)
