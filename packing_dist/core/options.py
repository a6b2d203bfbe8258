"""The options of a solve: the question, and how to answer it. Those for reading are in `formats`."""

from dataclasses import dataclass, fields

from packing_dist.core import values
from packing_dist.core.question import Question, SoundFor, choice, option, switch
from packing_dist.errors import InputError

METHODS = ("auto", "wsp", "wdm", "dm")
REDUCERS = ("greedy", "rank", "separating")

#: The paper's algorithms know only p disjoint sets. The other features here are gone before they start.
_PAPER = SoundFor("p at_most minimize top kind require forbid most_sets gap")
#: A kernel keeps the heaviest sets of the whole input, which only these features can do with.
KERNEL = SoundFor("p at_most minimize top kind most_sets")
#: These fields choose among packings by their weight, or say how to find the best.
NOT_IN_A_COUNT = ("top", "gap", "method", "reducer", "no_kernel")


@dataclass(frozen=True, kw_only=True)
class Options(Question):
    """The fields here change no answer, so they are not features. `memory_limit` is in bytes."""

    method: str = choice("auto", METHODS, "auto, or an algorithm of the paper.", feature="")
    reducer: str = choice("greedy", REDUCERS, "How the paper's algorithms shrink families.", feature="")
    no_kernel: bool = switch("Start the paper's algorithms on the input as it is.", feature="")
    time_limit: float | None = option(
        None, values.seconds, float, "SECONDS", "Then stop with the best packing so far.", feature=""
    )
    memory_limit: int | None = option(
        None, values.size, str, "SIZE", "Such as 4GB. Default: most of what is free.", feature=""
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method in ("wdm", "dm"):
            if self.kind not in (None, "matching"):
                raise InputError(
                    f"--method {self.method} solves matchings. For --kind {self.kind} use --method wsp."
                )
            object.__setattr__(self, "kind", "matching")
        if self.method != "auto":
            _PAPER.require(self, f"--method {self.method}", "Use --method auto.")
        elif self.no_kernel:
            raise InputError("--no-kernel is for the paper's methods. Add --method wsp, wdm or dm.")


@dataclass(frozen=True, kw_only=True)
class CountOptions(Options):
    """A count needs every set. So it is a feature, and one that no sieve and no shortcut knows."""

    count: bool = switch("Count the packings, whatever they weigh.")

    def __post_init__(self) -> None:
        for name in NOT_IN_A_COUNT:
            if getattr(self, name) != getattr(Options, name):
                raise InputError(
                    f"A count does not take {values.flag(name)}: it has one method, and counts every packing "
                    "whatever it weighs."
                )
        super().__post_init__()

    @property
    def plain(self) -> Options:
        """The question whose packings are counted."""
        return Options(**{each.name: getattr(self, each.name) for each in fields(Options)})
