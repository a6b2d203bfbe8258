"""The examples in the README, the docs and the docstrings run as written, and the links lead somewhere."""

import doctest
import re
import shlex
import shutil

import pytest

from packing_dist.api import solve as api
from tests.support import ROOT, run

README = (ROOT / "README.md").read_text()
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_python_example_prints_what_its_comment_says(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
    exec(code, {})
    assert capsys.readouterr().out == code.split("# ")[-1]


def test_the_commands_succeed(tmp_path):
    shutil.copytree(ROOT / "jobs", tmp_path / "jobs")
    lines = re.findall(r"^packing-dist (.*)$", README, re.MULTILINE)
    assert len(lines) > 5
    for line in lines:
        done = run(*shlex.split(line, comments=True), cwd=tmp_path)
        assert done.returncode == 0, (line, done.stderr)


def test_the_examples_in_the_api_page_and_docstring():
    page = doctest.testfile(str(ROOT / "docs" / "api.md"), module_relative=False)
    for outcome in (page, doctest.testmod(api)):
        assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)$", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
