"""`verify`: check a result against its input, with the solver's readers but with checks of its own."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, fields
from decimal import MAX_PREC, Decimal, localcontext
from fractions import Fraction
from itertools import pairwise
from typing import Any

from packing_dist import formats
from packing_dist.api.claims import Claim, read_claim, refuse
from packing_dist.api.evidence import Evidence, Finding, RowEvidence
from packing_dist.api.keywords import Keywords, is_loaded
from packing_dist.api.rule_faults import rule_faults
from packing_dist.core.control import Control
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.core.question import FROM_THE_RESULT, Question, SoundFor
from packing_dist.core.rules import RULES
from packing_dist.core.settings import Settings
from packing_dist.formats.faults import shown
from packing_dist.formats.files.listing import is_paths
from packing_dist.formats.signs import unjudged
from packing_dist.result import Result, Status
from packing_dist.result.json_text import dumps

_WITHOUT_RULES = SoundFor("p at_most minimize top kind require forbid cover most_sets gap")
_CHECKED = SoundFor(*_WITHOUT_RULES.features, *RULES)
_EMPTY_IS_ALLOWED = SoundFor("p at_most minimize top kind forbid most_sets gap capacity intervals")
_NOT_TAKEN = {*FROM_THE_RESULT, *Options.__dataclass_fields__.keys() - Question.__dataclass_fields__.keys()}
_SHAPE = re.compile(r"a [\d,]+ x [\d,]+ matrix")
_WHOLE_FILE_BYTES = 256 << 20
#: What the solver promises for floats, as a share of the magnitudes in a packing.
_TOLERANCE = Fraction(1, 10**12)


@dataclass(frozen=True)
class Verdict:
    """What `verify` found. It is true if there are no `faults`.

    `packings` counts the packings that were checked: 0 where the result has none, as when it says
    "infeasible". `input` says how the data was read.
    """

    faults: tuple[str, ...]
    packings: int
    input: str

    @property
    def valid(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.valid


def verify(
    data: Any,
    result: Result | Mapping[str, Any] | str | os.PathLike[str],
    *,
    weights: Any = None,
    cover: str | Iterable[str] | None = None,
    cover_members: str | Iterable[Any] | None = None,
    capacity: Any = None,
    demand: Any = None,
    total: Any = None,
    intervals: str | Iterable[str] | None = None,
    most_sets: bool | None = None,
    gap: float | str | None = None,
    kind: str | None = None,
    **reading: Any,
) -> Verdict:
    """Check that a result's sets are in the data, are disjoint or keep the rules, are as many as asked, cover
    what they must, and weigh what it says. A graph's sets are checked against its edges, and not listed.

    This does not check optimality, nor that no more sets fit, nor that an instance is infeasible.

    Parameters
    ----------
    data, weights
        As for `solve`. The result of solving a kernel also holds for the kernel's original input.
    result
        A `Result`, the object of ``--json``, or the path of a file that holds it.
    cover, cover_members, capacity, demand, total, intervals, most_sets, gap, kind
        As for `solve`. The default is the question that the result holds.
    **reading
        How to read the data. The default is how the result says that it was read.

    Raises
    ------
    InputError
        If the data or the result cannot be read.

    Examples
    --------
    >>> claim = {"p": 1, "weight": 5, "sets": [{"row": 1, "members": ["b", "c"], "weight": 5}]}
    >>> verify([("a", "b"), ("b", "c")], claim, weights=[2, 4]).faults[0]
    'Row 1 weighs 4 in the input, not 5.'
    """
    given = Keywords.of(verify, locals(), but=_NOT_TAKEN)
    claim, name = read_claim(result)
    question = Question.recorded(claim, **given.options)
    _CHECKED.require(question, "verify")
    recorded = claim.get("stats", {}).get("reading", {})
    if unknown := recorded.keys() - {each.name for each in fields(formats.ReadOptions)}:
        refuse(name, f"it names the unknown reading option {shown(min(unknown))}")
    options = given.read_options(data, weights, {**recorded, "strict": None})
    # The solve's own release has judged the reading. A later one may have more doubts.
    with nullcontext() if reading.get("strict") else unjudged():
        evidence = _evidence(data, options, claim, question, weights, given.settings)

    if question.has_rules and evidence.instance.rules is None:
        _WITHOUT_RULES.require(question, "verify, on this input,")
    faults = list(_status_faults(claim, question, evidence))
    packings = [claim] if claim["weight"] is not None or claim["sets"] else []
    faults += (fault for each in packings for fault in _packing_faults(each, claim, question, evidence))
    solutions = claim.get("solutions") or []
    for rank, solution in enumerate(solutions, 1):
        found = _packing_faults(solution, claim, question, evidence)
        faults += (f"Solution {rank}: {fault}" for fault in found)
    faults += _ranking_faults(solutions, claim, question, evidence)
    if faults:
        faults[:0] = _other_reading(claim, evidence.instance.description)
    return Verdict(tuple(faults), len(solutions or packings), evidence.instance.description)


def _other_reading(claim: Claim, description: str) -> Iterator[str]:
    """A matrix of another shape numbers its cells otherwise, which is then the cause of all faults."""
    then, now = (_SHAPE.search(str(text)) for text in (claim.get("stats", {}).get("input"), description))
    if then and now and then[0] != now[0]:
        yield (
            f"The result was made from {then[0]}, but the input is read as {description}. If the input is "
            "unchanged, an earlier release read it otherwise. Solve it again, or name all columns that were "
            "read then with --members."
        )


def _evidence(
    data: Any,
    options: formats.ReadOptions,
    claim: Claim,
    question: Question,
    weights: Any,
    settings: Settings,
) -> Evidence:
    if options.is_graph:
        from packing_dist.api.edge_evidence import EdgeEvidence
        from packing_dist.loading import Loaded

        edges = EdgeEvidence(Loaded.of(data, options, weights), question.minimize)
        edges.instance = formats.with_rules(edges.instance, question)
        return edges
    if question.has_rules:
        asked = Options(kind=question.kind, **{name: getattr(question, name) for name in RULES})
        return RowEvidence(_fetch_rows(data, options, asked, weights, settings))
    if is_loaded(data):
        return RowEvidence(data.of_kind(question.kind))
    if _needs_pieces(data):
        return RowEvidence(_fetch_rows(data, options, _keeping_rows(claim, question), weights, settings))
    return RowEvidence(formats.read(data, options, question.kind, weights))


def _needs_pieces(data: Any) -> bool:
    """Whether the data is several files, a URL, a Dask frame, or a file too large to hold."""
    if not isinstance(data, str | os.PathLike):
        return hasattr(data, "to_delayed") or is_paths(data)
    path = os.path.expanduser(data)
    return path != "-" and not (os.path.isfile(path) and os.path.getsize(path) <= _WHOLE_FILE_BYTES)


def _keeping_rows(claim: Claim, question: Question) -> Options:
    """A question that forbids the claimed rows. They pass a scan untouched, so no check rests on the sieve.

    Otherwise it keeps much the same sets as the result's own, so that weights are rounded as in the solve.
    """
    solutions = claim.get("solutions") or []
    rows = {chosen["row"] for packing in (claim, *solutions) for chosen in packing["sets"]}
    return Options(
        p=None if question.covers else question.p or 1,
        minimize=question.minimize,
        top=question.top,
        kind=question.kind,
        forbid=tuple(row for row in rows if row is not None and 0 <= row < 2**63),
    )


def _fetch_rows(
    data: Any, reading: formats.ReadOptions, options: Options, weights: Any, settings: Settings
) -> Instance:
    from packing_dist.loading import load
    from packing_dist.parallel.runner import open_runner

    with open_runner(None, None) as runner:
        return load(data, reading, options, runner, Control(settings=settings), weights)


def _status_faults(claim: Claim, question: Question, evidence: Evidence) -> Iterator[str]:
    status, weight, bound = claim.get("status"), claim["weight"], claim.get("bound")
    if status == Status.INFEASIBLE and (weight is not None or claim["sets"]):
        yield "The status is infeasible, yet a packing is given."
    may_be_empty = _EMPTY_IS_ALLOWED.allows(question) and not (question.exact and question.p)
    demands = len(evidence.instance.must_cover) or any(rule_faults([], [], evidence.instance))
    if status == Status.INFEASIBLE and may_be_empty and not demands:
        yield "The status is infeasible, yet choosing no set is allowed."
    if status in (Status.OPTIMAL, Status.WITHIN_GAP, None) and weight is None and not claim["sets"]:
        yield "No packing is given, and the status does not say why."
    if weight is not None and bound is not None and _beats(claim, bound, question, evidence):
        yield f"The weight {weight} is beyond the bound {bound}."
    if status == Status.WITHIN_GAP and weight is not None and not _is_within(question.gap, weight, bound):
        yield f"The bound {dumps(bound)} is not within the gap {dumps(question.gap)} of the weight {weight}."


def _is_within(gap: float | None, weight: int | Decimal, bound: int | Decimal | None) -> bool:
    if bound is None or gap is None:
        return False
    return abs(Fraction(bound) - Fraction(weight)) <= (Fraction(gap) + _TOLERANCE) * abs(Fraction(weight))


def _packing_faults(packing: Claim, claim: Claim, question: Question, evidence: Evidence) -> Iterator[str]:
    sets, p = packing["sets"], question.p
    if p is not None and (len(sets) > p or (len(sets) < p and question.exact)):
        yield f"The count of sets is {len(sets):,}, but p is {p:,}."
    names, rows = list(map(evidence.name, sets)), {chosen["row"] for chosen in sets}
    repeated = ((name, count) for name, count in Counter(names).items() if count > 1)
    yield from (f"{evidence.noun} {name} is chosen {count} times." for name, count in repeated)
    yield from (f"Row {row} is required but not chosen." for row in sorted(set(question.require) - rows))
    yield from (f"Row {row} is forbidden but chosen." for row in sorted(set(question.forbid) & rows))

    holders: dict[int, str] = {}
    findings = [evidence.examine(chosen, claim) for chosen in sets]
    for name, finding in zip(names, findings, strict=True):
        yield from finding.faults
        for element in finding.elements:
            if (other := holders.setdefault(element, name)) != name and evidence.instance.rules is None:
                member = shown(evidence.instance.label(element))
                yield f"{evidence.noun}s {other} and {name} are not disjoint: both hold {member}."
    yield from rule_faults(sets, findings, evidence.instance)
    yield from _cover_faults(holders.keys(), question, evidence.instance)
    yield from _total_faults(findings, packing["weight"], evidence.instance)


def _cover_faults(held: Iterable[int], question: Question, instance: Instance) -> Iterator[str]:
    cover, unknown = instance.to_cover(question.cover, question.cover_members)
    bare = [] if cover is None else sorted(set(cover.nonzero()[0].tolist()).difference(held))
    for member in *unknown, *map(instance.label, bare):
        yield f"The member {shown(member)} must be covered, but no chosen set holds it."


def _total_faults(
    findings: list[Finding], claimed: int | Decimal | None, instance: Instance
) -> Iterator[str]:
    weights = [finding.weight for finding in findings if finding.weight is not None]
    if len(weights) < len(findings):
        return
    with localcontext(prec=MAX_PREC):
        total = sum(weights, instance.constant)
    if claimed is None or abs(Fraction(claimed) - Fraction(total)) > sum(each.slack for each in findings):
        yield f"The sets weigh {total} in all, not {dumps(claimed)}."


def _ranking_faults(
    solutions: list[Claim], claim: Claim, question: Question, evidence: Evidence
) -> Iterator[str]:
    ranks: dict[frozenset[str], int] = {}
    for rank, solution in enumerate(solutions, 1):
        names = frozenset(map(evidence.name, solution["sets"]))
        if ranks.setdefault(names, rank) != rank:
            yield f"Solutions {ranks[names]} and {rank} are the same packing."
        if rank == 1 and (names != set(map(evidence.name, claim["sets"])) or claim["weight"] is None):
            yield "Solution 1 is not the result's own packing."
    for rank, (earlier, later) in enumerate(pairwise(solutions), 1):
        more = (len(later["sets"]) - len(earlier["sets"])) * question.most_sets
        weighed = None not in (earlier["weight"], later["weight"])
        if more > 0 or (not more and weighed and _beats(later, earlier["weight"], question, evidence)):
            yield f"Solution {rank + 1} is better than solution {rank}."


def _beats(packing: Claim, weight: int | Decimal, question: Question, evidence: Evidence) -> bool:
    """Whether a packing is better than `weight` by more than rounded weights account for."""
    low, high = (packing["weight"], weight) if question.minimize else (weight, packing["weight"])
    magnitudes = (abs(Fraction(chosen.get("weight") or 0)) for chosen in packing["sets"])
    return Fraction(high) - Fraction(low) > (_TOLERANCE * sum(magnitudes) if evidence.rounded else 0)
