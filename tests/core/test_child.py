"""The child process that HiGHS and batches share."""

import os
import subprocess
import sys

import pytest

from packing_dist.core.child import Child, Pool
from tests.support import ROOT

ECHO = """
import os, sys
import packing_dist.search.highs.process
from packing_dist.core.child import serve

requests, send = serve()
for request in requests:
    print("noise", flush=True)
    send("done", eval(request))
"""


@pytest.fixture
def pool(tmp_path, monkeypatch):
    (tmp_path / "echo.py").write_text(ECHO)
    monkeypatch.syspath_prepend(tmp_path)
    pool = Pool(lambda: Child("echo"))
    yield pool
    pool.close()


def ask(pool, request):
    with pool.borrow() as child:
        child.send(request)
        return child.receive(lambda: None)


def test_a_child_is_kept_until_it_dies_or_its_borrower_raises(pool):
    first = ask(pool, "os.getpid()")
    assert first[0] == "done" and ask(pool, "os.getpid()") == first
    with pytest.raises(KeyError), pool.borrow() as child:
        raise KeyError
    assert child.process.poll() is not None
    with pool.borrow() as child:
        child.send("os._exit(3)")
        assert child.receive(lambda: None) == ("died", None)
        assert child.end(10) == "exited with code 3"
    assert ask(pool, "1 + 1") == ("done", 2)


def test_the_highs_child_imports_neither_numba_nor_arrow(pool):
    assert ask(pool, "{'numba', 'pyarrow', 'numpy'} & set(sys.modules)") == ("done", {"numpy"})


def test_a_child_finds_the_package_that_its_parent_found_in_an_earlier_folder(tmp_path):
    (tmp_path / "echo.py").write_text(ECHO)
    code = (
        "import os, sys; from packing_dist.core.child import Child; os.chdir(sys.argv[1]);"
        "child = Child('echo'); child.send('packing_dist.__file__'); print(child.receive(bool)[1])"
    )
    env = {**os.environ, "PYTHONPATH": ""}
    found = subprocess.check_output([sys.executable, "-c", code, tmp_path], cwd=ROOT, env=env, text=True)
    assert found.strip() == str(ROOT / "packing_dist" / "__init__.py")
