"""The shortcut for tiny instances answers only the questions that it knows, and its packings are checked."""

from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np
import pytest

from packing_dist.batch.planning.agenda import Agenda
from packing_dist.batch.planning.finding import find_inputs
from packing_dist.batch.planning.job import make_job
from packing_dist.batch.worker import tiny
from packing_dist.batch.worker.stacking import solve_stacked
from packing_dist.core.options import Options

SETS = ["a,b,5", "c,d,4", "b,c,6", "e,f,1"]


@dataclass(frozen=True, kw_only=True)
class WithQuota(Options):
    quota: int = 1


@pytest.fixture(params=["groups", "files"])
def weights(request, tmp_path):
    """For some options, the weights that the shortcut finds for three copies of the sets."""
    if request.param == "groups":
        rows = [f"{event},{row}" for event in range(3) for row in SETS]
        (tmp_path / "in.csv").write_text("\n".join(["event,x,y,weight", *rows]))
    else:
        for name in "012":
            (tmp_path / f"{name}.csv").write_text("\n".join(["x,y,weight", *SETS]))

    def solved(options):
        job = make_job(tmp_path, {"group_by": "event"} if request.param == "groups" else {})
        with closing(Agenda(replace(job, variants=(options,)), find_inputs(job), lambda: None)) as agenda:
            packs = list(agenda.packs(np.zeros(0, np.int64)))
        found = []
        for pack in packs:
            found += solve_stacked(pack, bool) if pack.block is None else tiny.solve_tiny(pack.block, options)
        return [weight for answers in found for weight in answers.columns["weight"].to_pylist()]

    return solved


def test_it_stands_aside_for_a_feature_that_it_does_not_know(weights):
    assert weights(WithQuota(p=2)) == ["9"] * 3
    assert weights(WithQuota(p=2, quota=2)) == []


@pytest.mark.parametrize("flipped", [[5, 6], [7], [4]], ids=["overlap", "one too many", "one too few"])
def test_a_corrupted_packing_is_caught(weights, monkeypatch, flipped):
    search = tiny.solve_small_groups

    def corrupted(*arguments):
        answers = search(*arguments)
        answers.chosen[flipped] ^= True
        return answers

    monkeypatch.setattr(tiny, "solve_small_groups", corrupted)
    with pytest.raises(RuntimeError, match="are no packing"):
        weights(Options(p=2))
