"""Real `dask scheduler` and `dask worker` processes on loopback, started as an operator would."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.support import ROOT

SCRIPT = [sys.executable, str(ROOT / "cluster" / "local.py")]


@dataclass
class RunningCluster:
    address: str
    folder: Path

    @property
    def scheduler_file(self):
        return self.folder / "scheduler.json"

    @property
    def pids(self):
        """By name: "scheduler", "worker-0" and so on."""
        return json.loads((self.folder / "processes.json").read_text())["processes"]

    def client(self):
        from distributed import Client

        return Client(self.address, set_as_default=False)


@contextmanager
def start_cluster(folder, workers=2, *, nanny=False, tls=None, env=None):
    """A cluster of its own, for a test that harms it. With `nanny`, a killed worker is replaced."""
    command = [*SCRIPT, "start", "--folder", folder, "--workers", str(workers)]
    command += [*(["--tls", tls] if tls else []), "--", "--nanny" if nanny else "--no-nanny"]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **(env or {})}
    started = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=200)
    assert started.returncode == 0, started.stderr
    try:
        yield RunningCluster(started.stdout.strip(), Path(folder))
    finally:
        subprocess.run([*SCRIPT, "stop", "--folder", folder], check=True, capture_output=True, timeout=60)


@pytest.fixture(scope="session")
def cluster(tmp_path_factory):
    """Two one-thread workers that all tests share. Leave them as you found them."""
    with start_cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running


@pytest.fixture
def closed_port():
    """A loopback port that refuses connections, held so that nothing else can take it."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@pytest.fixture
def s3(monkeypatch):
    """An S3 look-alike on loopback, and the environment that leads there."""
    import fsspec
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    env = dict.fromkeys(["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"], "testing")
    env |= dict.fromkeys(["AWS_ENDPOINT_URL", "FSSPEC_S3_ENDPOINT_URL"], endpoint)
    env |= dict.fromkeys(["NO_PROXY", "no_proxy"], "127.0.0.1")
    env |= {"AWS_EC2_METADATA_DISABLED": "true", "AWS_DEFAULT_REGION": "us-east-1"}
    for name, value in env.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setitem(fsspec.config.conf, "s3", {"endpoint_url": endpoint})
    fsspec.filesystem("s3").makedirs("sets", exist_ok=True)
    yield env
    server.stop()


def eventually(condition, seconds=60):
    """Wait until `condition()` is true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value
