"""Signs that the question does not suit what was read."""

from packing_dist.core.instance import Instance
from packing_dist.core.question import Question
from packing_dist.formats.signs.doubt import Doubt, Doubts


def no_costs(instance: Instance, question: Question) -> Doubts:
    """``--minimize`` is given, but the input has no weights and its sets have one size."""
    family = instance.family
    if question.minimize and len(family) > 1 and instance.unweighted and (family.sizes == family.q).all():
        yield Doubt(
            "Every set weighs 1, so --minimize has no costs to compare. If a column has them, name it with "
            "--weight. If the input is a matrix of costs, give --layout matrix."
        )


def wrong_sense(instance: Instance, question: Question) -> Doubts:
    """A model is minimised, though its writer may have dropped the sense or negated the objective."""
    asks, weights = instance.asks, instance.family.weights
    if question.minimize or "states_sense" not in asks or not weights.any():
        return
    if weights.max() <= 0:
        yield Doubt(
            "The model is minimised and no weight is positive, as when python-mip negates an objective in "
            "order to maximise it. Then the sets are right, and the totals have the wrong sign. To keep that "
            "reading, give --minimize. If the weights are to be maximised as they stand, give --maximize."
        )
    elif not asks["states_sense"]:
        yield Doubt(
            "The model states no sense, so it is minimised. GLPK and python-mip write none even for a model "
            "that maximises. If it maximises, give --maximize. If not, give --minimize."
        )
