"""The manual stays true: its shell examples run, and its links and names exist."""

import doctest
import os
import re
import subprocess
import sys
from functools import reduce
from pathlib import Path

import pytest

import exactqn as qn
from exactqn.cli import COMMANDS
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "console")], ids=lambda p: p.name)
def test_shell_examples_print_what_they_show(page, tmp_path):
    """A page's first TOML block is its model.toml."""
    for model in blocks(page, "toml")[:1]:
        (tmp_path / "model.toml").write_text(model, "utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for step in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        command, _, shown = step.partition("\n")
        run = subprocess.run(
            command,
            shell=True,
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        assert doctest.OutputChecker().check_output(shown, run.stdout, doctest.ELLIPSIS), run.stdout


def test_the_model_files_example_solves(tmp_path):
    (tmp_path / "a.toml").write_text(blocks(ROOT / "docs" / "model-file.md", "toml")[0], "utf-8")
    assert qn.solve(qn.load(tmp_path / "a.toml")).throughput["api"] == 2.5


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


@each_page
def test_named_functions_and_modules_exist(page):
    text = page.read_text("utf-8")
    for name in re.findall(r"`qn\.([\w.]+)", text):
        assert reduce(getattr, name.split("."), qn) is not None
    for file in re.findall(r"`(\w+/[\w/]+\.py)`", text):
        assert (ROOT / "exactqn" / file).exists() or (ROOT / file).exists(), file


def test_the_references_are_complete():
    api, commands = (
        (ROOT / "docs" / name).read_text("utf-8") for name in ("api.md", "commands.md")
    )
    assert [name for name in qn.__all__ if not re.search(rf"`(qn\.)?{name}\b", api)] == []
    assert [name for name in COMMANDS if f"| `{name} " not in commands] == []
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
