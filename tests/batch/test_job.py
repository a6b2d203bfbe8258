import shutil

import pytest

from packing_dist import InputError
from packing_dist.batch.planning.finding import find_inputs
from packing_dist.batch.planning.job import make_job
from packing_dist.batch.reports.preview import preview
from tests.batch.runs import results, write_instances
from tests.support import ROOT, run


def names(*inputs, **settings):
    return [source.name for source in find_inputs(make_job(list(inputs), settings))]


def test_names_are_relative_to_the_common_folder(tmp_path):
    write_instances(tmp_path, ["a/1.csv", "a/deep/2.csv", "b/1.csv", "b/[x].csv", "a/.hidden.csv"])
    (tmp_path / "a" / "README.md").write_text("not an instance")
    (tmp_path / "a" / "circle").symlink_to(tmp_path)
    assert names(tmp_path / "a") == ["1.csv", "deep/2.csv"]
    (tmp_path / "a" / "circle").unlink()
    assert names(f"{tmp_path}/*/1.csv", tmp_path / "a" / "1.csv") == ["a/1.csv", "b/1.csv"]
    assert names(f"{tmp_path}/**/2.csv") == ["2.csv"]
    assert [each.name for each in find_inputs(make_job(tmp_path.glob("a/1.*"), {}))] == ["1.csv"]
    assert names(tmp_path / "b" / "[x].csv") == ["[x].csv"]
    write_instances(tmp_path / "b", ["run.json", "plan.json", "results.csv", "parts/1.parquet", "locks.csv"])
    assert names(tmp_path / "b") == names(f"{tmp_path}/b/*") == ["1.csv", "[x].csv", "locks.csv"]
    for missing in ("c.csv", "*.tsv"):
        with pytest.raises(InputError, match="o file"):
            names(tmp_path / "a", f"{tmp_path}/{missing}")


def test_paths_are_relative_to_the_job_and_options_override_it(tmp_path):
    home = write_instances(tmp_path / "odd [name]", ["in/1.csv"])
    (home / "job.toml").write_text('inputs = "in/*.csv"\nout = "run"\np = "1-2,5"\ntime-limit = 3')
    job = make_job(home / "job.toml", {"time_limit": 9})
    assert job.out == str(home / "run")
    assert [(each.p, each.time_limit) for each in job.variants] == [(1, 9), (2, 9), (5, 9)]
    assert list(preview(job))[-2:] == ["1.csv\tp=5\tauto", "3 to solve, 0 already done."]
    assert not (home / "run").exists()


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("time_limt = 3", "Unknown key 'time_limt'. Did you mean 'time_limit'?"),
        ('output = "x"', "Did you mean 'out'?"),
        ("settings = 1", "Unknown key 'settings'"),
        ("[limits]\ntime = 3", "no sections"),
        ("p = [2, -1]", "p must be a whole number"),
        ("p = []", "empty list"),
        ('p = "5-2"', "must ascend"),
        ('method = ["auto", "best"]', "Unknown method 'best'"),
        ("retries = true", "retries must be a whole number"),
        ('format = "cvs"', "Unknown format 'cvs'"),
        ("out = 3", "out must be text"),
        ("p = ", "not valid TOML"),
    ],
)
def test_a_bad_job_is_refused_by_name(tmp_path, text, complaint):
    (tmp_path / "job.toml").write_text(f'inputs = ["in"]\n{text}')
    with pytest.raises(InputError, match=r"job\.toml") as refusal:
        make_job(tmp_path / "job.toml", {})
    assert complaint in str(refusal.value)


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "jobs").glob("*.toml")))
def test_the_examples_run_as_they_are(tmp_path, name):
    shutil.copytree(ROOT / "jobs", tmp_path / "jobs")
    ran = run("batch", tmp_path / "jobs" / f"{name}.toml", "--workers", 1)
    assert ran.returncode == 0, ran.stderr
    weights = {}
    for row in results(tmp_path / "runs" / name):
        assert weights.setdefault((row["instance"], row["p"]), row["weight"]) == row["weight"]
    assert len(weights) >= 4
