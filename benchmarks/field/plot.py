"""The packing and the bound against time, on each open case."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks.field.cases import OURS
from benchmarks.field.measure import LIMIT
from benchmarks.field.tables import Row
from benchmarks.figures import pyplot, save

_COLOURS = {OURS: "#1f6fb2", "HiGHS": "#d9822b", "CP-SAT": "#3a9a5c", "CHILS": "#8d5bb5"}
_COLUMNS = 3
_EARLIEST = 0.1


def plot(rows: Sequence[Row], path: Path) -> None:
    """Each case has two panels, since a bound may be twice the packings, which differ by a per cent."""
    bands = math.ceil(len(rows) / _COLUMNS)
    figure = pyplot().figure(figsize=(10, 2.9 * bands + 0.4), layout="constrained")
    grid = figure.add_gridspec(bands, _COLUMNS)
    lines = {}
    for number, row in enumerate(rows):
        above, below = grid[divmod(number, _COLUMNS)].subgridspec(2, 1, hspace=0).subplots(sharex=True)
        above.set_title(row.case.name, fontsize=10)
        _panel(above, row, "bound")
        lines |= _panel(below, row, "weight")
        below.set_xticks([0.1, 1, 5, 15], ["0.1", "1", "5", "15 s"])
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=len(lines), frameon=False)
    save(figure, path)


def _panel(axis: Any, row: Row, part: str) -> dict[str, Any]:
    """Figures in per cent of the listed packing. The scale leaves out what is far worse than the best."""
    lines, ends = {}, [100 * getattr(row.case, part) / row.case.weight]
    lines["listed"] = axis.axhline(ends[0], color="black", linewidth=0.7, linestyle=":")
    for solver, run in row.runs.items():
        moments = [*(point.seconds for point in run.trace), LIMIT * 1.1]
        known = [(at, getattr(run.at(at, grace=0), part)) for at in sorted(moments)]
        if points := [(at, 100 * value / row.case.weight) for at, value in known if value is not None]:
            style = {"linewidth": 2, "marker": "o", "markersize": 3, "zorder": 3} if solver == OURS else {}
            (lines[solver],) = axis.step(
                *zip(*points, strict=True), where="post", color=_COLOURS[solver], **style
            )
            ends += [points[-1][1], *([points[0][1]] if solver == OURS else [])]
    low, high = min(ends), max(ends)
    low, high = (max(low, high - 20), high) if part == "weight" else (low, min(high, 2 * low))
    margin = max(0.15 * (high - low), 0.3)
    axis.set(xscale="log", xlim=(_EARLIEST, LIMIT * 1.1), ylim=(low - margin, high + margin))
    axis.set_ylabel("bound, %" if part == "bound" else "packing, %", fontsize=8)
    axis.tick_params(labelsize=8)
    axis.minorticks_off()
    axis.grid(color="#e4e4e4")
    return lines
