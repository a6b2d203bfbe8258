"""Where bytes come from."""

import gzip
import json
import zipfile

import fsspec
import pytest

from packing_dist import solve
from packing_dist.errors import InputError
from packing_dist.formats import read
from tests.support import run

TEXT = "Paare\r\nid;a;b;Preis\r\n1;Zoë;Bo;1,5\r\n2;Bo;Cy;2,5\r\n3;Di;Zoë;0,25\r\n"


def test_the_command_reads_standard_input(tmp_path):
    path = tmp_path / "pairs"
    path.write_bytes(gzip.compress(TEXT.encode("cp1252")))
    with path.open("rb") as file:
        done = run("solve", "-", "--weight", "preis", "--json", stdin=file)
    result = json.loads(done.stdout)
    assert (result["weight"], result["sets"][1]["members"]) == (2.75, ["Di", "Zoë"])
    assert "'id' is left out" in done.stderr and "cp1252" in done.stderr


def test_a_url():
    with fsspec.open("memory://sets.csv", "w") as file:
        file.write("a,weight\nx,3\n")
    assert read("memory://sets.csv").total([0]) == 3


def test_a_url_that_leads_into_an_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("sets.csv", "a,weight\nx,3\n")
        archive.writestr("other.csv", "a,weight\nx,4\n")
    assert solve(f"zip://sets.csv::file://{tmp_path}/all.zip", 1).weight == 3


def test_paths_that_cannot_be_read(tmp_path):
    for path, message in [
        (tmp_path / "missing.csv", "missing.csv: no such file"),
        (tmp_path, "is a folder"),
        ("nosuch://x.csv", "cannot be read"),
    ]:
        with pytest.raises(InputError, match=message):
            read(path)
