"""One solver's run on one case, and the data file that holds them all."""

import json
import math
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from packing_dist.formats.files.atomic import write_text

#: What any solver has this long after a moment still counts for it, since a limit takes time to act.
_GRACE_SECONDS = 0.25


class Point(NamedTuple):
    seconds: float
    weight: float | None
    bound: float | None


@dataclass(frozen=True)
class Run:
    """`seconds` is the warm time to a proof, or else the limit. `trace` has what was known, and when."""

    seconds: float
    proved: bool
    trace: list[Point]
    process_seconds: float | None = None
    megabytes: float | None = None
    #: Further figures, such as the step that gave the proof.
    notes: dict[str, object] = field(default_factory=dict)

    def at(self, seconds: float, grace: float = _GRACE_SECONDS) -> Point:
        """The heaviest packing and the lowest bound that were known by then."""
        known = [point for point in self.trace if point.seconds <= seconds + grace]
        weight = max((point.weight for point in known if point.weight is not None), default=None)
        return Point(
            seconds, weight, min((point.bound for point in known if point.bound is not None), default=None)
        )

    def thinned(self, ratio: float, moments: tuple[float, ...]) -> "Run":
        """With points that are about `ratio` apart in time, and the same figures at the `moments`."""
        latest = {}
        for point in self.trace:
            after = sum(point.seconds > moment + _GRACE_SECONDS for moment in moments)
            latest[int(math.log(max(point.seconds, 1e-3), ratio)), after] = point.seconds
        return replace(self, trace=[self.at(end, grace=0) for end in latest.values()])


#: By the names of the case and the solver.
Runs = dict[tuple[str, str], Run]


def load(path: Path) -> Runs:
    runs = {}
    for line in map(json.loads, path.read_text().splitlines() if path.exists() else []):
        key, trace = (line.pop("case"), line.pop("solver")), [Point(*point) for point in line.pop("trace")]
        runs[key] = Run(trace=trace, **line)
    return runs


def store(runs: Runs, path: Path) -> None:
    """A line of JSON for each run."""
    lines = ({"case": case, "solver": solver, **asdict(runs[case, solver])} for case, solver in sorted(runs))
    write_text(path, "".join(json.dumps(line) + "\n" for line in lines))
