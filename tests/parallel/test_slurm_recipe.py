"""The SLURM recipe replaces its expired jobs. `squeue` is a script here, and the cluster only takes notes."""

import os
import runpy
from types import SimpleNamespace
from unittest.mock import Mock, call

import pytest

from tests.support import ROOT


@pytest.mark.parametrize(
    ("squeue", "expected"),
    [
        ("echo 17; echo 8", [call.scale(jobs=2)]),
        ("echo 8; echo 170", [call.sync("scale_down", ["first"]), call.scale(jobs=2)]),
        ("exit 1", []),
    ],
)
def test_a_job_that_has_left_the_queue_is_replaced(squeue, expected, tmp_path, monkeypatch):
    (tmp_path / "squeue").write_text(f"#!/bin/sh\n{squeue}\n")
    (tmp_path / "squeue").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    jobs = {"first": SimpleNamespace(job_id=17), "second": SimpleNamespace(job_id=8)}
    cluster = Mock(workers=jobs, scale_down="scale_down")
    runpy.run_path(str(ROOT / "cluster" / "slurm.py"))["keep_jobs"](cluster, 2)
    assert cluster.mock_calls == expected
