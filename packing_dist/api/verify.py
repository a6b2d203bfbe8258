"""`verify`: check a result against its input, with the solver's readers but with checks of its own."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import MAX_PREC, Decimal, localcontext
from fractions import Fraction
from itertools import pairwise
from typing import Any, NoReturn

from packing_dist import formats
from packing_dist.core.bridge import is_text
from packing_dist.core.instance import Instance
from packing_dist.core.options import KINDS, Options
from packing_dist.errors import InputError
from packing_dist.formats.faults import shown
from packing_dist.formats.readers.json_values import load
from packing_dist.result import FORMAT_VERSION, ChosenSet, Result, Status
from packing_dist.result.json_text import dumps, spelling

_WHOLE_FILE_BYTES = 256 << 20
#: What the solver promises for floats, as a share of the magnitudes in a packing.
_TOLERANCE = Fraction(1, 10**12)
_NUMBER = (int, Decimal)
_NULL = type(None)
#: The types that the fields of a result may have, where they are present.
_FIELDS: dict[str, tuple[type, ...]] = {
    "format_version": (int,),
    "status": (str,),
    "weight": (*_NUMBER, _NULL),
    "bound": (*_NUMBER, _NULL),
    "p": (int, _NULL),
    "kind": (str,),
    "at_most": (bool,),
    "minimize": (bool,),
    "sets": (list,),
    "solutions": (list, _NULL),
    "stats": (dict,),
    "row": (int, _NULL),
    "cover": (list,),
    "cover_members": (list,),
    "most_sets": (bool,),
    "gap": (*_NUMBER, _NULL),
    "columns": (list,),
    "edges": (list,),
    "members": (list,),
    "reading": (dict,),
    "require": (list,),
    "forbid": (list,),
}

Claim = dict[str, Any]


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
    and weigh what it says.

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
    claim, name = _claim(result)
    given = {"cover": cover, "cover_members": cover_members, "most_sets": most_sets, "gap": gap, "kind": kind}
    asked: dict[str, Any] = {key: claim.get(key) if value is None else value for key, value in given.items()}
    question = Options(**{key: value for key, value in asked.items() if value is not None})
    claim |= {key: getattr(question, key) for key in asked}
    stats = claim.get("stats", {})
    if unknown := stats.get("reading", {}).keys() - formats.ReadOptions.__dataclass_fields__.keys():
        _refuse(name, f"it names the unknown reading option {shown(min(unknown))}")
    options = formats.ReadOptions(**{**stats.get("reading", {}), **reading})
    if _needs_pieces(data):
        instance = _fetch_rows(data, options, claim, weights)
    else:
        instance = formats.read(data, options, claim.get("kind"), weights)

    faults = list(_status_faults(claim, instance))
    packings = [claim] if claim["weight"] is not None or claim["sets"] else []
    faults += (fault for packing in packings for fault in _packing_faults(packing, claim, instance))
    solutions = claim.get("solutions") or []
    for rank, solution in enumerate(solutions, 1):
        faults += (f"Solution {rank}: {fault}" for fault in _packing_faults(solution, claim, instance))
    faults += _ranking_faults(solutions, claim, instance)
    return Verdict(tuple(faults), len(solutions or packings), instance.description)


def _needs_pieces(data: Any) -> bool:
    """Whether the data is a folder, a glob, a URL, a Dask frame, or a file too large to hold."""
    if not isinstance(data, str | os.PathLike):
        return hasattr(data, "to_delayed")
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


def _claim(result: Any) -> tuple[Claim, str]:
    """The result as JSON holds it, with every field of the right type."""
    if isinstance(result, str | os.PathLike):
        source = formats.Source(result)
        name = source.name
        if not source.text_head.lstrip().startswith("{"):
            _refuse(name, "it is not a JSON object")
        claim = load(source.utf8, name)
    else:
        name = "The result"
        claim = load(dumps(result.to_dict() if isinstance(result, Result) else result).encode(), name)
    version = claim.get("format_version") if isinstance(claim, dict) else None
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(f"{name} has format version {version}. Upgrade packing-dist to read it.")
    _check_fields(claim, ("sets", "weight"), name)
    for packing in claim, *(claim.get("solutions") or []):
        _check_fields(packing, ("sets", "weight"), name)
        for chosen in packing["sets"]:
            _check_fields(chosen, ("row", "members"), name)
    stats = claim.get("stats", {})
    _check_fields(stats, (), name)
    if any(type(row) is not int for key in ("require", "forbid") for row in stats.get(key, [])):
        _refuse(name, "its required and forbidden rows must be whole numbers")
    for key, choices in ("status", list(Status)), ("kind", list(KINDS)):
        if key in claim and claim[key] not in choices:
            _refuse(name, f"its {key} is {shown(claim[key])}")
    return claim, name


def _check_fields(record: Any, required: tuple[str, ...], name: str) -> None:
    for key in required:
        if not isinstance(record, dict) or key not in record:
            _refuse(name, f"the field '{key}' is missing")
    for key, value in record.items():
        if key in _FIELDS and type(value) not in _FIELDS[key]:
            _refuse(name, f"the field '{key}' cannot be {shown(value)}")


def _refuse(name: str, cause: str) -> NoReturn:
    raise InputError(f"{name} is not a result: {cause}. Give what solve --json or solve -o FILE.json wrote.")


def _status_faults(claim: Claim, instance: Instance) -> Iterator[str]:
    status, weight, bound = claim.get("status"), claim["weight"], claim.get("bound")
    if status == Status.INFEASIBLE and (weight is not None or claim["sets"]):
        yield "The status is infeasible, yet a packing is given."
    if (
        status == Status.INFEASIBLE
        and (_allows_fewer(claim) or not claim.get("p"))
        and not (
            _rows(claim, "require") or claim["cover"] or claim["cover_members"] or len(instance.must_cover)
        )
    ):
        yield "The status is infeasible, yet choosing no set is allowed."
    if status in (Status.OPTIMAL, Status.WITHIN_GAP, None) and weight is None and not claim["sets"]:
        yield "No packing is given, and the status does not say why."
    if weight is not None and bound is not None and _beats(claim, bound, claim, instance):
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


def _packing_faults(packing: Claim, claim: Claim, instance: Instance) -> Iterator[str]:
    rows, p = [chosen["row"] for chosen in packing["sets"]], claim.get("p")
    if p is not None and (len(rows) > p or (len(rows) < p and not _allows_fewer(claim))):
        yield f"The count of sets is {len(rows):,}, but p is {p:,}."
    yield from (f"Row {row} is chosen {count} times." for row, count in Counter(rows).items() if count > 1)
    yield from (
        f"Row {row} is required but not chosen." for row in sorted(_rows(claim, "require") - set(rows))
    )
    yield from (f"Row {row} is forbidden but chosen." for row in sorted(_rows(claim, "forbid") & set(rows)))

    family = instance.family
    holders: dict[int, int] = {}
    weights = []
    for chosen in packing["sets"]:
        row = chosen["row"]
        at = int(family.rows.searchsorted(row)) if row is not None and 0 <= row < 2**63 else len(family)
        if at == len(family) or family.rows[at] != row:
            yield f"Row {row} is not in the {'kernel' if instance.stored else 'input'}."
            continue
        (actual,) = instance.chosen([row])
        said, held = (_spellings(members, instance.kind) for members in (chosen["members"], actual.members))
        if said != held:
            yield f"Row {row} has the members {shown(held)} in the input, not {shown(said)}."
        weights.append(Decimal(str(actual.weight)))
        yield from _label_faults(chosen, actual, claim, instance)
        if not weights[-1].is_finite():
            yield f"Row {row} weighs {weights.pop()} in the input, so it cannot be chosen."
        elif chosen.get("weight", weights[-1]) != weights[-1]:
            yield f"Row {row} weighs {actual.weight} in the input, not {chosen['weight']}."
        for element in family.members[family.offsets[at] : family.offsets[at + 1]].tolist():
            if (other := holders.setdefault(element, row)) != row:
                yield f"Rows {other} and {row} are not disjoint: both hold {shown(instance.label(element))}."
    yield from _cover_faults(holders.keys(), claim, instance)
    if len(weights) == len(rows):
        yield from _total_faults(weights, packing["weight"], instance)


def _label_faults(chosen: Claim, actual: ChosenSet, claim: Claim, instance: Instance) -> Iterator[str]:
    """Columns are compared by their places, since a kernel has other names for them than its input."""
    if "name" in chosen and not instance.stored and spelling(chosen["name"]) != spelling(actual.name):
        yield f"Row {actual.row} has the name {shown(actual.name)} in the input, not {shown(chosen['name'])}."
    names = claim.get("stats", {}).get("columns", instance.coordinate_names)
    if "columns" in chosen and actual.columns is not None:
        named = dict(zip(instance.coordinate_names, names, strict=False))
        if chosen["columns"] != [named.get(column) for column in actual.columns]:
            yield f"Row {actual.row} has its members in the columns {shown(actual.columns)} of the input."


def _cover_faults(held: Iterable[int], claim: Claim, instance: Instance) -> Iterator[str]:
    cover, unknown = instance.to_cover(claim["cover"], claim["cover_members"])
    bare = [] if cover is None else sorted(set(cover.nonzero()[0].tolist()).difference(held))
    for member in *unknown, *map(instance.label, bare):
        yield f"The member {shown(member)} must be covered, but no chosen set holds it."


def _total_faults(weights: list[Decimal], claimed: int | Decimal | None, instance: Instance) -> Iterator[str]:
    with localcontext(prec=MAX_PREC):
        total = sum(weights, instance.constant)
    # A sum of binary floats is itself rounded, and each float is a little off the decimal that it prints as.
    binary = instance.scale.originals is not None and not is_text(instance.scale.originals.type)
    slack = sum(abs(Fraction(weight)) for weight in weights) / 2**51 if binary else 0
    if claimed is None or abs(Fraction(claimed) - Fraction(total)) > slack:
        yield f"The sets weigh {total} in all, not {dumps(claimed)}."


def _ranking_faults(solutions: list[Claim], claim: Claim, instance: Instance) -> Iterator[str]:
    ranks: dict[frozenset[int], int] = {}
    for rank, solution in enumerate(solutions, 1):
        rows = frozenset(chosen["row"] for chosen in solution["sets"])
        if ranks.setdefault(rows, rank) != rank:
            yield f"Solutions {ranks[rows]} and {rank} are the same packing."
        if rank == 1 and (rows != {chosen["row"] for chosen in claim["sets"]} or claim["weight"] is None):
            yield "Solution 1 is not the result's own packing."
    for rank, (earlier, later) in enumerate(pairwise(solutions), 1):
        more = (len(later["sets"]) - len(earlier["sets"])) * claim["most_sets"]
        weighed = None not in (earlier["weight"], later["weight"])
        if more > 0 or (not more and weighed and _beats(later, earlier["weight"], claim, instance)):
            yield f"Solution {rank + 1} is better than solution {rank}."


def _beats(packing: Claim, weight: int | Decimal, claim: Claim, instance: Instance) -> bool:
    """Whether a packing is better than `weight` by more than rounded weights account for."""
    low, high = (packing["weight"], weight) if claim.get("minimize") else (weight, packing["weight"])
    magnitudes = (abs(Fraction(chosen.get("weight") or 0)) for chosen in packing["sets"])
    return Fraction(high) - Fraction(low) > (_TOLERANCE * sum(magnitudes) if instance.rounded else 0)


def _rows(claim: Claim, key: str) -> set[int]:
    return set(claim.get("stats", {}).get(key, []))


def _spellings(members: Any, kind: str) -> list[str]:
    texts = [spelling(member) for member in members if member is not None]
    return texts if kind == "matching" else sorted(texts)
