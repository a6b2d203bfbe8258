"""Solving a pack inside a worker process. An error in one instance becomes its row of results."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from packing_dist import formats, loading
from packing_dist.batch.isolation import Graphs
from packing_dist.batch.packs import Pack
from packing_dist.batch.rows import ERROR, PROVED, Answer, as_json, printable
from packing_dist.batch.tiny import solve_tiny
from packing_dist.core.control import Control, Stopped, now
from packing_dist.core.instance import Instance
from packing_dist.errors import ClusterError, InputError, log
from packing_dist.parallel.runner import Runner, open_runner
from packing_dist.result import Result
from packing_dist.solving.pipeline import ending, solve_instance

#: After so long a pack is handed back, so that its rows are saved and the rest can be shared out.
_PACK_SECONDS = 1.0
#: The launcher has already reached the cluster, so a slow answer means that it is busy.
_CONNECT_SECONDS = 30


def solve_pack(pack: Pack, graphs: Graphs, send: Callable[[str, Any], None]) -> None:
    """Send the messages that `worker` describes."""
    started, answers = now(), {}
    if pack.block is not None:
        answers = solve_tiny(pack.block, pack.tickets[0].options)
        send("answers", answers)
    scheduler, threads, security = graphs
    with open_runner(scheduler, threads, security=security, timeout=_CONNECT_SECONDS) as runner:
        for i in range(len(pack)):
            if i not in answers:
                send("at", i)
                send("answers", {i: _solve_one(pack, i, runner)})
                if now() - started > _PACK_SECONDS:
                    return


def _solve_one(pack: Pack, i: int, runner: Runner) -> Answer:
    options, started = pack.tickets[i].options, now()
    control = Control(options.time_limit, options.memory_limit)
    try:
        with _Notices(logging.WARNING) as notices:
            instance = _load(pack, i, runner, control)
        answer = _answer(solve_instance(instance, options, runner, control), notices)
    except (Stopped, MemoryError) as error:
        status, advice = ending(error)
        answer = Answer(status.value, error=advice or "It reached the limit while it was being read.")
    except InputError as error:
        answer = Answer(ERROR, error=printable(str(error)))
    except ClusterError:
        raise
    except Exception as error:
        answer = Answer(ERROR, error=printable(f"A fault in packing-dist: {error!r}. Please report it."))
    return answer._replace(seconds=round(now() - started, 7))


class _Notices(logging.Handler):
    """What the readers say, such as that a column is left out. It belongs in the instance's row."""

    def __enter__(self) -> list[str]:
        self.said: list[str] = []
        log.addHandler(self)
        return self.said

    def __exit__(self, *exception: object) -> None:
        log.removeHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        self.said.append(record.getMessage())


def _load(pack: Pack, i: int, runner: Runner, control: Control) -> Instance:
    options = pack.tickets[i].options
    if pack.block is not None:
        group = pack.block.subset(np.array([i]))
        if group.heads[0] == group.unlabelled:
            raise InputError(
                f"{group.layout.name}, row {group.unlabelled}: the --group-by cell is empty (rows like it: "
                f"{len(group.rows):,}). Fill it in or delete the row."
            )
        instance = formats.encode(group.table, group.layout, options.kind, group.rows)
        if not instance.sets_in:
            raise InputError(f"{group.layout.name}, row {group.rows[0]}: this group has no set. Give it one.")
        return instance
    file = pack.inputs[i]
    if not pack.large:
        return formats.read(file.read(pack.read), pack.read, options.kind)
    try:
        instance = loading.load(file.path, pack.read, options, runner, control)
    except InputError as error:
        raise InputError(str(error).replace(file.path, file.name)) from None
    file.unchanged()
    return instance


def _answer(result: Result, notices: list[str]) -> Answer:
    fields, proved = result.to_dict(), result.status in PROVED
    said = [*notices, result.message] if proved and result.message else notices
    reached = f"It reached the {result.status.replace('_', ' ')}."
    return Answer(
        result.status.value,
        None if result.weight is None else as_json(result.weight),
        None if result.bound is None else as_json(result.bound),
        as_json(fields["sets"]),
        error=None if proved else f"{reached} {result.message or ''}".strip(),
        message=printable(" ".join(said)) or None,
        solutions=None if result.solutions is None else as_json(fields["solutions"]),
        proved_by=result.stats["proved_by"],
        sets_in=result.stats["sets_in"],
        sets_after_kernel=result.stats["sets_after_kernel"],
    )
