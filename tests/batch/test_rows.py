"""What the rows of a batch say: the same as `solve`, whether or not files are solved together."""

import csv
import json
import random
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from packing_dist import InputError, solve_many
from packing_dist.api.solve import solve as solve_with_flags
from packing_dist.batch.planning.agenda import Agenda
from packing_dist.batch.planning.finding import find_inputs
from packing_dist.batch.planning.job import make_job
from packing_dist.batch.reports.page import write_report
from packing_dist.batch.store.folder import RunFolder
from packing_dist.batch.store.results import Numbering, SavedRows
from packing_dist.batch.store.rows import Answer, Answers, tickets, to_table
from packing_dist.batch.worker.single import solve_one
from packing_dist.batch.worker.stacking import solve_stacked
from packing_dist.core.options import Options
from packing_dist.core.settings import BatchSettings, ScanSettings, Settings
from packing_dist.parallel.runner import open_runner
from tests.batch.runs import numbered, results, status, write_instances
from tests.support import run

ODD = {
    "cents.csv": "x,y,z,weight\na,b,c,0.1\nd,e,f,0.2\n",
    "numbers.csv": "x,y,z,weight\n1,2,3,4\n5,6,7.0,8\n",
    "huge.csv": f"x,y,z,weight\na,b,c,{10**30}\nd,e,f,2\nd,e,g,3\n",
    "infinite.csv": "x,y,z,weight\na,b,c,-inf\nd,e,f,2\ng,h,i,3\n",
    "doubt.csv": "x,y,z,weight\na,b,NA,1\nd,e,f,2\ng,h,NA,4\n",
    "windows.csv": "u;v;weight\r\na;NA;1,5\r\nc;d;2\r\ne;NA;1\r\n\r\n",
    "short.csv": "u;v;weight\r\na;;1\r\nc;d;2",
    "named.csv": "id,x,y,weight\nfirst,a,b,1\nsecond,c,d,2\n",
    "blank.csv": "r,s,t,weight\n\na,b,c,1\n,,,\nd,e,f,2\n",
    "infeasible.csv": "x,y,z,weight\na,b,c,1\na,e,f,2\n",
    "bad.csv": "x,y,z,weight\na,b,c,1\nd,e,f,heavy\n",
    "twice.csv": "x,y,z,weight\na,a,c,1\nd,e,f,1\n",
    "records.json": '[{"x": "a", "y": "b", "weight": 1.5}, {"x": "c", "y": "d", "weight": 2}]',
}


def test_small_files_get_what_solve_gives_each(tmp_path, monkeypatch):
    folder = write_instances(tmp_path / "in", numbered(30))
    for name, text in ODD.items():
        (folder / name).write_text(text)
    job = make_job(folder, {"p": 2})
    (pack,) = Agenda(job, find_inputs(job), lambda: None).packs(np.zeros(0, np.int64))
    tables = [to_table(pack.tickets, some) for some in solve_stacked(pack, bool)]
    stacked = pa.concat_tables(tables).to_pylist()
    assert len(stacked) > 30
    rows = solve_many(folder, 2, out=tmp_path / "run", workers=1).to_pylist()
    monkeypatch.chdir(folder)
    for row in [*stacked, *rows]:
        try:
            alone = solve_with_flags(row["instance"], 2, scheduler="sync")
        except InputError as error:
            assert row["error"] == str(error)
            continue
        assert (row["status"], json.loads(row["sets"])) == (alone.status, alone.to_dict()["sets"])
        assert row["weight"] is alone.weight or Decimal(row["weight"]) == Decimal(str(alone.weight))
        assert json.loads(row["notices"]) == list(alone.notices)
        assert all(text in row["message"] for text in filter(None, [*alone.notices, alone.message]))
    assert "--missing" in Path(write_report(RunFolder(tmp_path / "run"))).read_text()


