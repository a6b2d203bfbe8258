"""Real processes, killed and signalled."""

import json
import os
import resource
import signal

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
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


def test_a_segfault_is_one_row_and_a_worker_that_hangs_and_is_killed_costs_nothing(tmp_path, faults):
    inputs = write_instances(tmp_path / "in", [*numbered(20), "segfault.csv", "stall.csv", "z.csv"])
    with faults.launch(inputs, "--out", tmp_path / "run", "-p", 2, "--workers", 2) as launcher:
        # Even those that shared its task finish while it hangs.
        eventually(
            lambda: (tmp_path / "run" / "run.json").exists() and status(tmp_path / "run")["done"] == 21
        )
        eventually(lambda: not is_gone(faults.stalled()[0]))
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
    # With --top each file is solved before the next is opened.
    with faults.launch(inputs, "--out", out, "-p", 2, "--top", 1, "--workers", 1) as launcher:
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


def test_a_killed_run_of_groups_resumes_to_the_undisturbed_results(tmp_path, faults):
    rng = np.random.default_rng(0)
    members = {name: rng.integers(0, 4, 30_000) + 4 * i for i, name in enumerate("abc")}
    table = pa.table({"event": rng.integers(0, 3000, 30_000), **members, "weight": rng.random(30_000)})
    pq.write_table(table, tmp_path / "in.parquet")
    command = (tmp_path / "in.parquet", "--group-by", "event", "-p", "2,3", "--workers", 1, "--out")
    assert faults.run(*command, tmp_path / "run", DIE_BEFORE="parts/000000002")[0] == -signal.SIGKILL
    assert stored(tmp_path / "run")
    for name in ("run", "calm"):
        assert faults.run(*command, tmp_path / name)[0] == 0
    resumed, calm = ([row | {"seconds": 0} for row in results(tmp_path / name)] for name in ("run", "calm"))
    assert resumed == calm
    assert len(calm) == len(stored(tmp_path / "run")) == 2 * len(table["event"].unique())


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
