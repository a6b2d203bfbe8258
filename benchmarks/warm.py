"""Our own warm time. As a script, ``warm.py FILE.parquet JSON``, it times the version on the path."""

import json
import statistics
import sys
import time
from typing import Any

import pyarrow.parquet as pq

import packing_dist

OUR_LIMIT = 60


def warm_solve(data: Any, count_reading: bool = True, **keywords: Any) -> tuple[float, packing_dist.Result]:
    """The median of five solves, or of fewer once they total 2 s; and the result."""
    times: list[float] = []
    began = time.perf_counter()
    while len(times) < 5 and (started := time.perf_counter()) - began < 2:
        result = packing_dist.solve(data, **keywords)
        reading = 0 if count_reading else result.stats["seconds"]["read"]
        times.append(time.perf_counter() - started - reading)
    return statistics.median(times), result


if __name__ == "__main__":
    sets, asked = pq.read_table(sys.argv[1]), json.loads(sys.argv[2])
    packing_dist.solve(sets, time_limit=0.5, **asked)  # Loads the compiled code.
    seconds, answer = warm_solve(sets, time_limit=OUR_LIMIT, **asked)
    print(json.dumps([seconds, answer.status, answer.weight]))
