"""Signs that the question does not suit what was read."""

from typing import NamedTuple

from packing_dist.core.instance import Instance
from packing_dist.core.question import ALL, Question
from packing_dist.core.reading import ReadOptions
from packing_dist.formats.signs.doubt import Doubt, Doubts


def no_costs(instance: Instance, question: Question) -> Doubts:
    """``--minimize`` is given, but the input has no weights and its sets have one size."""
    family = instance.family
    if question.minimize and len(family) > 1 and instance.unweighted and (family.sizes == family.q).all():
        yield Doubt(
            "Every set weighs 1, so --minimize has no costs to compare. If a column has them, name it with "
            "--weight. If the input is a matrix of costs, give --layout matrix."
        )


def worst_ranks(instance: Instance, question: Question) -> Doubts:
    """Ranks are maximised."""
    if instance.ranked and not question.minimize:
        yield Doubt(
            "A first choice weighs 1 and later ones more, so the heaviest packing has the least wanted. For "
            "the most wanted, give --minimize --cover row."
        )


class GraphExcerpt(NamedTuple):
    """How much of a graph is listed."""

    name: str
    reading: ReadOptions
    vertices: int
    edges: int
    #: Whether the weights differ, and none is below 0.
    are_scores: bool


def wishes_only(graph: GraphExcerpt, question: Question) -> Doubts:
    """Everyone must join a team of three or more, but at most half of the pairs have a score."""
    reading, pairs = graph.reading, graph.vertices * (graph.vertices - 1) // 2
    are_teams = reading.cliques and reading.cliques[1] > 2 and question.cover == ALL and not question.minimize
    if are_teams and graph.are_scores and 2 * graph.edges <= pairs and not reading.unlisted:
        yield Doubt(
            f"{graph.name}: only {graph.edges:,} of the {pairs:,} pairs are listed, and no other pair can "
            "share a set. If the others are allowed but score nothing, give --unlisted 0. If they are "
            "barred, give --unlisted none."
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
