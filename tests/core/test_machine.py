"""Limits that containers, systemd, SLURM and Dask set for a process."""

import os

import psutil
import pytest

from packing_dist.core import machine

GIB = 1 << 30


@pytest.fixture
def groups(tmp_path, monkeypatch):
    """Writes a stand-in for the control groups of a machine with 64 cores."""
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)
    machine._cpu_quotas.cache_clear()

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    yield write
    machine._cpu_quotas.cache_clear()


@pytest.mark.parametrize(
    "files",
    [
        {
            "membership": "0::/job/step\n",
            "job/step/memory.max": "max\n",
            "job/step/cpu.max": "max 100000\n",
            "job/memory.max": "5000\n",
            "job/memory.stat": "anon 1500\nfile 3000\nshmem 500\n",
            "job/cpu.max": "250000 100000\n",
        },
        {
            "membership": "4:memory:/docker/outside\n2:cpu,cpuacct:/docker/outside\n",
            "memory/memory.limit_in_bytes": "5000\n",
            "memory/memory.stat": "total_cache 3000\ntotal_rss 2000\n",
            "cpu/cpu.cfs_quota_us": "300000\n",
            "cpu/cpu.cfs_period_us": "100000\n",
        },
    ],
)
def test_the_tightest_control_group_counts_with_all_that_its_processes_hold(groups, files):
    groups(files)
    assert (machine.cores(), machine.free_memory()) == (3, 3000)


def test_slurms_variables_and_a_workers_limit_count(groups, monkeypatch):
    assert machine.cores() == 64
    held = psutil.Process().memory_info().rss
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "4")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", str((held + GIB // 2) // 4 >> 20))
    assert machine.cores() == 4 and 0 < machine.free_memory() < 0.6 * GIB
    monkeypatch.setattr(machine, "granted_memory", held + GIB // 8)
    assert 0 < machine.free_memory() < 0.2 * GIB
