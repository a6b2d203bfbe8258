"""Scatter plots as inline SVG, so that the report needs no script and no other file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 480, 320, 74, 456, 14, 270


class Point(NamedTuple):
    x: float
    y: float
    status: str
    label: str


@dataclass(frozen=True)
class _Axis:
    ticks: Sequence[float]
    logarithmic: bool

    def share(self, value: float) -> float:
        """Where a value lies between the first tick (0) and the last (1)."""
        low, high, at = (
            math.log(v) if self.logarithmic else v for v in (self.ticks[0], self.ticks[-1], value)
        )
        return (at - low) / (high - low)


def _decades(values: Sequence[float]) -> _Axis:
    low = math.floor(math.log10(min(values)))
    high = max(math.ceil(math.log10(max(values))), low + 1)
    return _Axis([10.0**power for power in range(low, high + 1)], True)


def _whole_numbers(values: Sequence[float]) -> _Axis:
    low, high = max(int(min(values)) - 1, 0), int(max(values)) + 1
    step = math.ceil((high - low) / 10)
    return _Axis(range(low, high + step, step), False)


def _tick(value: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:f}".rstrip("0").rstrip(".")


def scatter(points: Sequence[Point], x_title: str, y_title: str, *, whole_x: bool = False) -> str:
    """Both axes are logarithmic, and need positive values, unless `whole_x`."""
    across = (_whole_numbers if whole_x else _decades)([point.x for point in points])
    up = _decades([point.y for point in points])

    def x(value: float) -> str:
        return f"{_LEFT + across.share(value) * (_RIGHT - _LEFT):.1f}"

    def y(value: float) -> str:
        return f"{_BOTTOM - up.share(value) * (_BOTTOM - _TOP):.1f}"

    shapes = [
        f'<path d="M{x(tick)} {_TOP}V{_BOTTOM}"/><text x="{x(tick)}" y="{_BOTTOM + 18}">{_tick(tick)}</text>'
        for tick in across.ticks
    ]
    shapes += [
        f'<path d="M{_LEFT} {y(tick)}H{_RIGHT}"/>'
        f'<text class="up" x="{_LEFT - 6}" y="{y(tick)}" dy="4">{_tick(tick)}</text>'
        for tick in up.ticks
    ]
    shapes += [
        f'<circle class="{escape(point.status)}" cx="{x(point.x)}" cy="{y(point.y)}" r="3.5">'
        f"<title>{escape(point.label)}</title></circle>"
        for point in points
    ]
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{y_title} against {x_title}">'
        f'{"".join(shapes)}<text x="{(_LEFT + _RIGHT) / 2}" y="{_HEIGHT - 8}">{x_title}</text>'
        f'<text transform="translate(12 {(_TOP + _BOTTOM) / 2}) rotate(-90)">{y_title}</text></svg>'
    )
