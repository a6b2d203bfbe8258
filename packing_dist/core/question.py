"""The question that a user asks, its features, and how code declares the features for which it is sound.

This is the one definition of the question. The command's flags, the keywords of the public functions, the
keys of a job file, the record in a result and the question that `verify` checks all come from its fields.
"""

from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, field, fields
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol, Self

from packing_dist.core import rules, values
from packing_dist.errors import InputError
from packing_dist.result import Result

KINDS = ("packing", "matching", "mixed")
#: The value of `Question.cover` for every member.
ALL = ("all",)
#: `verify` takes these from the result alone. Any other field may be given in place of the result's own.
FROM_THE_RESULT = ("p", "at_most", "minimize", "top", "require", "forbid")


class Option(NamedTuple):
    """How users give one field."""

    #: A function of `values`. It is not called for None where that is the default.
    clean: Callable[[str, Any], Any]
    #: The type of the command's flag, the word that stands for its value, and its help.
    typed: Any
    metavar: str
    help: str
    #: The feature that the field turns on, if that is not its own name. Empty for none.
    feature: str | None = None


def option(default: Any, *about: Any, feature: str | None = None) -> Any:
    """A dataclass field with its `Option`."""
    return field(default=default, metadata={"option": Option._make([*about, feature])})


def switch(help: str, feature: str | None = None) -> Any:
    return option(False, values.switch, bool, "", help, feature=feature)


def choice(default: str | None, choices: tuple[str, ...], help: str, feature: str | None = None) -> Any:
    clean = partial(values.one_of, choices=choices)
    return option(default, clean, str, "|".join(choices), help, feature=feature)


def _columns(name: str, value: Any) -> tuple[str, ...]:
    if isinstance(value, bool):
        return ALL if value else ()
    names = tuple(map(str, values.names(name, value)))
    return ALL if [each.lower() for each in names] == list(ALL) else names


@dataclass(frozen=True, kw_only=True)
class Question:
    """Which packings count, and which are wanted. A field that differs from its default is a feature."""

    p: int | None = option(
        None, partial(values.whole, least=0), int, "N", "Choose exactly this many sets. Left out: any number."
    )
    at_most: bool = switch("Allow fewer than p sets.")
    minimize: bool = switch("Find the lightest packing.")
    top: int | None = option(None, partial(values.whole, least=1), int, "K", "List the K best packings.")
    kind: str | None = choice(None, KINDS, "Unless a packing, each column is its own universe.")
    require: tuple[int, ...] = option(
        (), values.rows, list[str], "ROW,...", "Rows that must be chosen, counted from 0."
    )
    forbid: tuple[int, ...] = option((), values.rows, list[str], "ROW,...", "Rows that must not be chosen.")
    cover: tuple[str, ...] = option(
        (), _columns, str, "all|COL,...", "Use every member, or every one of these columns, once."
    )
    cover_members: tuple[Any, ...] = option(
        (), values.names, str, "A,B,...", "Use each of these members once.", feature="cover"
    )
    capacity: tuple[rules.Uses, ...] = option(
        (),
        rules.uses,
        list[str],
        "[COL=]N",
        "A member may be in up to N sets: a number, any, column or file.",
    )
    demand: tuple[rules.Uses, ...] = option(
        (), rules.uses, list[str], "[COL=]N", "A member must be in at least N sets."
    )
    total: tuple[rules.Range, ...] = option(
        (),
        rules.ranges,
        list[str],
        "COL=LOW..HIGH",
        "The chosen sets' cells add up to a value in this range.",
    )
    intervals: tuple[str, ...] = option(
        (), rules.span_columns, str, "START,END[,PLACE]", "Chosen spans in one place may not overlap."
    )
    most_sets: bool = switch("As many sets as can be, and then the best weight.")
    gap: float | None = option(
        None, values.share, str, "SHARE", "Stop once the bound is this close, such as 1% or 0.01."
    )

    def __post_init__(self) -> None:
        for each in fields(self):
            value = getattr(self, each.name)
            if "option" in each.metadata and not (value is None and each.default is None):
                object.__setattr__(self, each.name, each.metadata["option"].clean(each.name, value))
        if both := set(self.require) & set(self.forbid):
            raise InputError(f"Row {min(both)} is both required and forbidden.")
        if self.capacity or self.demand:
            self._drop_plain_rules()

    def _drop_plain_rules(self) -> None:
        """A capacity of 1 for all is the default, and with it demands of 1 are a cover."""
        if self.capacity in ((), ((rules.EVERY, 1),)) and all(each.figure == 1 for each in self.demand):
            columns = tuple(dict.fromkeys([*self.cover, *(each.column for each in self.demand)]))
            object.__setattr__(self, "cover", ALL if rules.EVERY in columns else columns)
            object.__setattr__(self, "capacity", ())
            object.__setattr__(self, "demand", ())

    @cached_property
    def features(self) -> frozenset[str]:
        """What is asked beyond the heaviest packing of any number of sets."""
        return frozenset(_feature(each) for each in self._given())

    @property
    def covers(self) -> bool:
        return "cover" in self.features

    @property
    def has_rules(self) -> bool:
        return not self.features.isdisjoint(rules.RULES)

    @property
    def exact(self) -> bool:
        """Whether a packing must have p sets, and not fewer."""
        return self.p is not None and not self.at_most and not self.most_sets

    def record(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The question as a `Result` holds it: as attributes where it has them, and else among its stats.

        `top` shows in the result's solutions.
        """
        attributes = {name: getattr(self, name) for name in _IN_RESULT}
        others = {each.name: getattr(self, each.name) for each in self._given() if each.name != "top"}
        stats = {name: value for name, value in others.items() if name not in _IN_RESULT}
        return attributes, {name: rules.as_json(value) for name, value in stats.items()}

    @classmethod
    def recorded(cls, result: Mapping[str, Any], **changes: Any) -> Self:
        """The question in a result's JSON object, with any `changes` that are not None."""
        found = {**result.get("stats", {}), **result, "top": len(result.get("solutions") or ()) or None}
        found |= {name: value for name, value in changes.items() if value is not None}
        asked = (each.name for each in fields(cls) if _feature(each))
        return cls(**{name: found[name] for name in asked if found.get(name) is not None})

    def _given(self) -> list[Field[Any]]:
        return [each for each in fields(self) if _feature(each) and getattr(self, each.name) != each.default]


def _feature(of: Field[Any]) -> str:
    named = of.metadata["option"].feature if "option" in of.metadata else None
    return of.name if named is None else named


_IN_RESULT = [each.name for each in fields(Question) if each.name in Result.__dataclass_fields__]


class Asked(Protocol):
    """A question, or a problem that was made from one."""

    @property
    def features(self) -> frozenset[str]: ...


class SoundFor:
    """The features for which a step, a reduction or a shortcut is sound. It stands aside for any other.

    Each names its features one by one, so that a new feature is off for all until someone has checked.
    """

    def __init__(self, *features: str) -> None:
        self.features = frozenset(" ".join(features).split())
        if unknown := self.features - set(map(_feature, fields(Question))):
            raise ValueError(f"A question has no feature {min(unknown)!r}.")

    def allows(self, asked: Asked) -> bool:
        return asked.features <= self.features

    def require(self, asked: Asked, who: str, advice: str = "") -> None:
        """Refuse by name, for code that has nothing to fall back on."""
        if beyond := asked.features - self.features:
            given = asked._given() if isinstance(asked, Question) else []
            name = next((each.name for each in given if _feature(each) in beyond), min(beyond))
            raise InputError(f"{who} does not take {values.flag(name)}. {advice}".strip())
