"""A pipe among the inputs, and a disk that fills up."""

import errno
import os

import pytest

from packing_dist import InputError, solve_many
from packing_dist.batch.store.folder import RunFolder
from packing_dist.batch.store.status import read_status
from tests.batch.runs import numbered, results, write_instances


def test_a_pipe_in_a_glob_is_an_error_row(tmp_path):
    inputs = write_instances(tmp_path / "in", ["a.csv"])
    os.mkfifo(inputs / "b.csv")
    solve_many(str(inputs / "*.csv"), p=1, out=tmp_path / "run", workers=1)
    first, second = results(tmp_path / "run")
    assert (first["status"], second["status"]) == ("optimal", "error")
    assert "is a pipe" in second["error"]


def test_a_run_on_a_full_disk_still_says_why_it_stopped(tmp_path, monkeypatch):
    def sync(descriptor):
        if (tmp_path / "run" / "plan.json").exists():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(InputError):
        solve_many(write_instances(tmp_path / "in", numbered(2)), p=1, out=tmp_path / "run", workers=1)
    tally = read_status(RunFolder(tmp_path / "run"))
    assert tally.state == "stopped" and "No space left" in tally.message
