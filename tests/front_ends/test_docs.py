"""Run the examples of the README and the manual. Blocks marked console only install things."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fvr
import fvr.sklearn
import R_compat

ROOT = Path(__file__).parents[2]
PACKAGES = "fvr", "R_compat"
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
    env["LOKY_MAX_CPU_COUNT"] = "1"  # workers would take longer to start than the examples to run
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
    install = "R", "CMD", "INSTALL", "--no-byte-compile", "--no-docs", "--no-test-load"
    subprocess.run([*install, "-l", library, ROOT / "R_compat/rpkg"], check=True)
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


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\]\(\./docs/([\w-]+\.md)", PAGES[0].read_text("utf-8")))
    assert linked == {page.name for page in PAGES[1:]} - {"index.md"}


def names_that_need_an_entry(module):
    """Those of `__all__` and their classes' members, but for attributes in a class's docstring."""
    for name in module.__all__:
        yield f"{module.__name__}.{name}"
        value = getattr(module, name)
        own = [c for c in getattr(value, "__mro__", ()) if c.__module__.startswith(PACKAGES)]
        for member in {key for c in own for key in vars(c) if key[0] != "_"}:
            is_listed = re.search(rf"^ *(\w+, )*{member}\b", value.__doc__, re.M)
            is_sklearns = member.endswith("_request") or member == "transform"
            if not is_sklearns and (callable(getattr(value, member)) or not is_listed):
                yield f"{module.__name__}.{name}.{member}"


@pytest.mark.filterwarnings("ignore:::sphinx")  # its own deprecations
def test_the_reference_has_every_public_name(tmp_path):
    for tool in "sphinx", "myst_parser", "furo":
        pytest.importorskip(tool)
    from sphinx.application import Sphinx
    from sphinx.util.docutils import docutils_namespace

    # The reference alone is read. `make docs` writes all pages, and minds the warnings.
    docs, only = ROOT / "docs", {"root_doc": "reference/index", "include_patterns": ["reference/*"]}
    with docutils_namespace():
        site = Sphinx(docs, docs, tmp_path, tmp_path, "dummy", only, status=None)
        site.builder.read()
    documented = set(site.env.domains["py"].objects)
    modules = fvr, fvr.simulate, fvr.sklearn, fvr.datasets, R_compat
    needed = {name for module in modules for name in names_that_need_an_entry(module)}
    assert needed - documented == set()


def test_the_versions_agree():
    for name in "CITATION.cff", "R_compat/rpkg/DESCRIPTION":
        assert f"\nversion: {fvr.__version__}\n" in (ROOT / name).read_text().lower()
