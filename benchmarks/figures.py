"""How the comparisons print tables, times and ratios, and save their plots."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any


def table(header: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    """A Markdown table. A line, or the header, may also be one text with " | " between its cells."""
    header, *lines = (line.split(" | ") if isinstance(line, str) else line for line in (header, *lines))
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in [header, ["---"] * len(header), *lines])


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def span(times: Sequence[float]) -> str:
    """From the shortest to the longest."""
    return " to ".join(dict.fromkeys(map(duration, (min(times), max(times))))) if times else ""


def factor(ratio: float, at_least: bool = False) -> str:
    digits = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.1f}" if ratio >= 0.5 else f"{ratio:.2g}"
    return "≥ " * at_least + digits


def pyplot() -> Any:
    import matplotlib

    matplotlib.use("svg")
    import matplotlib.pyplot as plt

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "packing-dist", "font.size": 10})
    return plt


def save(figure: Any, path: Path) -> None:
    figure.savefig(path, metadata={"Date": None} if path.suffix == ".svg" else None)
