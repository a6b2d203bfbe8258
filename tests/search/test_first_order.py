import numpy as np
import pytest
from hypothesis import given

from packing_dist.core.control import Control
from packing_dist.core.problem import Problem
from packing_dist.search.lp.first_order import FirstOrder
from packing_dist.search.lp.model import LpModel
from tests.search.inputs import optimum, problems
from tests.support import family_of


@given(problems(covers=True))
def test_every_bound_on_the_way_holds(problem):
    lp, best = FirstOrder(model := LpModel.of(problem)), optimum(problem)
    for _ in range(4):
        lp.run(lp.work + 1, Control())
        assert best is None or model.to_problem(lp.dual.bound) >= best


@pytest.mark.parametrize(
    ("p", "exact", "value"), [(101, False, 50_500), (30, False, 30_000), (50, True, 50_000)]
)
def test_the_bound_nears_the_value_of_an_odd_ring(p, exact, value):
    weights = np.full(101, 1000)
    weights[0] += 1
    model = LpModel.of(Problem(family_of([(i, (i + 1) % 101) for i in range(101)], weights), p, exact))
    (lp := FirstOrder(model)).run(10**6, Control())
    assert value <= model.to_problem(lp.dual.bound) <= value + 10
