"""Result files, tables and displays."""

import csv
import datetime
import json
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pyarrow.parquet as pq
import pytest

from packing_dist import ChosenSet, InputError, Result, Solution, Status
from packing_dist.formats.files.atomic import check_target, replacing
from packing_dist.formats.writers.results import SUFFIXES, write_result
from packing_dist.result.json_text import dumps

SETS = ChosenSet(0, ("=SUM(A1)", "<b>", "-3"), 9), ChosenSet(4, ("Zoë",), -0.5)
RESULT = Result(status=Status.OPTIMAL, weight=8.5, bound=8.5, p=2, kind="packing", sets=SETS)
TOP = replace(RESULT, solutions=(Solution(8.5, SETS), Solution(-0.5, SETS[1:])))
NONE = Result(status=Status.INFEASIBLE, weight=None, bound=None, p=9, kind="packing", message="Too few.")


def test_json_keeps_every_digit_and_takes_any_label():
    exact = Decimal("1234567890.1234567891")
    labels = [np.int64(3), datetime.date(2020, 1, 2), b"x", float("inf"), None, (1, "é")]
    read = json.loads(dumps({"weight": exact, "members": labels}), parse_float=Decimal)
    assert read == {"weight": exact, "members": [3, "2020-01-02", "x", "inf", None, [1, "é"]]}


def test_json_file_is_the_printed_object(tmp_path):
    write_result(TOP, tmp_path / "r.JSON")
    assert json.loads((tmp_path / "r.JSON").read_text()) == TOP.to_dict()


def test_csv_lists_all_solutions_and_keeps_formulas_as_text(tmp_path):
    write_result(TOP, tmp_path / "r.csv")
    assert list(csv.reader((tmp_path / "r.csv").read_text("utf-8").splitlines()))[1:] == [
        ["1", "0", "'=SUM(A1)", "<b>", "-3", "9", "8.5", "optimal", "1"],
        ["1", "4", "Zoë", "", "", "-0.5", "8.5", "optimal", "1"],
        ["2", "4", "Zoë", "", "", "-0.5", "-0.5", "optimal", "1"],
    ]


@pytest.mark.parametrize("result", [RESULT, NONE])
def test_parquet_holds_the_sets_and_the_status(tmp_path, result):
    write_result(result, tmp_path / "r.parquet")
    table = pq.read_table(tmp_path / "r.parquet")
    assert table.to_pylist() == result.to_dict()["sets"]
    rest = json.loads(table.schema.metadata[b"packing_dist.result"])
    assert (rest["status"], rest["format_version"]) == (result.status, 1)


def test_tables_take_mixed_labels_and_exact_weights():
    exact = Decimal("1234567890.1234567891")
    result = replace(RESULT, sets=(ChosenSet(0, (1, "a"), exact), ChosenSet(1, (2, "b"), 0.1)))
    assert result.to_arrow()["weight"].to_pylist() == [exact, Decimal("0.1")]
    assert list(result.to_pandas()["members"]) == [(1, "a"), (2, "b")]
    assert list(TOP.to_pandas()["solution"]) == [1, 1, 2]
    assert NONE.to_pandas().empty


def test_displays():
    assert str(RESULT) == "optimal: 2 sets of weight 8.5"
    assert str(NONE) == "infeasible: no packing. Too few."
    assert "&lt;b&gt;" in TOP._repr_html_()
    assert "<b>" not in TOP._repr_html_()


@pytest.mark.parametrize(
    ("name", "cause"), [("r.txt", "which format"), ("no/r.csv", "does not exist"), ("link.csv", "the input")]
)
def test_bad_outputs_are_refused(tmp_path, name, cause):
    (tmp_path / "in.csv").touch()
    (tmp_path / "link.csv").symlink_to("in.csv")
    with pytest.raises(InputError, match=cause):
        check_target(tmp_path / name, SUFFIXES, tmp_path / "in.csv")


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    path = tmp_path / "r.json"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("r.json", "old")]
