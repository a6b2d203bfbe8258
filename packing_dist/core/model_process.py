"""The child process in which HiGHS parses an MPS or LP file. For each path it sends ("done", `Parsed`).

A parser may crash on a damaged file, and highspy cannot share a process with OR-Tools, which has its own
copy of HiGHS. The module stands here because importing `formats` loads Arrow, which slows the start.
"""

from typing import Any

import numpy as np

from packing_dist.core.child import serve


def parse(path: str) -> tuple[dict[str, Any] | None, list[str]]:
    """The fields of a `formats.readers.model.Model`, or None; and the warnings and errors of HiGHS."""
    import highspy

    solver: Any = highspy.Highs()
    complaints: list[str] = []

    def hear(event: Any) -> None:
        if event.message.startswith(("WARNING", "ERROR")):
            complaints.append(event.message.replace(path, "the file"))

    solver.setOptionValue("log_to_console", False)
    solver.cbLogging.subscribe(hear)
    # Keep every number as far as HiGHS lets us. It warns of those that it still drops.
    solver.setOptionValue("infinite_cost", np.inf)
    solver.setOptionValue("large_matrix_value", np.inf)
    solver.setOptionValue("small_matrix_value", 1e-12)
    if solver.readModel(path) == highspy.HighsStatus.kError:
        return None, complaints
    solver.ensureColwise()
    model = solver.getLp()
    matrix, types = model.a_matrix_, np.fromiter(map(int, model.integrality_), np.int8)
    types = types if len(types) else np.zeros(model.num_col_, np.int8)
    return {
        "minimize": model.sense_ == highspy.ObjSense.kMinimize,
        "constant": model.offset_,
        "quadratic": solver.getHessianNumNz() > 0,
        "variables": model.col_names_,
        "costs": np.array(model.col_cost_, np.float64),
        "least": np.array(model.col_lower_, np.float64),
        "most": np.array(model.col_upper_, np.float64),
        "integer": types == int(highspy.HighsVarType.kInteger),
        "continuous": types == int(highspy.HighsVarType.kContinuous),
        "rows": model.row_names_,
        "lower": np.array(model.row_lower_, np.float64),
        "upper": np.array(model.row_upper_, np.float64),
        "entry_variables": np.repeat(np.arange(model.num_col_), np.diff(matrix.start_)),
        "entry_rows": np.array(matrix.index_, np.int64),
        "entry_values": np.array(matrix.value_, np.float64),
    }, complaints


if __name__ == "__main__":
    requests, reply = serve()
    for request in requests:
        reply("done", parse(request))
