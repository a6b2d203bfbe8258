"""Solving first with short cycles and chains, listed in a moment, so that longer ones give no less."""

from dataclasses import replace

from packing_dist.core.control import Stopped
from packing_dist.loading.graph.source import GraphSets
from packing_dist.parallel.runner import LocalRunner
from packing_dist.pricing.graph.incumbent import GraphIncumbent
from packing_dist.result import Status
from packing_dist.solving.pipeline import solve_instance

#: Each solve has at least this many times the sets of the one before, so all cost little more than the last.
_GROWTH = 3
#: Up to this many vertices, each size is counted. Beyond it they grow by a share.
_EVERY_SIZE = 16
#: These steps start a process, and their work is not counted.
_UNCOUNTED = ("BriefHighs", "Highs")


def solve_shorter(best: GraphIncumbent) -> int:
    """Offer the packings of ever longer sets, until a solve takes more than a moment's counted work.

    Returns a count of vertices such that no packing of sets up to that size is better than the incumbent.
    """
    sets, solved, settings = best.sets, 0, best.sets.control.settings
    left_out = settings.search.steps_left_out + _UNCOUNTED
    search = replace(settings.search, longest_turn=settings.graphs.shorter_turn, steps_left_out=left_out)
    for size in _sizes(sets):
        sets.control.report(f"Solving with sets of up to {size} vertices")
        brief = sets.control.silent().branch()
        brief.settings = replace(settings, search=search)
        result = solve_instance(sets.instance_of(sets.all_up_to(size)), best.options, LocalRunner(), brief)
        best.offer_result(result)
        if result.status == Status.INTERRUPTED:
            raise Stopped(result.status)
        sets.control.check()
        if result.status in (Status.OPTIMAL, Status.INFEASIBLE):
            solved = size
        if best.verdict is not None or result.status in (Status.TIME_LIMIT, Status.MEMORY_LIMIT):
            break
    return solved


def _sizes(sets: GraphSets) -> list[int]:
    """The greatest size whose sets are few, after some smaller ones."""
    counts, size = {}, 2
    while size < sets.largest:
        count = sets.quick_count(sets.patterns_up_to(size))
        if count is None or count > sets.settings.few_sets:
            break
        counts[size] = count
        size += 1 + size // _EVERY_SIZE
    sizes: list[int] = []
    for size, count in reversed(counts.items()):
        if count and (not sizes or _GROWTH * count <= counts[sizes[-1]]):
            sizes.append(size)
    return sizes[::-1]