@pytest.mark.parametrize("piece_bytes", [500, 1 << 20])
def test_a_large_file_is_called_by_its_name_in_errors_and_notices(tmp_path, monkeypatch, piece_bytes):
    rows = "a,b,weight\n" + "".join(f"p{i % 7},q{i % 31},{i * i % 11 + 1}\n" for i in range(200))
    for name, last in {"bad.csv": "x,y,heavy", "doubt.csv": "x,NA,3", "wide.csv": "x,y,3,4"}.items():
        (tmp_path / name).write_text(f"{rows}{last}\n")
    sizes = Settings(batch=BatchSettings(large_bytes=0), scan=ScanSettings(piece_bytes=piece_bytes))
    for options in {"p": 2}, {"p": 2, "cliques": 2}:
        job = make_job(tmp_path, options, sizes)
        with (
            closing(Agenda(job, find_inputs(job), lambda: None)) as agenda,
            open_runner("sync", None) as runner,
        ):
            packs = list(agenda.packs(np.zeros(0, np.int64)))
            answers = {pack.inputs[0].name: solve_one(pack, 0, runner) for pack in packs if pack.large}
        assert len(answers) == 3 and answers["bad.csv"].error.startswith("bad.csv, line 202")
        with monkeypatch.context() as patch:
            patch.chdir(tmp_path)
            for name, answer in answers.items():
                try:
                    alone = solve_with_flags(name, scheduler="sync", _settings=sizes, **options)
                    assert json.loads(answer.notices) == list(alone.notices)
                    assert answer.weight == str(alone.weight)
                except InputError as error:
                    assert answer.error == str(error)


@pytest.mark.parametrize(
    ("weights", "kind"),
    [
        (["3", str(2**63 - 1)], pa.int64()),
        (["0.30000000000000004", "1e+30", str(10**300)], pa.float64()),
        (["0.5", str(2**63 - 1), "1e+20"], pa.decimal128(22, 1)),
        (["1e-05", str(10**50 + 1)], pa.decimal256(56, 5)),
        (["2", str(3 * 10**308 + 1)], pa.string()),
    ],
)
def test_the_result_files_keep_every_whole_digit(tmp_path, weights, kind):
    folder = RunFolder(tmp_path)
    keys = [f"key {i}" for i in range(len(weights))]
    about = tickets(keys, [f"={i}" for i in range(len(keys))], [Options()] * len(keys))
    answers = Answers.of({i: Answer("optimal", weight, weight) for i, weight in enumerate(weights)})
    folder.write_part("", to_table(about, answers), "")
    SavedRows(folder, Numbering({key: i for i, key in enumerate(keys)}, 1)).write_results()
    assert pa.parquet.read_schema(tmp_path / "results.parquet").field("weight").type == kind
    assert [Decimal(str(row["weight"])) for row in results(tmp_path)] == list(map(Decimal, weights))
    with open(tmp_path / "results.csv", newline="") as file:
        assert [(row["instance"][0], row["weight"]) for row in csv.DictReader(file)] == [
            ("'", w) for w in weights
        ]


def test_a_job_takes_the_new_keys_and_a_gap_counts_as_success(tmp_path):
    rng = random.Random(0)
    triples = (f"{','.join(map(str, rng.sample(range(40), 3)))},{rng.randint(90, 99)}\n" for _ in range(700))
    (tmp_path / "wide.csv").write_text("a,b,c,weight\n" + "".join(triples))
    (tmp_path / "model.lp").write_text(
        "Maximize\n w: 2 x + 3 y + 4 z\nSubject To\n n: x + y + z = 2\n m: y + z <= 1\nBinary\n x y z\nEnd\n"
    )
    (tmp_path / "job.toml").write_text(
        'inputs = ["wide.csv", "model.lp"]\nout = "run"\ngap = "50%"\nworkers = 1'
    )
    done = run("batch", tmp_path / "job.toml")
    assert done.returncode == 0, done.stderr
    wide, model = results(tmp_path / "run")
    assert wide["status"] == "within_gap" and wide["weight"] < wide["bound"] <= 1.5 * wide["weight"]
    assert (wide["p"], wide["error"], model["p"], model["weight"]) == (None, None, 2, 6)
    assert status(tmp_path / "run")["failed"] == 0
    sweep = make_job("in.csv", {"method": "auto,wsp", "no_kernel": True})
    assert [each.no_kernel for each in sweep.variants] == [False, True]
