"""A kernel as an integer program, in MPS or in the CPLEX LP format.

Variable x17 chooses row 17. Each member has a constraint, and `count` holds p. HiGHS could write these files,
but it rounds weights to 15 digits and cannot name the members in comments.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from packing_dist.core.arrays import I64
from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.formats.readers.model import TITLE, VERSION
from packing_dist.result.json_text import dumps

#: Some readers take no line beyond 255 characters.
_LABEL_CHARACTERS = 200
_TERMS_A_LINE = 4


@dataclass(frozen=True)
class _Model:
    comments: list[str]
    weights: dict[str, str]
    #: For each variable, the constraints that it has a 1 in, apart from `count`.
    columns: dict[str, list[str]]
    #: The same by constraint.
    constraints: dict[str, list[str]]


def _model(instance: Instance, rows: I64, options: Options) -> _Model:
    family = instance.family.take(instance.family.positions(rows))
    comments = [
        f"{TITLE} {VERSION}",
        f"{'Minimize' if options.minimize else 'Maximize'} the weight. xN chooses row N of the input.",
    ]
    model = _Model(comments, {}, {}, {})
    names: dict[int, str] = {}
    for at, chosen in enumerate(instance.chosen(rows)):
        variable = f"x{chosen.row}"
        elements = family.members[family.offsets[at] : family.offsets[at + 1]].tolist()
        model.weights[variable], model.columns[variable] = str(chosen.weight), []
        for element, label in zip(elements, chosen.members, strict=False):  # A set may have no member.
            if element not in names:
                names[element] = f"m{len(names)}"
                column = f" of column {element % family.coordinates + 1}" if family.coordinates else ""
                comments.append(f"{names[element]} is the member {dumps(label)[:_LABEL_CHARACTERS]}{column}")
            model.columns[variable].append(names[element])
            model.constraints.setdefault(names[element], []).append(variable)
    if not model.columns:  # Neither format can state a constraint without a variable.
        model.weights["none"], model.columns["none"], model.constraints["empty"] = "0", ["empty"], ["none"]
    return model


def _limit(constraint: str) -> int:
    return int(constraint != "empty")


def mps_text(instance: Instance, rows: I64, options: Options) -> str:
    model = _model(instance, rows, options)
    lines = [*(f"* {comment}" for comment in model.comments), "NAME          kernel"]
    lines += [] if options.minimize else ["OBJSENSE", "    MAX"]
    lines += ["ROWS", " N  weight", f" {'L' if options.at_most else 'E'}  count"]
    lines += [f" L  {name}" for name in model.constraints]
    lines += ["COLUMNS", "    MARKER    'MARKER'                 'INTORG'"]
    for variable, constraints in model.columns.items():
        lines.append(f"    {variable:8}  weight    {model.weights[variable]}")
        lines += [f"    {variable:8}  {name:8}  1" for name in ("count", *constraints)]
    lines += [
        "    MARKER    'MARKER'                 'INTEND'",
        "RHS",
        f"    RHS       count     {options.p}",
    ]
    lines += [f"    RHS       {name:8}  {_limit(name)}" for name in model.constraints]
    lines += ["BOUNDS", *(f" UP BOUND     {variable:8}  1" for variable in model.columns), "ENDATA", ""]
    return "\n".join(lines)


def lp_text(instance: Instance, rows: I64, options: Options) -> str:
    model = _model(instance, rows, options)
    terms = [f"{'-' if w[0] == '-' else '+'} {w.lstrip('-')} {x}" for x, w in model.weights.items()]
    lines = [*(f"\\ {comment}" for comment in model.comments), "Minimize" if options.minimize else "Maximize"]
    lines += [*_wrapped(["weight:", *terms]), "Subject To"]
    sense = "<=" if options.at_most else "="
    lines += _wrapped(["count:", *(f"+ {x}" for x in model.columns), f"{sense} {options.p}"])
    for name, variables in model.constraints.items():
        lines += _wrapped([f"{name}:", *(f"+ {x}" for x in variables), f"<= {_limit(name)}"])
    return "\n".join([*lines, "Binary", *_wrapped(list(model.columns)), "End", ""])


def _wrapped(terms: list[str]) -> Iterator[str]:
    return (" " + " ".join(terms[at : at + _TERMS_A_LINE]) for at in range(0, len(terms), _TERMS_A_LINE))


WRITERS: dict[str, Callable[[Instance, I64, Options], str]] = {".mps": mps_text, ".lp": lp_text}
