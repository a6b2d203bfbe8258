"""Real processes, killed and signalled."""

import json
import os
import resource
import signal

import psutil
import pytest

from tests.batch.runs import (
    Faults,
    assert_solved,
    is_gone,
    numbered,
    results,
    status,
    stored,
    write_instances,
)
from tests.clusters import eventually
from tests.support import run


@pytest.fixture
def faults(tmp_path):
    return Faults(tmp_path / "faults")


def test_a_launcher_killed_at_several_points_resumes_to_the_undisturbed_results(tmp_path, faults):
    inputs = write_instances(tmp_path / "in", [*numbered(60), "stall.csv", "z1.csv", "z2.csv"])
    out = tmp_path / "run"
    command = (inputs, "--out", out, "-p", 2, "--workers", 1)

    def attempt(expected, **env):
        saved = {row["instance"] for row in stored(out)}
        faults.log.write_text("")
        assert faults.run(*command, **env)[0] == expected
        assert saved.isdisjoint(name for name, *_ in faults.opened())

    attempt(-signal.SIGKILL, DIE_BEFORE="plan.json")
    attempt(-signal.SIGKILL, DIE_BEFORE="parts/000000002")
    assert status(out)["state"] == "crashed"
    assert 0 < status(out)["done"] == len(stored(out)) < 63

    faults.log.write_text("")
    with faults.launch(*command) as launcher:
        faults.stalled()
        children = [child.pid for child in psutil.Process(launcher.pid).children(recursive=True)]
    assert children
    eventually(lambda: all(map(is_gone, children)))

    faults.gate.unlink()
    attempt(-signal.SIGKILL, DIE_BEFORE="results.parquet")
    attempt(0)
    assert not faults.opened()
    assert len(stored(out)) == 63
    assert_solved(results(out), inputs, 2)
    assert sorted(os.listdir(out)) == [
        "lock",
        "parts",
        "plan.json",
        "results.csv",
        "results.parquet",
        "run.json",
    ]


def test_a_segfault_is_one_row_and_a_worker_killed_once_costs_nothing(tmp_path, faults):
    inputs = write_instances(tmp_path / "in", [*numbered(20), "segfault.csv", "stall.csv", "z.csv"])
    with faults.launch(inputs, "--out", tmp_path / "run", "-p", 2, "--workers", 1) as launcher:
        os.kill(faults.stalled()[0], signal.SIGKILL)
        faults.gate.unlink()
        assert launcher.wait(200) == 1
    rows = results(tmp_path / "run")
    crash = rows.pop(20)
    assert (crash["instance"], crash["status"]) == ("segfault.csv", "error")
    assert "Segmentation fault" in crash["error"] and "Tried 2 times" in crash["error"]
    (inputs / "segfault.csv").unlink()
    assert_solved(rows, inputs, 2)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_saves_what_is_done(tmp_path, faults, number):
    inputs, out = write_instances(tmp_path / "in", [*numbered(20), "stall.csv"]), tmp_path / "run"
    with faults.launch(inputs, "--out", out, "-p", 2, "--workers", 1) as launcher:
        worker, _ = faults.stalled()
        if number == signal.SIGTERM:
            second = run("batch", inputs, "--out", out)
            assert (second.returncode, "Another run" in second.stderr) == (2, True)
            seen = json.loads(run("status", out, "--json").stdout)
            assert (seen["state"], seen["total"], seen["failed"]) == ("running", 21, 0)
        launcher.send_signal(number)
        assert launcher.wait(60) == 130
    assert is_gone(worker)
    assert {row["instance"] for row in results(out)} == {name for name, *_ in faults.opened()} - {"stall.csv"}
    assert status(out)["state"] == "interrupted"


def test_an_instance_that_ignores_its_time_limit_is_ended(tmp_path, faults):
    inputs = write_instances(tmp_path / "in", ["stall.csv"])
    assert faults.run(inputs, "--out", tmp_path / "run", "--time-limit", 0.01)[0] == 4
    (row,) = results(tmp_path / "run")
    assert row["status"] == "time_limit" and "time limit" in row["error"]


def test_a_disk_that_takes_no_more_spoils_nothing(tmp_path):
    inputs, out = write_instances(tmp_path / "in", numbered(3)), tmp_path / "run"
    assert run("batch", inputs, "--out", out, "-p", 2, "--workers", 1).returncode == 0
    before = results(out)
    write_instances(inputs, ["new.csv"])
    full = run(
        *("batch", inputs, "--out", out, "-p", 2),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
    )
    assert full.returncode == 2
    assert "Cannot write to the run folder" in full.stderr and "Traceback" not in full.stderr
    assert results(out) == before and len(stored(out)) == 3
    assert status(out)["state"] == "stopped"
    assert not [name for name in os.listdir(out) if name.startswith(".")]
