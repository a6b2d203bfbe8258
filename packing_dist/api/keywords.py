"""Sorting the keywords of a public function into the objects that the package works with."""

from collections.abc import Callable, Mapping, Set
from dataclasses import fields
from difflib import get_close_matches
from typing import Any, NamedTuple

from packing_dist.core.control import Control
from packing_dist.core.options import Options
from packing_dist.core.settings import DEFAULT, Settings
from packing_dist.errors import InputError
from packing_dist.formats import ReadOptions


def is_loaded(data: Any) -> bool:
    """Whether the data is a `loading.Loaded`. Verifying a small file must not import that package."""
    return isinstance(getattr(data, "reading", None), ReadOptions)


class Keywords(NamedTuple):
    """By name, the values for `Options` and for `ReadOptions`."""

    options: dict[str, Any]
    reading: dict[str, Any]
    settings: Settings

    @classmethod
    def of(
        cls, function: Callable[..., Any], arguments: Mapping[str, Any], but: Set[str] = frozenset()
    ) -> "Keywords":
        """From the ``locals()`` at the start of a function that ends in ``**reading``.

        A keyword that no field has is refused with a suggestion, and so are those in `but`.
        """
        given = {**arguments, **arguments["reading"]}
        options, reading = (
            {each.name: given[each.name] for each in fields(kind) if each.name in given}
            for kind in (Options, ReadOptions)
        )
        for name in arguments["reading"].keys() - ({*options, *reading, "_settings"} - but):
            known = [*(each.name for each in fields(ReadOptions)), *function.__annotations__]
            hint = "".join(f" Did you mean {each!r}?" for each in get_close_matches(name, known, 1))
            raise TypeError(f"{function.__name__}() has no option {name!r}.{hint}")
        return cls(options, reading, given.get("_settings", DEFAULT))

    def read_options(self, data: Any, weights: Any, defaults: Mapping[str, Any] | None = None) -> ReadOptions:
        """How to read the data; or how it was read, if it is `Loaded`."""
        if not is_loaded(data):
            reading = ReadOptions(**{**(defaults or {}), **self.reading}, settings=self.settings)
            reading.check_direction(self.options.get("minimize"))
            return reading
        for name, value in {**self.reading, "weights": weights}.items():
            if value is not None:
                raise InputError(
                    f"The data is already loaded, so {name}= comes too late. Give it when loading."
                )
        return data.reading

    def control(self, options: Options, progress: Callable[[str], None] | None = None) -> Control:
        """The time limit counts from this call."""
        return Control(options.time_limit, options.memory_limit, progress, self.settings)
