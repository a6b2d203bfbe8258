"""Running one solver on one case, and checking what it claims."""

import json
import math
import time
import zlib
from pathlib import Path

import packing_dist
from benchmarks.field.cases import ONE_THREAD, OPEN, OURS, PROVED, SCALING, WIDTH, Case
from benchmarks.field.peers import MOMENTS
from benchmarks.field.questions import save_question
from benchmarks.field.runs import Point, Run
from benchmarks.measure import GRACE_SECONDS, run_module
from benchmarks.warm import warm_solve
from benchmarks.width import width_of

LIMIT = MOMENTS[-1]
#: Of CP-SAT's default setting, which is the faster one on easy cases.
_SECOND_SETTING_LIMIT = 5
#: A command that takes longer is not repeated in process: its own count of seconds stands as the warm time.
_LONG_SECONDS = 4
_SCALING_LIMIT = 120
#: Relative. Listed weights and solvers' floats are not exact to the last digit.
_TOLERANCE, _LISTED_TOLERANCE = 1e-8, 1e-5
#: A peer's trace keeps points that are at least this factor apart in time.
_THINNING = 1.05


def measure(case: Case, solver: str, others: dict[str, Run], folder: Path, proof_limit: float) -> Run:
    """`others` are the case's runs so far; `folder` is its own. `proof_limit` is for the goal `PROVED`."""
    limit = proof_limit if case.goal == PROVED else LIMIT
    if case.goal == SCALING:
        run = _scaling(case, solver)
    elif solver == OURS:
        run = _at_each_limit(case) if case.goal == OPEN else _to_a_proof(case, limit, folder)
    else:
        run = _peer(case, solver, _shortened(limit, solver, others) if case.goal == PROVED else limit, folder)
    _check(case, solver, run, others)
    return run


def _point(seconds: float, weight: object, bound: object) -> Point:
    return Point(round(seconds, 5), *(None if x is None else float(f"{x:.12g}") for x in (weight, bound)))


def _to_a_proof(case: Case, limit: float, folder: Path) -> Run:
    """The command, then the function. A file's parsing is left out of the warm time, as it is for peers."""
    command = ["packing_dist", "solve", *case.arguments(folder), "--json", f"--time-limit={limit}"]
    output, whole, megabytes = run_module(command, None)
    answer, count_reading = json.loads(output), case.is_graph or case.path is None
    parts = answer["stats"]["seconds"]
    seconds = sum(parts.values()) - (0 if count_reading else parts["read"])
    proved = answer["status"] == "optimal"
    if proved and seconds < _LONG_SECONDS:
        data, keywords = case.data()
        seconds, result = warm_solve(data, count_reading, **keywords)
        if result.weight != answer["weight"]:
            raise SystemExit(f"The command and the function disagree on {case.name}.")
    trace = [_point(seconds, answer["weight"], answer["bound"])]
    notes = {"status": answer["status"], "proved_by": answer["stats"]["proved_by"]}
    return Run(trace[0].seconds if proved else limit, proved, trace, round(whole, 3), round(megabytes), notes)


def _at_each_limit(case: Case) -> Run:
    """A solve for each moment, and a shorter one for the plot. Each stands at the time it took."""
    data, keywords = case.data()
    trace = []
    for limit in (MOMENTS[0] / 4, *MOMENTS):
        started = time.perf_counter()
        result = packing_dist.solve(data, time_limit=limit, **keywords)
        trace.append(_point(time.perf_counter() - started, result.weight, result.bound))
        if result.status == "optimal":
            return Run(trace[-1].seconds, True, trace)
    return Run(LIMIT, False, trace)


def _scaling(case: Case, solver: str) -> Run:
    data, keywords = case.data()
    notes: dict[str, object] = {}
    if solver == WIDTH:
        width, result = width_of(data, time_limit=_SCALING_LIMIT, **keywords)
        seconds, notes["width"] = width.seconds, round(width.width, 2)
    else:
        workers, started = 1 if solver == ONE_THREAD else 2, time.perf_counter()
        result = packing_dist.solve(
            data, scheduler="threads", workers=workers, time_limit=_SCALING_LIMIT, **keywords
        )
        seconds = time.perf_counter() - started
    notes["sets"] = zlib.crc32(str([chosen.row for chosen in result.sets]).encode())
    point = _point(seconds, result.weight, result.bound)
    return Run(point.seconds, result.status == "optimal", [point], notes=notes)


def _shortened(limit: float, solver: str, others: dict[str, Run]) -> float:
    """Only the fastest peer enters a ratio, so the others need not run for much longer than it did."""
    fastest = min(
        (run.seconds for name, run in others.items() if name != OURS and run.proved), default=math.inf
    )
    return math.ceil(min(_SECOND_SETTING_LIMIT if solver == "CP-SAT default" else limit, 1.5 * fastest))


def _peer(case: Case, solver: str, limit: float, folder: Path) -> Run:
    if not (question := folder / "question.npz").exists():
        save_question(case, question)
    command = ["benchmarks.field.peers", solver, str(question), str(limit), str(int(case.goal == OPEN))]
    # CHILS keeps to its limits, and builds its graph outside them.
    output, whole, megabytes = run_module(
        command, 100 * limit if solver == "CHILS" else limit + GRACE_SECONDS
    )
    lines = [json.loads(line) for line in output.splitlines() if line.startswith("[") and line.endswith("]")]
    proved = bool(lines) and lines[-1][3]
    points = sorted((_point(*line[:3]) for line in lines), key=lambda point: point.seconds)
    run = Run(points[-1].seconds if proved else limit, proved, points, round(whole, 3), round(megabytes))
    return run.thinned(_THINNING, MOMENTS) if case.goal == OPEN else run


def _check(case: Case, solver: str, run: Run, others: dict[str, Run]) -> None:
    """Stop if a run contradicts the listed figures or another run."""
    if case.goal == OPEN:
        ends = [each.at(math.inf) for each in (run, *others.values())]
        heaviest = max(end.weight for end in (*ends, case) if end.weight is not None)
        lowest = min(end.bound for end in (*ends, case) if end.bound is not None)
        if heaviest > lowest * (1 + _LISTED_TOLERANCE):
            raise SystemExit(
                f"After {solver}, {case.name} has the packing {heaviest} but the bound {lowest}."
            )
    elif run.notes.get("status") == "infeasible":
        raise SystemExit(f"{solver} calls {case.name} infeasible.")
    elif run.proved:
        optima = [case.weight, *(each.trace[-1].weight for each in others.values() if each.proved)]
        weight = run.trace[-1].weight
        if not all(math.isclose(weight, other, rel_tol=_TOLERANCE) for other in optima if other is not None):
            raise SystemExit(f"{solver} calls {weight} optimal on {case.name}, but others have {optima}.")
