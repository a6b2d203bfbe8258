"""The question is defined once, and code that does not know a feature keeps away from it."""

import inspect
from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa
import pytest

from packing_dist import InputError, formats, solve
from packing_dist.cli.shared import SOLVING
from packing_dist.core.check import check_packings
from packing_dist.core.control import Control
from packing_dist.core.options import Options
from packing_dist.core.question import Question, SoundFor
from packing_dist.parallel.runner import LocalRunner
from packing_dist.solving.defaults import with_defaults
from packing_dist.solving.pipeline import solve_instance
from packing_dist.solving.presolve import REDUCTIONS
from packing_dist.solving.subproblem import Subproblem
from tests.support import ROOT

SETS, WEIGHTS = [("a", "b"), ("c", "d"), ("b", "c"), ("a", "d")], [3, -1, 2, 0]


@dataclass(frozen=True, kw_only=True)
class WithQuota(Options):
    """A question of the future."""

    quota: int | None = None


def test_a_field_that_differs_from_its_default_is_a_feature():
    assert Options(method="wsp", time_limit=3).features == set()
    assert Options(p=0, gap=0, cover_members="a").features == {"p", "gap", "cover"}
    assert (WithQuota().features, WithQuota(quota=2).features) == (set(), {"quota"})


def test_a_misspelt_declaration_is_refused():
    with pytest.raises(ValueError, match="no feature 'covers'"):
        SoundFor("p covers")


def test_solve_and_the_command_name_every_field_with_its_default():
    parameters = inspect.signature(solve).parameters
    assert Options(**{each.name: parameters[each.name].default for each in fields(Options)}) == Options()
    assert {each.name for each in fields(Options)} <= SOLVING.keys()


def test_a_result_records_the_whole_question():
    asked = {"p": 2, "at_most": True, "minimize": True, "top": 1, "kind": "packing", "require": [0]}
    asked |= {"forbid": [2], "cover": "all", "cover_members": ["a"], "most_sets": True, "gap": 0.5}
    rules = {"capacity": {"x": "any"}, "demand": {"x": {"a": 2}}, "total": "cost=..2.5", "intervals": "s,e"}
    assert (asked | rules).keys() == Question.__dataclass_fields__.keys()
    table = pa.table({"x": ["a", "a"], "cost": [1, 1], "s": [0, 1], "e": [1, 2], "weight": [1, 1]})
    assert Question.recorded(solve(table, kind="packing", **rules).to_dict()) == Question(
        kind="packing", **rules
    )
    assert Question.recorded(solve(SETS, weights=WEIGHTS, **asked).to_dict()) == Question(**asked)
    assert WithQuota(quota=2).record()[1] == {"quota": 2}


@pytest.mark.parametrize("reduction", REDUCTIONS, ids=lambda each: each.apply.__name__)
def test_reductions_stand_aside_for_an_unknown_feature(reduction):
    instance = formats.read(SETS, weights=WEIGHTS)
    assert reduction.sound_for.allows(Subproblem.of(instance, WithQuota()))
    assert not reduction.sound_for.allows(Subproblem.of(instance, WithQuota(quota=1)))


def test_sets_without_a_positive_weight_stay_for_an_unknown_feature():
    instance = formats.read(SETS, weights=WEIGHTS)
    for quota, sets in (None, 2), (1, 4):
        problem, _ = Subproblem.of(instance, WithQuota(quota=quota)).problem(instance.family.weights)
        assert len(problem.family) == sets


@pytest.mark.parametrize(
    "asked",
    [{}, {"p": 0}, {"p": 1}, {"p": 9}, {"cover": "all"}, {"top": 2}, {"most_sets": True}, {"require": 0}],
    ids=str,
)
def test_no_answer_is_given_for_an_unknown_feature(asked):
    instance = formats.read(SETS, weights=WEIGHTS)
    assert solve_instance(instance, WithQuota(**asked), LocalRunner(), Control()).stats["proved_by"]
    with pytest.raises(InputError, match="--quota"):
        solve_instance(instance, WithQuota(**asked, quota=1), LocalRunner(), Control())


def test_the_paper_a_stored_kernel_and_the_final_check_refuse_an_unknown_feature():
    with pytest.raises(InputError, match="--method wsp does not take --quota"):
        WithQuota(method="wsp", quota=1)
    with pytest.raises(InputError, match="This kernel was made for a plainer question"):
        with_defaults(formats.read(ROOT / "tests/stored/kernel-1.csv"), WithQuota(quota=1))
    with pytest.raises(InputError, match="--quota"):
        check_packings(WithQuota(quota=1), formats.read(SETS).family, np.array([0]), np.array([0, 1]))
