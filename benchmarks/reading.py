"""Time and memory of reading, for every format, at two sizes a factor of ten apart. Needs Linux.

python -m benchmarks.reading [--publish] [--extremes | FORMAT ...]
"""

import argparse
import gzip
import json
import multiprocessing
import pickle
import platform
import re
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import pyarrow as pa
from pyarrow import feather, parquet

from benchmarks.publish import publish
from packing_dist.formats import ReadOptions, Source, read

SETS = 500_000
WORKBOOK_SETS = 50_000
#: Ten times the rows may cost this many times as much before the run fails.
WORST_GROWTH = 20
SMALL_SETS = 120
MATRIX_SIDE = 1_500
NAMES = ["a", "b", "c", "weight"]

Writer = Callable[[np.ndarray, Path], Any]


def random_rows(count: int) -> np.ndarray:
    """Triples and their weights. The universe grows with the count."""
    rng, third = np.random.default_rng(0), count // 30 + 1
    members = rng.integers(1, third + 1, (count, 3)) + third * np.arange(3)
    return np.column_stack([members, rng.integers(1, 1000, count)])


def lines(header: str, row: str, encode: Callable[[str], bytes] = str.encode) -> Writer:
    """A text file. The header gets the counts m and n, and each row a, b, c, the weight and its number."""

    def write(rows: np.ndarray, path: Path) -> None:
        body = (row.format(*cells, i) for i, cells in enumerate(rows.tolist()))
        start = [header.format(m=len(rows), n=rows[:, :3].max() + 1)] if header else []
        path.write_bytes(encode("\n".join([*start, *body, ""])))

    return write


def table(rows: np.ndarray) -> pa.Table:
    return pa.table(list(rows.T), names=NAMES)


def list_table(rows: np.ndarray) -> pa.Table:
    return pa.table({"members": rows[:, :3].tolist(), "weight": rows[:, 3]})


def workbook(rows: np.ndarray, path: Path) -> None:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [NAMES, *rows.tolist()]:
        sheet.append(row)
    book.save(path)


def records(rows: np.ndarray, path: Path) -> None:
    path.write_text(json.dumps(list_table(rows).to_pylist()))


def hif(rows: np.ndarray, path: Path) -> None:
    edges = [{"edge": i, "weight": weight} for i, weight in enumerate(rows[:, 3].tolist())]
    incidences = [{"edge": i, "node": node} for i, nodes in enumerate(rows[:, :3].tolist()) for node in nodes]
    path.write_text(json.dumps({"edges": edges, "incidences": incidences}))


def costs(rows: np.ndarray) -> np.ndarray:
    return rows[:, 3].reshape(-1, 10, 10)


def assignment(rows: np.ndarray, path: Path) -> None:
    np.savetxt(path, rows[:, 3], "%d", header=f"3\n{len(costs(rows))} 10 10", comments="")


def npy(rows: np.ndarray, path: Path) -> None:
    with path.open("wb") as file:
        np.save(file, costs(rows))


def held(make: Callable[[np.ndarray], Any], with_weights: bool = False) -> Writer:
    """Data that the measuring process holds before it starts to measure."""
    return lambda rows, path: path.with_suffix(".pickle").write_bytes(
        pickle.dumps((make(rows), rows[:, 3].copy() if with_weights else None))
    )


def polars_frame(rows: np.ndarray) -> Any:
    import polars

    return polars.from_arrow(table(rows))


HEADER, ROW = ",".join(NAMES), "{},{},{},{}"
FORMATS: dict[str, Writer] = {
    "CSV": lines(HEADER, ROW),
    "CSV, names and decimals": lines(HEADER, "item {},item {},item {},{}.25"),
    "CSV, gzip": lines(HEADER, ROW, lambda text: gzip.compress(text.encode(), 1)),
    "TSV, UTF-16": lines("\t".join(NAMES), "{}\t{}\t{}\t{}", lambda text: text.encode("utf-16")),
    "CSV, semicolons and decimal commas": lines(";".join(NAMES), "{};{};{};1.{:03},50"),
    "CSV, lists in a cell": lines("members,weight", '"[{}, {}, {}]",{}'),
    "CSV, a member a row": lines("set,member,weight", "{4},{0},{3}\n{4},{1},{3}\n{4},{2},{3}"),
    "Aligned columns": lines(" ".join(NAMES), "{:8}{:8}{:8}{:6}"),
    "xlsx": workbook,
    "Parquet": lambda rows, path: parquet.write_table(table(rows), path),
    "Parquet, list column": lambda rows, path: parquet.write_table(list_table(rows), path),
    "Arrow IPC": lambda rows, path: feather.write_feather(table(rows), path),
    "JSON": records,
    "JSON Lines": lines("", '{{"members": [{}, {}, {}], "weight": {}}}'),
    "HIF": hif,
    "hMETIS": lines("% triples\n{m} {n} 1", "{3} {0} {1} {2}"),
    "PACE": lines("p hs {n} {m}", "{} {} {}"),
    "CATS": lines("goods {n}\nbids {m}\ndummy 0\n", "{4} {3}.5 {0} {1} {2} #"),
    "Assignment, text": assignment,
    "Assignment, .npy": npy,
    "Arrow table": held(table),
    "pandas": held(lambda rows: table(rows).to_pandas()),
    "Polars": held(polars_frame),
    "NumPy": held(lambda rows: rows[:, :3].copy(), with_weights=True),
    "Python lists": held(lambda rows: rows[:, :3].tolist(), with_weights=True),
}


