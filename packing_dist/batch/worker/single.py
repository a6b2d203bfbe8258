"""Solving one instance of a pack by itself. An error in it becomes its row of results."""

import logging
import sys
from dataclasses import replace
from decimal import Decimal
from logging.handlers import BufferingHandler
from typing import Any

import numpy as np

from packing_dist import formats
from packing_dist.api.count import count_instance, read_and_count
from packing_dist.api.reading import read_and_solve
from packing_dist.batch.planning.blocks import Block
from packing_dist.batch.planning.packs import Pack
from packing_dist.batch.store.rows import ERROR, SETTLED, Answer, as_json, printable
from packing_dist.core.arrays import I64
from packing_dist.core.control import Control, Stopped, now
from packing_dist.core.instance import Instance
from packing_dist.core.options import CountOptions, Options
from packing_dist.errors import ClusterError, InputError, log
from packing_dist.formats.notices import noticed
from packing_dist.formats.signs import judge_question
from packing_dist.parallel.runner import Runner
from packing_dist.result import ChosenSet, Result
from packing_dist.result.count import Count
from packing_dist.solving.pipeline import ending, solve_instance


def solve_one(pack: Pack, i: int, runner: Runner) -> Answer:
    options, started = pack.options[i], now()
    control = Control(options.time_limit, options.memory_limit, settings=pack.read.settings)
    # What `solve` would print, such as that a column is left out, goes into the column `message`.
    logged = BufferingHandler(capacity=sys.maxsize)
    logged.setLevel(logging.WARNING)
    log.addHandler(logged)
    try:
        result = _solve(pack, i, runner, control)
        answer = _answer(result, [record.getMessage() for record in logged.buffer])
    except (Stopped, MemoryError) as error:
        status, advice = ending(error)
        answer = Answer(status.value, error=advice or "It reached the limit while it was being read.")
    except InputError as error:
        answer = Answer(ERROR, error=printable(str(error)))
    except ClusterError:
        raise
    except Exception as error:
        answer = Answer(ERROR, error=printable(f"A fault in packing-dist: {error!r}. Please report it."))
    finally:
        log.removeHandler(logged)
    return answer._replace(seconds=round(now() - started, 7))


def _solve(pack: Pack, i: int, runner: Runner, control: Control) -> Result | Count:
    if pack.block is not None:
        return _solve_group(pack.block.subset(np.array([i])), pack.read, pack.options[i], runner, control)
    file = pack.inputs[i]
    data = file.place if pack.large else file.read(pack.read)
    result = _read_and_answer(data, pack.read, pack.options[i], runner, control)
    if pack.large:
        file.unchanged()
    return result


def _read_and_answer(
    data: Any, reading: formats.ReadOptions, options: Options, runner: Runner, control: Control
) -> Result | Count:
    if isinstance(options, CountOptions):
        return read_and_count(data, reading, options, runner, control)
    return read_and_solve(data, reading, options, runner, control, None)


def _solve_group(
    group: Block, reading: formats.ReadOptions, options: Options, runner: Runner, control: Control
) -> Result | Count:
    raw, layout, rows = group.reading.raw, group.reading.layout, group.rows_at(np.arange(len(group.rows)))
    if rows[0] == group.unlabelled:
        raise InputError(
            f"{raw.name}, row {rows[0]}: the --group-by cell is empty (rows like it: {len(rows):,}). "
            "Fill it in or delete the row."
        )
    for text in group.reading.remarks + group.reading.notices:
        log.warning(text)
    if layout is None:
        edges = replace(raw, table=group.table, place=lambda at: f"{raw.name}, row {rows[at]}")
        result = _read_and_answer(edges, reading, options, runner, control)
        result = _with_edge_rows(result, rows) if isinstance(result, Result) else result
    else:
        instance = noticed(lambda: _encoded(group, layout, rows, options), reading.strict)
        if isinstance(options, CountOptions):
            result = count_instance(instance, options, runner, control)
        else:
            result = solve_instance(instance, options, runner, control)
    return replace(result, notices=(*group.reading.notices, *result.notices))


def _encoded(group: Block, layout: formats.Layout, rows: I64, options: Options) -> Instance:
    instance = formats.encode(group.table, layout, options.kind, rows, question=options)
    if not instance.sets_in:
        raise InputError(f"{layout.name}, row {rows[0]}: this group has no set. Give it one.")
    judge_question(instance, options)
    return instance


def _with_edge_rows(result: Result, rows: I64) -> Result:
    """The result of a group of edges, with the edges numbered as rows of the whole file."""

    def renumbered(sets: tuple[ChosenSet, ...]) -> tuple[ChosenSet, ...]:
        return tuple(replace(each, edges=tuple(rows[list(each.edges or ())].tolist())) for each in sets)

    others = result.solutions and tuple(
        replace(each, sets=renumbered(each.sets)) for each in result.solutions
    )
    return replace(result, sets=renumbered(result.sets), solutions=others)


def _answer(result: Result | Count, logged: list[str]) -> Answer:
    fields, settled = result.to_dict(), result.status in SETTLED
    said = [*logged, result.message] if settled and result.message else logged
    reached = f"It reached the {result.status.replace('_', ' ')}."
    answer = Answer(
        result.status.value,
        error=None if settled else f"{reached} {result.message or ''}".strip(),
        message=printable(" ".join(said)) or None,
        sets_in=result.stats["sets_in"],
        notices=as_json(result.notices),
        p=fields["p"],
    )
    if isinstance(result, Count):
        return answer._replace(count=str(Decimal(result.count)))
    return answer._replace(
        weight=None if result.weight is None else as_json(result.weight),
        bound=None if result.bound is None else as_json(result.bound),
        sets=as_json(fields["sets"]),
        solutions=None if result.solutions is None else as_json(fields["solutions"]),
        proved_by=result.stats["proved_by"],
        sets_after_kernel=result.stats["sets_after_kernel"],
    )
