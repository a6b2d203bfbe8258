"""The options of a solve, validated in one place. Those that say how to read the input are in `formats`."""

import math
import re
from collections.abc import Iterable, Set
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from packing_dist.errors import InputError

KINDS = ("packing", "matching", "mixed")
METHODS = ("auto", "wsp", "wdm", "dm")
REDUCERS = ("greedy", "rank", "separating")
#: The value of `Options.cover` for every member.
ALL = ("all",)


@dataclass(frozen=True, kw_only=True)
class Options:
    """What is asked. `kind` is None where the input decides, and `memory_limit` is in bytes."""

    p: int | None = None
    at_most: bool = False
    minimize: bool = False
    top: int | None = None
    kind: str | None = None
    method: str = "auto"
    reducer: str = "greedy"
    require: tuple[int, ...] = ()
    forbid: tuple[int, ...] = ()
    time_limit: float | None = None
    memory_limit: int | None = None
    #: The columns whose members must all be used, or `ALL`.
    cover: tuple[str, ...] = ()
    cover_members: tuple[Any, ...] = ()
    most_sets: bool = False
    #: As a fraction of the best packing's weight.
    gap: float | None = None
    no_kernel: bool = False

    def __post_init__(self) -> None:
        clean = {
            "p": None if self.p is None else whole("p", self.p, 0),
            "top": None if self.top is None else whole("top", self.top, 1),
            "require": _rows("require", self.require),
            "forbid": _rows("forbid", self.forbid),
            "memory_limit": None if self.memory_limit is None else _size(self.memory_limit),
            "kind": self._kind(),
            "cover": _columns(self.cover),
            "cover_members": _listed("cover_members", self.cover_members),
            "gap": None if self.gap is None else _fraction(self.gap),
        }
        for name, value in clean.items():
            object.__setattr__(self, name, value)
        one_of("method", self.method, METHODS)
        one_of("reducer", self.reducer, REDUCERS)
        for name in ("at_most", "minimize", "most_sets", "no_kernel"):
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}.")
        limit = self.time_limit
        if limit is not None and not (isinstance(limit, Real) and 0 < float(limit) <= math.inf):
            raise InputError(f"The time limit must be a positive number of seconds, not {limit!r}.")
        if both := set(self.require) & set(self.forbid):
            raise InputError(f"Row {min(both)} is both required and forbidden.")

        if self.covers and self.method != "auto":
            flag = "--cover" if self.cover else "--cover-members"
            raise InputError(f"--method {self.method} does not take {flag}. Use --method auto.")
        if self.no_kernel and self.method == "auto":
            raise InputError("--no-kernel is for the paper's methods. Add --method wsp, wdm or dm.")

    @property
    def covers(self) -> bool:
        return bool(self.cover or self.cover_members)

    @property
    def exact(self) -> bool:
        """Whether a packing must have p sets, and not fewer."""
        return self.p is not None and not self.at_most and not self.most_sets

    def _kind(self) -> str | None:
        if self.kind is not None:
            one_of("kind", self.kind, KINDS)
        if self.method not in ("wdm", "dm"):
            return self.kind
        if self.kind not in (None, "matching"):
            raise InputError(
                f"--method {self.method} solves matchings. For --kind {self.kind} use --method wsp."
            )
        return "matching"


def whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")
    return int(value)


def one_of(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"Unknown {name} {value!r}. Choose one of: {', '.join(choices)}.")


def _rows(name: str, value: Any) -> tuple[int, ...]:
    """Row numbers from one number, text such as ``"3,17"``, or several of either."""
    rows = set()
    for item in value if isinstance(value, Iterable) and not isinstance(value, str) else [value]:
        for part in item.split(",") if isinstance(item, str) else [] if item is None else [item]:
            row = int(part) if isinstance(part, str) and part.strip().isdecimal() else part
            rows.add(whole(f"A row in --{name}", row, 0))
    return tuple(sorted(rows))


def _listed(name: str, value: Any) -> tuple[Any, ...]:
    """Names from text such as ``"a,b"``, or from a list, whose items are taken as they are."""
    if isinstance(value, str):
        if not (value := [part.strip() for part in value.split(",") if part.strip()]):
            raise InputError(f"--{name.replace('_', '-')} names nothing. Give names such as a,b.")
    elif not isinstance(value, Iterable):
        value = [] if value is None else [value]
    # NumPy's scalars become Python's, and a set gets an order that is the same in every run.
    items = sorted(value, key=repr) if isinstance(value, Set) else value
    return tuple(item.item() if hasattr(item, "dtype") else item for item in items)


def _columns(value: Any) -> tuple[str, ...]:
    if isinstance(value, bool):
        return ALL if value else ()
    names = tuple(map(str, _listed("cover", value)))
    return ALL if [name.lower() for name in names] == list(ALL) else names


def _fraction(value: Any) -> float:
    text = str(value).strip()
    try:
        fraction = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        fraction = math.nan
    if not 0 <= fraction < (math.inf if text.endswith("%") else 1):
        raise InputError(f"The gap must be a share such as 1% or 0.01, not {value!r}.")
    return fraction


def _size(value: Any) -> int:
    """Bytes from a number or from text such as ``500MB`` or ``2GiB``."""
    match = re.fullmatch(r"(\d+\.?\d*(?:e\+?\d\d?)?) *(?:([kmgt])(i?))?b?", str(value).strip().lower())
    if match is None or float(match[1]) == 0:
        raise InputError(f"The memory limit must be a size such as 500MB or 4GiB, not {value!r}.")
    power = "kmgt".index(match[2]) + 1 if match[2] else 0
    return int(float(match[1]) * (1024 if match[3] else 1000) ** power)
