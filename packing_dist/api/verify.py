"""`verify`: check a result against its input, with the solver's readers but with checks of its own."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import MAX_PREC, Decimal, localcontext
from fractions import Fraction
from itertools import pairwise
from typing import Any

from packing_dist import formats
from packing_dist.api.claims import Claim, read_claim, refuse
from packing_dist.api.evidence import Evidence, Finding, RowEvidence
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.formats.faults import shown
from packing_dist.formats.files.listing import is_paths
from packing_dist.result import Result, Status
from packing_dist.result.json_text import dumps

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
    most_sets: bool | None = None,
    gap: float | str | None = None,
    kind: str | None = None,
    **reading: Any,
) -> Verdict:
    """Check that a result's sets are in the data, are disjoint, are as many as asked, cover what they must,
    and weigh what it says. The sets of a graph are checked against its edges, and are not listed.

    This does not check optimality, nor that no more sets fit, nor that an instance is infeasible.

    Parameters
    ----------
    data, weights
        As for `solve`. The result of solving a kernel also holds for the kernel's original input.
    result
        A `Result`, the object of ``--json``, or the path of a file that holds it.
    cover, cover_members, most_sets, gap, kind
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
    claim, name = read_claim(result)
    given = {"cover": cover, "cover_members": cover_members, "most_sets": most_sets, "gap": gap, "kind": kind}
    asked: dict[str, Any] = {key: claim.get(key) if value is None else value for key, value in given.items()}
    question = Options(**{key: value for key, value in asked.items() if value is not None})
    claim |= {key: getattr(question, key) for key in asked}
    stats = claim.get("stats", {})
    if unknown := stats.get("reading", {}).keys() - formats.ReadOptions.__dataclass_fields__.keys():
        refuse(name, f"it names the unknown reading option {shown(min(unknown))}")
    options = formats.ReadOptions(**{**stats.get("reading", {}), **reading})
    evidence = _evidence(data, options, claim, weights)

    faults = list(_status_faults(claim, evidence))
    packings = [claim] if claim["weight"] is not None or claim["sets"] else []
    faults += (fault for packing in packings for fault in _packing_faults(packing, claim, evidence))
    solutions = claim.get("solutions") or []
    for rank, solution in enumerate(solutions, 1):
        faults += (f"Solution {rank}: {fault}" for fault in _packing_faults(solution, claim, evidence))
    faults += _ranking_faults(solutions, claim, evidence)
    return Verdict(tuple(faults), len(solutions or packings), evidence.instance.description)


def _evidence(data: Any, options: formats.ReadOptions, claim: Claim, weights: Any) -> Evidence:
    if options.is_graph:
        from packing_dist.api.edge_evidence import EdgeEvidence

        return EdgeEvidence(data, options, claim.get("minimize", False), weights)
    if _needs_pieces(data):
        return RowEvidence(_fetch_rows(data, options, claim, weights))
    return RowEvidence(formats.read(data, options, claim.get("kind"), weights))


def _needs_pieces(data: Any) -> bool:
    """Whether the data is several files, a URL, a Dask frame, or a file too large to hold."""
    if not isinstance(data, str | os.PathLike):
        return hasattr(data, "to_delayed") or is_paths(data)
    path = os.path.expanduser(data)
    return path != "-" and not (os.path.isfile(path) and os.path.getsize(path) <= _WHOLE_FILE_BYTES)


def _fetch_rows(data: Any, options: formats.ReadOptions, claim: Claim, weights: Any) -> Instance:
    """Read piece by piece. Forbidden rows pass that reader untouched, so no check rests on its sieve."""
    from packing_dist import loading as pieces
    from packing_dist.core.control import Control
    from packing_dist.parallel.runner import open_runner

    solutions = claim.get("solutions") or []
    rows = {chosen["row"] for packing in (claim, *solutions) for chosen in packing["sets"]}
    # The same question keeps much the same sets, so weights are rounded where the solve rounded them.
    question = Options(
        p=None if claim["cover"] or claim["cover_members"] else claim.get("p") or 1,
        minimize=claim.get("minimize", False),
        top=len(solutions) or None,
        kind=claim.get("kind"),
        forbid=tuple(row for row in rows if row is not None and 0 <= row < 2**63),
    )
    with open_runner(None, None) as runner:
        return pieces.load(data, options, question, runner, Control(), weights)


