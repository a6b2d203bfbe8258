"""`packing-dist solve` as a user runs it."""

import json
import os
import pty
import shutil
import signal
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

from packing_dist.generate.recipe import Recipe
from tests.support import COMMAND, ROOT, run

TEAMS = ROOT / "jobs" / "teams.csv"


@pytest.fixture(scope="module")
def hard(tmp_path_factory):
    """An instance that no method finishes at p=60."""
    path = tmp_path_factory.mktemp("hard") / "sets.parquet"
    pq.write_table(Recipe("additive", sets=20_000, elements=300, q=4).table(), path)
    return path


def test_shows_people_the_sets_the_total_the_reading_and_the_proof():
    done = run("solve", TEAMS, "-p", 4)
    assert done.returncode == 0
    for text in ("Ada, Dev, Ines", "total weight 89", "packing", "first, second, third", "Proved by search"):
        assert text in done.stdout


def test_json_follows_the_contract_and_verifies(tmp_path):
    done = run("solve", TEAMS, "-p", 4, "--json", "-o", tmp_path / "result.json")
    result = json.loads(done.stdout)
    assert result == json.loads((tmp_path / "result.json").read_text())
    head = {name: result[name] for name in ("format_version", "status", "weight", "bound", "p", "kind")}
    assert head == {
        "format_version": 1,
        "status": "optimal",
        "weight": 89,
        "bound": 89,
        "p": 4,
        "kind": "packing",
    }
    assert result["sets"][0] == {"row": 3, "members": ["Ada", "Dev", "Ines"], "weight": 19}
    assert {"sets_in", "sets_after_kernel", "proved_by"} < result["stats"].keys()
    assert {"read", "kernel"} < result["stats"]["seconds"].keys()
    assert run("verify", TEAMS, tmp_path / "result.json").returncode == 0


def test_several_files_are_the_parts_of_one_table(tmp_path):
    parts = [tmp_path / "one.csv", tmp_path / "two.csv"]
    parts[0].write_text("a,b,weight\nx,y,1\ny,z,5\n")
    parts[1].write_text("a,b,weight\nz,w,3\nu,v,2\n")
    result = tmp_path / "result.json"
    solved = json.loads(run("solve", *parts, "-p", "2", "--json", "-o", result).stdout)
    assert [chosen["row"] for chosen in solved["sets"]] == [1, 3]
    assert run("verify", *parts, result).returncode == 0
    assert "is the input" in run("solve", *parts, "-o", parts[1]).stderr
    assert "absent.csv" in run("solve", "absent.csv", "missing.csv").stderr


def test_infeasible_exits_with_3_and_says_why():
    done = run("solve", TEAMS, "-p", 5)
    assert done.returncode == 3
    assert "at least 15 distinct elements, and there are only 14" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.csv"], "missing.csv"),
        ([TEAMS, "-p", "-1"], "p must be"),
        ([TEAMS, "-p", "two"], "integer"),
        ([TEAMS, "--weight", "worth"], "worth"),
        ([TEAMS, "-o", "result.txt"], ".json"),
        ([TEAMS, "--method", "dm", "-p", "2"], "weight"),
    ],
)
def test_bad_usage_gets_one_message_and_exit_code_2(arguments, cause):
    done = run("solve", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr and "Traceback" not in done.stderr


def test_labels_are_shown_as_text(tmp_path):
    (tmp_path / "sets.csv").write_text("a,b,weight\n[red]x[/red],y\x1b[2J,3\n")
    shown = run("solve", tmp_path / "sets.csv").stdout
    assert "[red]x[/red]" in shown and "\x1b" not in shown


@pytest.mark.parametrize("options", [[], ["--minimize"], ["--method", "wsp"], ["--top", "3"]])
def test_a_time_limit_gives_a_packing_and_a_bound(hard, options, tmp_path):
    done = run(
        "solve", hard, "-p", 60, "--time-limit", 1.5, "--json", "-o", tmp_path / "result.json", *options
    )
    result = json.loads(done.stdout)
    assert (done.returncode, result["status"], len(result["sets"])) == (4, "time_limit", 60)
    assert (result["bound"] < result["weight"]) == ("--minimize" in options)
    assert result["stats"]["proved_by"] is None


def test_a_memory_limit_gives_advice(hard):
    done = run("solve", hard, "-p", 60, "--memory-limit", "1MB")
    assert done.returncode == 4
    assert "best packing so far" in done.stdout and "--memory-limit" in done.stdout


def test_progress_shows_on_a_terminal_and_ctrl_c_keeps_the_best_packing(hard):
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [*COMMAND, "solve", hard, "-p", "60", "--json", "--time-limit", "100"],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm"},
        # A shell's background jobs ignore Ctrl-C, and pass that on.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(theirs)
    screen = b""
    while b"nodes; best" not in screen:
        screen += os.read(ours, 4096)
    process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate(timeout=60)[0])
    os.close(ours)
    assert (process.returncode, result["status"], len(result["sets"])) == (130, "interrupted", 60)
    assert result["weight"] < result["bound"]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numba", "dask", "pyarrow"}),
        (["solve", "--help"], {"numba", "dask", "pyarrow"}),
        (["solve", TEAMS, "-p", "4"], {"dask", "distributed", "pandas", "highspy"}),
    ],
)
def test_quick_commands_import_nothing_heavy(arguments, unwanted, tmp_path):
    # With a folder of Dask's configuration at home, Dask would be asked for the scheduler.
    env = {name: value for name, value in os.environ.items() if not name.startswith("DASK_")}
    done = run(*arguments, env={**env, "PYTHONPROFILEIMPORTTIME": "1", "HOME": str(tmp_path)})
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "typer" in imported
    assert not imported & unwanted


def test_a_wheel_works_from_a_folder_that_takes_no_cache(tmp_path):
    source, site, home = tmp_path / "source", tmp_path / "site", tmp_path / "home"
    shutil.copytree(
        ROOT / "packing_dist", source / "packing_dist", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    pip = [
        sys.executable,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--no-deps",
        "--no-compile",
        "--no-build-isolation",
    ]
    subprocess.run([*pip, "--target", site, source], check=True)
    assert (site / "packing_dist" / "py.typed").exists()
    # Permissions do not stop root, but a file in the cache folder's place does.
    for package in (site / "packing_dist").rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    env = {"PYTHONPATH": str(site), "HOME": str(home)}
    # Too many sets for the tiny search, and the greedy packing is optimal: little has to be compiled.
    (tmp_path / "apart.csv").write_text("a,b,weight\n" + "".join(f"a{i},b{i},{i}\n" for i in range(600)))
    command = [site / "bin" / "packing-dist", "solve", "apart.csv", "-p", "2"]
    first, second = (
        subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True) for _ in "12"
    )
    assert "total weight 1197" in first.stdout and "total weight 1197" in second.stdout
    assert "Compiling" in first.stderr and not second.stderr


def test_output_in_a_narrow_code_page_spells_out_what_it_lacks(tmp_path):
    (tmp_path / "in.csv").write_text("a,b,weight\nŁukasz,Bo,3\n", encoding="utf-8")
    done = run("solve", tmp_path / "in.csv", env={**os.environ, "PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 0 and "\\u0141ukasz" in done.stdout


def test_compile_readies_every_function_for_later_processes():
    assert run("compile").returncode == 0
    assert "compiled already" in run("compile").stderr
