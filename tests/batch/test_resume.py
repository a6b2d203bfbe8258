import csv
import json
import os
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pyarrow as pa
import pytest

from packing_dist import InputError, solve_many
from packing_dist.batch.planning.inputs import Input
from packing_dist.batch.reports.page import write_report
from packing_dist.batch.store.folder import RunFolder
from packing_dist.core.settings import BatchSettings, Settings
from packing_dist.formats import ReadOptions
from tests.batch.runs import assert_solved, numbered, results, status, stored, write_instances


def test_only_what_is_missing_is_solved(tmp_path):
    inputs, out = write_instances(tmp_path / "in", numbered(3)), tmp_path / "run"
    (inputs / "bad.csv").write_text("x,y,weight\na,b,heavy\n")

    def solved_now(p=2, **options):
        before = len(stored(out))
        rows = solve_many(inputs, p, out=out, workers=1, **options).to_pylist()
        return sorted(row["instance"] for row in stored(out)[before:]), rows

    fresh, rows = solved_now()
    assert len(fresh) == 4 and "heavy" in rows[3]["error"]
    assert [status(out)[name] for name in ("total", "done", "failed")] == [4, 4, 1]
    os.utime(inputs / "000.csv", (1, 1))
    assert solved_now() == ([], rows)
    assert solved_now(_settings=Settings(batch=BatchSettings(large_bytes=0))) == ([], rows)
    assert solved_now(retry_failed=True)[0] == ["bad.csv"]

    # An edit that keeps the size and the date, and another limit, which only the failure could feel.
    (inputs / "000.csv").write_text((inputs / "000.csv").read_text().replace("a", "q"))
    os.utime(inputs / "000.csv", (1, 1))
    assert solved_now(time_limit=500)[0] == ["000.csv", "bad.csv"]

    (inputs / "bad.csv").unlink()
    fresh, rows = solved_now([2, 3])
    assert fresh == numbered(3) and [row["p"] for row in rows] == [2, 3] * 3
    assert_solved(rows[::2], inputs, 2)

    last = max((out / "parts").iterdir())
    last.write_bytes(last.read_bytes()[:100])
    assert_solved(solve_many(inputs, 3, out=out, workers=1).to_pylist(), inputs, 3)


def test_a_slow_instance_ends_at_its_limit_and_its_neighbours_finish(tmp_path):
    inputs = write_instances(tmp_path / "in", numbered(20))
    cube = (f"{i % 20},{i // 20 % 20},{i // 400},{i * i % 1009}\n" for i in range(8000))
    (inputs / "001.csv").write_text("x,y,z,weight\n" + "".join(cube))
    rows = solve_many(inputs, 12, method="wdm", at_most=True, time_limit=3, workers=1).to_pylist()
    slow = rows.pop(1)
    assert slow["status"] in ("time_limit", "memory_limit") and "limit" in slow["error"]
    assert [row["status"] for row in rows] == ["optimal"] * 19


def test_a_run_folder_and_a_job_of_format_version_1_still_open(tmp_path):
    """Never write the files in version_1 again: they stand for those that users have."""
    home = shutil.copytree(Path(__file__).parent / "version_1", tmp_path / "old")
    assert [status(home / "run")[name] for name in ("state", "total", "done", "failed")] == [
        "finished",
        8,
        8,
        2,
    ]
    assert "heavy" in Path(write_report(RunFolder(home / "run"))).read_text()
    before = results(home / "run")
    assert [row["weight"] for row in before] == [3.5, 4.5, 7, None, 2, 3, None, None]
    assert solve_many(home / "job.toml").to_pylist() == before
    assert status(home / "run")["reused"] == len(stored(home / "run")) == 8


def test_a_file_edited_during_the_run_is_not_saved_as_its_old_self(tmp_path):
    path = write_instances(tmp_path, ["a.csv"]) / "a.csv"
    source = Input("a.csv", str(path)).digested()
    os.utime(path, (1, 1))
    assert source.unchanged().digest == source.digest
    path.write_text(path.read_text() + "x,y,z,1\n")
    for use in (source.unchanged, lambda: source.read(ReadOptions())):
        with pytest.raises(InputError, match="changed or removed during the run"):
            use()


def test_folders_that_are_not_ours_or_are_newer_are_left_alone(tmp_path):
    inputs = write_instances(tmp_path / "in", numbered(1))
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InputError, match="not a run folder"):
        solve_many(inputs, out=tmp_path)
    (tmp_path / "run.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="format version 2"):
        solve_many(inputs, out=tmp_path)
    assert (tmp_path / "results.csv").read_text() == "mine"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_labels_stay_text_in_the_page_the_csv_and_file_names(tmp_path):
    labels = ["<script>alert(1)</script>", "=SUM(A1)", "../x", '"><img src=x>\n']
    weights = [str(2**53 + 1), "2", "3", "<script>"]
    table = pa.table({"event": labels, "a": labels, "b": ["b"] * 4, "weight": weights})
    rows = solve_many(table, 1, group_by="event", out=tmp_path / "run", workers=1).to_pylist()
    assert [row["instance"] for row in rows] == labels
    assert [row["weight"] for row in rows] == [2**53 + 1, 2, 3, None]

    with (tmp_path / "run" / "results.csv").open(newline="") as file:
        lines = list(csv.DictReader(file))
    assert [line["instance"] for line in lines] == [labels[0], "'=SUM(A1)", *labels[2:]]
    assert json.loads(lines[1]["sets"]) == [{"row": 1, "members": ["=SUM(A1)", "b"], "weight": 2}]

    write_report(RunFolder(tmp_path / "run"))
    page = Page((tmp_path / "run" / "report.html").read_text())
    assert "svg" in page.tags and not page.tags & {"script", "img", "link"}
    assert {*labels, rows[3]["error"]} <= set(page.texts)
    assert os.listdir(tmp_path) == ["run"]


def test_a_file_is_replaced_once_its_reader_lets_go_as_on_windows(tmp_path, monkeypatch):
    refusals, usual = [PermissionError(13, "Access is denied")] * 3, os.replace

    def replace(draft, final):
        if refusals:
            raise refusals.pop()
        usual(draft, final)

    monkeypatch.setattr(os, "replace", replace)
    RunFolder(tmp_path).write("run.json", b"new")
    assert (tmp_path / "run.json").read_bytes() == b"new" and not refusals
