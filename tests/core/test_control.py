import copy
import pickle

import pytest

from packing_dist.core import control as module
from packing_dist.core.control import Control, Stopped

COPIES = {
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "silent": Control.silent,
    "branch": Control.branch,
    "pickle": lambda control: pickle.loads(pickle.dumps(control)),
}


@pytest.fixture
def clock(monkeypatch):
    seconds = [1000.0]
    monkeypatch.setattr(module, "now", lambda: seconds[0])
    return seconds


@pytest.mark.parametrize("way", COPIES)
def test_every_copy_stops_when_the_original_does(clock, way):
    original = Control(5)
    clock[0] += 3
    other = COPIES[way](original)
    clock[0] += 1.5
    other.check()
    clock[0] += 0.5
    with pytest.raises(Stopped, match="time_limit"):
        other.check()
    assert not COPIES[way](Control()).has_deadline


@pytest.mark.parametrize("other_clock", [0.0, 1e9])
def test_a_process_with_another_clock_gets_the_seconds_that_are_left(clock, other_clock):
    original = Control(5)
    clock[0] += 3
    sent = pickle.dumps(original)
    clock[0] = other_clock
    arrived = pickle.loads(sent)
    clock[0] += 1.5
    assert not arrived.is_overdue
    clock[0] += 0.5
    assert arrived.is_overdue
