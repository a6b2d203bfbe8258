"""HiGHS or CP-SAT in a child process, which answers each instance with its optimum and the time taken.

The time includes building the model.
"""

import sys
import time
from functools import partial
from typing import Any

import numpy as np

from benchmarks.peers import Sets, cp_sat, highs
from benchmarks.shapes.drawing import Drawn
from packing_dist.core.child import serve


def _optimum(solver: Any, drawn: Drawn, deadline: float) -> int | None:
    """For the most sets it solves twice: for the count, and then for the weight."""
    asked, sign = drawn.asked, -1 if drawn.asked.get("minimize") else 1
    offsets, members = np.cumsum([0, *map(len, drawn.sets)]), np.concatenate(drawn.sets)
    cover = members if "cover" in asked else asked.get("cover_members", ())
    sets = partial(Sets, offsets, members, cover=cover, at_most=asked.get("at_most", False))
    weights, p = sign * np.array(drawn.weights), asked.get("p")
    if asked.get("most_sets"):
        p = solver(sets(np.ones_like(weights), None), deadline)
        if (weights == weights[0]).all():
            return p * drawn.weights[0]
    best = solver(sets(weights, p), deadline)
    return None if best is None else sign * best


def main(name: str) -> None:
    requests, send = serve()
    for drawn, seconds, one_thread in requests:
        solver = highs if name == "HiGHS" else partial(cp_sat, workers=1 if one_thread else 8)
        clock = time.process_time if one_thread else time.perf_counter
        started = clock()
        try:
            weight, finished = _optimum(solver, drawn, time.perf_counter() + seconds), True
        except TimeoutError:
            weight, finished = None, False
        send("done", (clock() - started, finished, weight))


if __name__ == "__main__":
    main(sys.argv[1])