def _opened(path: Path) -> tuple[Any, Any]:
    return (path, None) if path.exists() else pickle.loads(path.with_suffix(".pickle").read_bytes())


def _megabytes(field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6


def measure(warm_up: Path, path: Path, count: int) -> tuple[float, float]:
    """In a new process: the best of three times in seconds, and the first reading's rise in peak memory."""
    data, weights = _opened(warm_up)
    read(data, weights=weights)
    data, weights = _opened(path)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before, seconds, peaks = _megabytes("VmRSS"), [], []
    while len(seconds) < 3 and sum(seconds) < 2:
        start = time.perf_counter()
        found = read(data, weights=weights).sets_in
        seconds.append(time.perf_counter() - start)
        peaks.append(_megabytes("VmHWM") - before)
        assert found == count, f"{found} sets were read, not {count}"
    return min(seconds), peaks[0]


def run(name: str) -> tuple[int, list[tuple[float, float]]]:
    large = WORKBOOK_SETS if name == "xlsx" else SETS
    results = []
    with tempfile.TemporaryDirectory() as folder:
        paths = {count: Path(folder, str(count)) for count in (200, large // 10, large)}
        for count, path in paths.items():
            FORMATS[name](random_rows(count), path)
        for count in (large // 10, large):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                results.append(pool.submit(measure, paths[200], paths[count], count).result())
    return large, results


def report(names: Iterable[str]) -> tuple[str, list[str]]:
    """The table of figures, and the formats whose cost grew too fast."""
    rows = [
        "| input | sets | ms | ms, a tenth of the sets | ratio | MB | MB, a tenth of the sets | ratio |",
        "| --- |" + " ---: |" * 7,
    ]
    too_fast = []
    for name in names:
        count, ((time_small, size_small), (time_large, size_large)) = run(name)
        slower, larger = time_large / time_small, size_large / max(size_small, 1)
        rows.append(
            f"| {name} | {count:,} | {time_large * 1e3:,.0f} | {time_small * 1e3:,.1f} | {slower:.1f} "
            f"| {size_large:,.0f} | {size_small:,.1f} | {larger:.1f} |"
        )
        print(rows[-1], flush=True)
        if max(slower, larger) > WORST_GROWTH:
            too_fast.append(name)
    return with_machine(rows), too_fast


def with_machine(rows: list[str]) -> str:
    machine = f"{psutil.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    return "\n".join([*rows, "", f"Machine: {machine}, pyarrow {pa.__version__}."])


def small_inputs() -> dict[str, Callable[[], Any]]:
    """Readings whose time is all overhead, as in a batch of thousands of files."""
    rows = random_rows(SMALL_SETS)

    def text(row: str) -> Callable[[], Any]:
        content = "\n".join([HEADER, *(row.format(*cells) for cells in rows.tolist()), ""]).encode()
        return lambda: read(Source("small.csv", content=content))

    return {
        "CSV": text(ROW),
        "CSV, names": text("item{},item{},item{},{}"),
        "Arrow table": partial(read, table(rows)),
        "Python lists": partial(read, rows[:, :3].tolist(), weights=rows[:, 3].tolist()),
    }


def matrices() -> dict[str, Callable[[], Any]]:
    import pandas

    floats = np.random.default_rng(0).random((MATRIX_SIDE, MATRIX_SIDE))
    forms = {
        "integers": (floats * 1000).astype(np.int64),
        "floats": floats,
        "floats, a tenth infinite": np.where(floats > 0.9, np.inf, floats),
        "floats in pandas": pandas.DataFrame(floats),
    }
    return {name: partial(read, data, ReadOptions(layout="matrix")) for name, data in forms.items()}


def extremes() -> str:
    rows = ["| input | ms |", "| --- | ---: |"]
    kinds = (
        (f"{SMALL_SETS} sets", small_inputs, 200),
        (f"{MATRIX_SIDE:,} x {MATRIX_SIDE:,} matrix", matrices, 5),
    )
    for title, readings, repeats in kinds:
        for name, reading in readings().items():
            best = min(timeit.repeat(reading, number=1, repeat=repeats))
            rows.append(f"| {title}: {name} | {best * 1e3:.{2 if best < 0.01 else 0}f} |")
            print(rows[-1], flush=True)
    return with_machine(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formats", nargs="*", metavar="FORMAT", help="only those whose name contains this")
    parser.add_argument("--publish", action="store_true", help="write the figures into docs/formats.md")
    parser.add_argument(
        "--extremes", action="store_true", help="time small tables and large matrices instead"
    )
    arguments = parser.parse_args()
    if arguments.extremes:
        figures = extremes()
        if arguments.publish:
            publish("docs/formats.md", "reading-extremes", figures)
        return
    wanted = [part.lower() for part in arguments.formats] or [""]
    figures, too_fast = report(name for name in FORMATS if any(part in name.lower() for part in wanted))
    if arguments.publish:
        publish("docs/formats.md", "reading", figures)
    if too_fast:
        sys.exit(f"Ten times the sets cost over {WORST_GROWTH} times as much in: {'; '.join(too_fast)}")


if __name__ == "__main__":
    main()
