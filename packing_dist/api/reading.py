"""Reading an input and answering a question about it, in one call."""

from typing import Any

from packing_dist.core.control import Control
from packing_dist.core.options import Options
from packing_dist.formats import ReadOptions
from packing_dist.loading import Loading
from packing_dist.parallel.runner import Runner
from packing_dist.pricing.answer import answer
from packing_dist.result import Result


def read_and_solve(
    data: Any, reading: ReadOptions, options: Options, runner: Runner, control: Control, weights: Any
) -> Result:
    """The answer for the data, with the seconds of reading among its stats."""
    return answer(Loading(data, reading, options, weights), options, runner, control)
