import contextvars
import threading

import pytest

from packing_dist.core.control import Control, Stopped
from packing_dist.core.guard import guarded, left_behind
from tests.clusters import eventually
from tests.deaf import LIMIT, pass_the_limit, press_ctrl_c


def test_the_value_the_error_and_the_context_pass_through():
    variable = contextvars.ContextVar("variable")
    variable.set(3)
    assert guarded(variable.get, Control()) == 3
    with pytest.raises(ZeroDivisionError):
        guarded(lambda: 1 / 0, Control(LIMIT))


def test_work_that_looks_hears_ctrl_c_and_hands_in_its_own_answer():
    control = Control()

    def work():
        press_ctrl_c()
        try:
            eventually(control.check)
        except Stopped as stop:
            return stop.status

    assert guarded(work, control) == "interrupted"


@pytest.mark.parametrize(("end", "status"), [(pass_the_limit, "time_limit"), (press_ctrl_c, "interrupted")])
def test_only_the_innermost_work_is_left_behind_and_it_is_cancelled(end, status):
    control, release = Control(LIMIT), threading.Event()

    def outer():
        try:
            guarded(lambda: (end(), release.wait()), control)
        except Stopped as stop:
            return stop.status

    try:
        assert guarded(outer, control) == status
        assert left_behind()
        with pytest.raises(Stopped):
            control.check()
    finally:
        release.set()
    eventually(lambda: not left_behind())
