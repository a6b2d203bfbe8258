"""Completing the user's options by the question that a model or a kernel file brings along."""

from dataclasses import replace
from typing import Any

from packing_dist.core.instance import Instance
from packing_dist.core.options import KERNEL, Options
from packing_dist.core.question import SoundFor
from packing_dist.errors import InputError

#: What may be asked of a stored kernel, as far as its own p, top and direction allow.
_ON_A_KERNEL = SoundFor(*KERNEL.features, "gap")
#: What may be asked of an input whose reading has resolved no rules.
_WITHOUT_RULES = SoundFor(*_ON_A_KERNEL.features, "require forbid cover")


def with_defaults(instance: Instance, options: Options) -> Options:
    asks: dict[str, Any] = instance.stored or instance.asks
    if asks:
        flags: dict[str, Any] = {
            name: getattr(options, name) or bool(asks.get(name)) for name in ("minimize", "most_sets")
        }
        # A model's "at most" belongs to its own count. A kernel's holds for any smaller p too.
        at_most = options.at_most or (
            bool(asks.get("at_most")) and (options.p is None or bool(instance.stored))
        )
        p = asks.get("p") if options.p is None else options.p
        options = replace(options, p=p, at_most=at_most, top=options.top or asks.get("top"), **flags)
    if instance.stored:
        _refuse_a_harder_question(options, instance.stored)
    if len(instance.must_cover) and options.method != "auto":
        raise InputError(f"This input asks for a cover, which --method {options.method} does not take.")
    if options.has_rules and instance.rules is None:
        _WITHOUT_RULES.require(options, "This input")
    if instance.rules is not None and options.method != "auto":
        raise InputError(
            f"This input has capacities, demands or totals, which --method {options.method} does not take."
        )
    return options


def _refuse_a_harder_question(options: Options, stored: dict[str, Any]) -> None:
    p, top = stored["p"], stored.get("top") or 1
    for harder, what in (
        (options.p > p, f"for p up to {p}"),
        ((options.top or 1) > top, f"for --top up to {top}"),
        (options.minimize != bool(stored.get("minimize")), "for the heaviest packing"),
        (options.forbid or options.require, "with no row required or forbidden"),
        (options.covers, "with no --cover or --cover-members"),
        (not _ON_A_KERNEL.allows(options), "for a plainer question"),
    ):
        if harder:
            raise InputError(f"This kernel was made {what}, so it may lack sets. Solve the original input.")
