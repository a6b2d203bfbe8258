import pytest

from benchmarks.shapes.__main__ import Row, measure
from benchmarks.shapes.drawing import draw
from benchmarks.shapes.measure import Run


def test_a_draw_depends_on_its_seed_alone():
    assert draw("queens", 3) == draw("queens", 3) != draw("queens", 4)


@pytest.mark.parametrize(
    ("ours", "is_cliff"),
    [(Run(0.49, True, 1), False), (Run(0.51, True, 1), True), (Run(0.1, False, None), True)],
)
def test_a_cliff_is_judged_by_the_faster_peer_that_finished(ours, is_cliff):
    runs = {"we": ours, "HiGHS": Run(0.2, True, 1), "CP-SAT": Run(0.1, False, None)}
    assert Row(draw("queens", 3), runs).is_cliff == is_cliff


def test_the_run_stops_if_the_optima_differ():
    class Disagreeing:
        def peers(self, drawn):
            return {"HiGHS": Run(1, True, 7), "CP-SAT": Run(1, False, None)}

        def ours(self, drawn, seconds):
            return Run(1, True, 8)

    with pytest.raises(SystemExit, match="optima differ"):
        measure(draw("queens", 3), Disagreeing())