def _status_faults(claim: Claim, evidence: Evidence) -> Iterator[str]:
    status, weight, bound = claim.get("status"), claim["weight"], claim.get("bound")
    if status == Status.INFEASIBLE and (weight is not None or claim["sets"]):
        yield "The status is infeasible, yet a packing is given."
    if (
        status == Status.INFEASIBLE
        and (_allows_fewer(claim) or not claim.get("p"))
        and not (
            _rows(claim, "require")
            or claim["cover"]
            or claim["cover_members"]
            or len(evidence.instance.must_cover)
        )
    ):
        yield "The status is infeasible, yet choosing no set is allowed."
    if status in (Status.OPTIMAL, Status.WITHIN_GAP, None) and weight is None and not claim["sets"]:
        yield "No packing is given, and the status does not say why."
    if weight is not None and bound is not None and _beats(claim, bound, claim, evidence):
        yield f"The weight {weight} is beyond the bound {bound}."
    if status == Status.WITHIN_GAP and weight is not None and not _is_within_gap(claim):
        yield f"The bound {dumps(bound)} is not within the gap {dumps(claim['gap'])} of the weight {weight}."


def _allows_fewer(claim: Claim) -> bool:
    return bool(claim.get("at_most") or claim["most_sets"])


def _is_within_gap(claim: Claim) -> bool:
    if claim.get("bound") is None or claim["gap"] is None:
        return False
    weight = Fraction(claim["weight"])
    return abs(Fraction(claim["bound"]) - weight) <= (Fraction(claim["gap"]) + _TOLERANCE) * abs(weight)


def _packing_faults(packing: Claim, claim: Claim, evidence: Evidence) -> Iterator[str]:
    sets, p = packing["sets"], claim.get("p")
    if p is not None and (len(sets) > p or (len(sets) < p and not _allows_fewer(claim))):
        yield f"The count of sets is {len(sets):,}, but p is {p:,}."
    names, rows = list(map(evidence.name, sets)), {chosen["row"] for chosen in sets}
    repeated = ((name, count) for name, count in Counter(names).items() if count > 1)
    yield from (f"{evidence.noun} {name} is chosen {count} times." for name, count in repeated)
    yield from (f"Row {row} is required but not chosen." for row in sorted(_rows(claim, "require") - rows))
    yield from (f"Row {row} is forbidden but chosen." for row in sorted(_rows(claim, "forbid") & rows))

    holders: dict[int, str] = {}
    findings = [evidence.examine(chosen, claim) for chosen in sets]
    for name, finding in zip(names, findings, strict=True):
        yield from finding.faults
        for element in finding.elements:
            if (other := holders.setdefault(element, name)) != name:
                member = shown(evidence.instance.label(element))
                yield f"{evidence.noun}s {other} and {name} are not disjoint: both hold {member}."
    yield from _cover_faults(holders.keys(), claim, evidence.instance)
    yield from _total_faults(findings, packing["weight"], evidence.instance)


def _cover_faults(held: Iterable[int], claim: Claim, instance: Instance) -> Iterator[str]:
    cover, unknown = instance.to_cover(claim["cover"], claim["cover_members"])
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


def _ranking_faults(solutions: list[Claim], claim: Claim, evidence: Evidence) -> Iterator[str]:
    ranks: dict[frozenset[str], int] = {}
    for rank, solution in enumerate(solutions, 1):
        names = frozenset(map(evidence.name, solution["sets"]))
        if ranks.setdefault(names, rank) != rank:
            yield f"Solutions {ranks[names]} and {rank} are the same packing."
        if rank == 1 and (names != set(map(evidence.name, claim["sets"])) or claim["weight"] is None):
            yield "Solution 1 is not the result's own packing."
    for rank, (earlier, later) in enumerate(pairwise(solutions), 1):
        more = (len(later["sets"]) - len(earlier["sets"])) * claim["most_sets"]
        weighed = None not in (earlier["weight"], later["weight"])
        if more > 0 or (not more and weighed and _beats(later, earlier["weight"], claim, evidence)):
            yield f"Solution {rank + 1} is better than solution {rank}."


def _beats(packing: Claim, weight: int | Decimal, claim: Claim, evidence: Evidence) -> bool:
    """Whether a packing is better than `weight` by more than rounded weights account for."""
    low, high = (packing["weight"], weight) if claim.get("minimize") else (weight, packing["weight"])
    magnitudes = (abs(Fraction(chosen.get("weight") or 0)) for chosen in packing["sets"])
    return Fraction(high) - Fraction(low) > (_TOLERANCE * sum(magnitudes) if evidence.rounded else 0)


def _rows(claim: Claim, key: str) -> set[int]:
    return set(claim.get("stats", {}).get(key, []))
