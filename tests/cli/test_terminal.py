"""What reaches the terminal, and how the process ends."""

import io
import json
import subprocess
import sys

import pytest

from packing_dist import solve
from packing_dist.cli import display, terminal
from tests.support import ROOT, run

#: The engine waits on a thread of a pool, which Python joins before it exits.
DEAF_COMMAND = """
import threading
from concurrent.futures import ThreadPoolExecutor
from packing_dist.cli import main
from tests import deaf

never = threading.Event()
deaf.first_step(deaf.deaf_step(deaf.{end}, never, lambda state: ThreadPoolExecutor().submit(never.wait)))
main()
"""


@pytest.mark.parametrize(("end", "code"), [("pass_the_limit", 4), ("press_ctrl_c", 130)])
def test_the_command_answers_and_exits_although_an_engine_never_returns(tmp_path, end, code):
    (path := tmp_path / "sets.csv").write_text("x,y,weight\na,b,5\nb,c,8\nc,d,6\na,e,4\n")
    arguments = ["solve", path, "-p2", "--time-limit=1000", "--json"]
    command = [sys.executable, "-c", DEAF_COMMAND.format(end=end), *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, timeout=120)
    result = json.loads(done.stdout)
    assert (done.returncode, result["weight"], result["bound"]) == (code, 11, 14)


def test_an_escape_code_in_the_name_of_a_file_is_shown_as_text(tmp_path):
    (path := tmp_path / "a\x1b[2Jb.csv").write_text("x,y,weight\na,b,heavy\n")
    said = run("solve", path).stderr
    assert "a\\x1b[2Jb.csv" in said and "\x1b" not in said


def shown(monkeypatch, result, is_terminal):
    console = terminal._Console(stderr=False)
    console.file, console._force_terminal = io.StringIO(), is_terminal
    monkeypatch.setattr(display, "out", console)
    display.show(result)
    return console.file.getvalue()


@pytest.mark.parametrize("top", [None, 2])
def test_a_terminal_gets_the_first_rows_and_a_pipe_gets_all(monkeypatch, top):
    sets = [(f"a{i}", f"\x1bb{i}") for i in range(300)]
    result = solve([*sets, ("a0", "c")], 300, top=top)
    piped, on_terminal = (shown(monkeypatch, result, each) for each in (False, True))
    assert piped.count("a299, \\x1bb299") == (top or 1) and "\x1b" not in piped
    assert "a99," in on_terminal and "a101," not in on_terminal
    assert f"first 100 of {300 * (top or 1)} rows" in on_terminal and "-o FILE.csv" in on_terminal
