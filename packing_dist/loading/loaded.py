"""An input that was read once, with no question, and can then be asked any number of them."""

import copy
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from packing_dist import formats
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.core.question import Question
from packing_dist.errors import InputError
from packing_dist.formats import ReadOptions, Source
from packing_dist.formats.files.file import File
from packing_dist.formats.files.listing import find_listed, find_parts, is_paths
from packing_dist.formats.notices import gathered, notice, noticed
from packing_dist.formats.readers import memory
from packing_dist.formats.signs import judge_graph, judge_question
from packing_dist.formats.signs.questions import GraphExcerpt
from packing_dist.parallel.runner import LocalRunner

if TYPE_CHECKING:
    from packing_dist.formats.edges.rows import Edges
    from packing_dist.subgraphs.graph import Graph

#: Gives the sets of an input for a `kind`, with the rules of the keyword `question` if that is given.
Reader = Callable[..., Instance]


class Loaded:
    """Holds all of an input in memory, so its files may change or go.

    How members are numbered and judged depends on the question's `kind`, and which edges can be chosen on its
    direction. So the sets are built when first asked for, once for each kind, and a graph once for each
    direction. Faults in them are raised then. Rules decide which columns are members, so a question with
    rules has its sets built anew.
    """

    def __init__(self, data: Any, reading: ReadOptions | None = None, weights: Any = None) -> None:
        self.reading = reading or ReadOptions()
        #: The path or paths that it was read from, if any.
        self.origin = data if isinstance(data, str | os.PathLike) or is_paths(data) else None
        with gathered():  # Each question raises the doubts again.
            self._input = noticed(lambda: _Input(_hold(data, self.reading, weights)), strict=False)
        self._built: dict[str | bool | None, Any] = {}

    @classmethod
    def of(cls, data: Any, reading: ReadOptions, weights: Any) -> "Loaded":
        return data if isinstance(data, Loaded) else cls(data, reading, weights)

    def instance(self, options: Question) -> Instance:
        """All sets, with the notices of a fresh reading for this question."""
        return judged(partial(self._once, self._input.content), options, self.reading)

    def of_kind(self, kind: str | None) -> Instance:
        """All sets. A result names its kind even if its question did not, so earlier ones may serve."""
        earlier = (instance for instance in self._built.values() if instance.kind == kind)
        return next(earlier, None) or self.instance(Options(kind=kind))

    @property
    def edges(self) -> "Edges":
        return self._input.content

    def graph(self, minimize: bool) -> "Graph":
        from packing_dist.subgraphs.graph import Graph

        build = partial(Graph.of, self.edges, self.reading)
        return noticed(lambda: self._once(build, minimize), self.reading.strict)

    def graph_for(self, question: Question) -> "Graph":
        """The graph, with the notices that depend on the question too."""

        def built_and_judged() -> "Graph":
            graph = self.graph(question.minimize)
            if question.covers and len(weights := graph.weights.floats[: len(graph.tails)]):
                are_scores = bool(0 <= weights.min() < weights.max())
                judge_graph(
                    GraphExcerpt(graph.name, self.reading, len(graph.vertices), len(weights), are_scores),
                    question,
                )
            return graph

        return noticed(built_and_judged, self.reading.strict)

    def _once(
        self, build: Callable[..., Any], key: str | bool | None, question: Question | None = None
    ) -> Any:
        def with_earlier_doubts() -> Any:
            for text in self._input.notices:
                notice(text)
            return build(key) if question is None else build(key, question=question)

        if question is not None:
            return with_earlier_doubts()
        if key not in self._built:
            with gathered():
                self._built[key] = noticed(with_earlier_doubts, strict=False)
        return self._built[key]


@dataclass(frozen=True)
class _Input:
    """A `Reader` or the edges of a graph, with the doubts that were raised while it was opened."""

    content: Any
    notices: tuple[str, ...] = ()


def judged(read: Reader, options: Question, reading: ReadOptions) -> Instance:
    """The sets for a question, with the one sign of a misreading that depends on the question."""

    def read_and_judge() -> Instance:
        instance = read(options.kind, question=options if options.has_rules else None)
        for text in instance.notices:
            notice(text)
        judge_question(instance, options)
        return instance

    return noticed(read_and_judge, reading.strict)


def files_of(data: Any, weights: Any) -> tuple[str, list[File], bool]:
    """A name for the files that the data stands for; those files; and whether they are parts of a table."""
    if is_paths(data) and len(data) > 1:
        name = f"{os.fspath(data[0])} and {len(data) - 1:,} more"
        files, many = find_listed(list(map(os.fspath, data)), name), True
    elif isinstance(data, str | os.PathLike):
        files, many = find_parts(name := os.fspath(data))
    else:
        return "", [], False
    if many and weights is not None:
        raise InputError(f"{name} has several parts, so its weights must be a column. Leave out weights=.")
    return name, files, many


def unlisted(data: Any) -> Any:
    """A list of one path is that path."""
    return data[0] if is_paths(data) and len(data) == 1 else data


def _hold(data: Any, reading: ReadOptions, weights: Any) -> "Reader | Edges":
    data = unlisted(data)
    if reading.is_graph:
        from packing_dist.formats.edges import read_edges

        return read_edges(data, reading, weights)
    name, files, many = files_of(data, weights)
    if many:
        from packing_dist.loading.stored import FileParts

        # The bytes stay in memory, since a later message may have to find a row's line in them.
        files = [file.carrying((0, file.size)) for file in files]
        return FileParts.of_many(
            name, files, reading, LocalRunner(), Control(settings=reading.settings)
        ).whole()
    if isinstance(data, str | os.PathLike):
        data = Source(data, reading.encoding, settings=reading.settings.reading)
    if isinstance(data, Source):
        _ = data.data
    elif weights is None and (edges := memory.weighted_edges(data)):
        data, weights = edges
    else:
        data = _snapshot(memory.settled(data))
    return partial(formats.read, data, reading, weights=_snapshot(weights))


def _snapshot(data: Any) -> Any:
    """A shallow copy that can be gone through again and again."""
    if isinstance(data, pa.RecordBatchReader):
        return data.read_all()
    if isinstance(data, list | Iterator):
        return [list(item) if isinstance(item, Iterator) else item for item in data]
    with suppress(TypeError):  # Some views and handles cannot be copied.
        return copy.copy(data)
    return data
