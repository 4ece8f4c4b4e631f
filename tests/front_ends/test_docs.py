"""Run the examples of the README and the manual. Blocks marked console only install things."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fvr

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.M)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.mark.filterwarnings("ignore:Port 8787")
@pages_with("python")
def test_python_examples_and_their_output(page, tmp_path, monkeypatch, capsys, request):
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in blocks(page, "python"):
        if "crosscheck" in code:
            request.getfixturevalue("r")
        exec(code, names)
    printed = capsys.readouterr().out
    assert all(text in printed for text in blocks(page, "text"))


@pages_with("sh")
def test_shell_examples(page, tmp_path):
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script = "".join(blocks(page, "sh"))
    assert subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=env).returncode == 0


@pages_with("r")
def test_r_examples(page, tmp_path, r):
    if subprocess.run(["Rscript", "-e", "library(reticulate); library(generics)"]).returncode:
        assert not os.environ.get("CI")
        pytest.skip("reticulate or generics is not installed")
    library = tmp_path / "library"
    library.mkdir()
    env = {**os.environ, "R_LIBS": str(library), "RETICULATE_PYTHON": sys.executable}
    subprocess.run(["R", "CMD", "INSTALL", "-l", library, ROOT / "R_compat/rpkg"], check=True)
    (tmp_path / "examples.R").write_text("".join(blocks(page, "r")))
    assert subprocess.run(["Rscript", "examples.R"], cwd=tmp_path, env=env).returncode == 0


@pytest.mark.parametrize("function", [fvr.select, fvr.false_selections])
def test_docstring_examples(function):
    failed, attempted = doctest.testmod(sys.modules[function.__module__])
    assert (failed, attempted > 0) == (0, True)


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_versions_agree():
    for name in "CITATION.cff", "R_compat/rpkg/DESCRIPTION":
        assert f"\nversion: {fvr.__version__}\n" in (ROOT / name).read_text().lower()
