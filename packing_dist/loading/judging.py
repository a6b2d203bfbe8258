"""The one sign of a misreading that needs the question as well as the input."""

from packing_dist.core.instance import Instance
from packing_dist.core.options import Options
from packing_dist.formats.signs import judge_question


def judged(instance: Instance, options: Options) -> Instance:
    judge_question(instance, options)
    return instance
