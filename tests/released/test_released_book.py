"""Copies of a release's book, its students' notebooks and its kept results still work."""

import ast
import csv
import io
import json
import re
import runpy
import shutil
import sys
import warnings

import pytest
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

from bkfpaper.cli import main
from tests.released import cases, surface
from tests.released.fixtures import FIRST, HERE, RELEASES, SECOND, read


def test_the_old_command_that_measures_performance_runs(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["performance", "--help"])
    monkeypatch.delitem(sys.modules, "bkfpaper.study.performance", raising=False)
    with pytest.raises(SystemExit) as stopped, warnings.catch_warnings(action="ignore"):
        runpy.run_module("bkfpaper.study.performance", run_name="__main__")  # As `python -m` does.
    assert stopped.value.code == 0
    assert "--small" in capsys.readouterr().out


@pytest.mark.parametrize("release", RELEASES)
def test_sphinx_loads_the_extensions_and_finds_all_on_the_api_page(release, tmp_path):
    extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon", *read(release, "book")["extensions"]]
    (tmp_path / "conf.py").write_text(f"extensions = {extensions}\nautodoc_typehints = 'none'\n")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: index\n")
    page = (HERE / release / "api.rst").read_text("utf-8")
    (tmp_path / "index.rst").write_text(page, "utf-8")
    built, said = tmp_path / "built", io.StringIO()
    with docutils_namespace():
        app = Sphinx(tmp_path, tmp_path, built, built, "dummy", status=None, warning=said)
        app.build()
    assert set(extensions) <= set(app.extensions)
    found = app.env.get_domain("py").objects
    names = re.findall(r"auto(?:function|class|exception):: ([\w.]+)", page)
    lost = [name for name in names if not any(f".{x}".endswith(f".{name}") for x in found)]
    assert names and lost == [], said.getvalue()


@pytest.mark.parametrize(("release", "checks"), [(FIRST, 0), (SECOND, 5)])
def test_a_students_imports_and_checks_work(release, checks, capsys):
    """The lesson's experiments are slow, so only its imports, functions and checks are run."""
    cells = json.loads((HERE / release / "lesson-1.ipynb").read_text("utf-8"))["cells"]
    code = "\n".join(cell["source"] for cell in cells if cell["cell_type"] == "code")
    scope = {"seed": 0}
    for statement in map(ast.unparse, ast.parse(code).body):
        if statement.startswith(("import ", "from ", "def ", "check(")):
            exec(statement, scope)
    assert callable(scope["table"])
    assert capsys.readouterr().out.count("the code is right") == checks


def test_the_marker_takes_the_notebooks_of_both_releases(tmp_path):
    """The first release's lessons had no functions to write, so they earn no marks."""
    pytest.importorskip("nbgrader")
    for release in RELEASES:
        shutil.copy(HERE / release / "lesson-1.ipynb", tmp_path / f"{release}-lesson-1.ipynb")
    assert main(["mark", str(tmp_path)]) == 0
    with (tmp_path / "marks.csv").open(encoding="utf-8-sig") as file:
        totals = {row["student"]: row["total"] for row in csv.DictReader(file)}
    assert totals == {FIRST: "0", SECOND: "5"}


def test_kept_results_are_collected():
    collect = surface.resolve("from bkfpaper.book.display import collect")
    runs = collect(HERE / SECOND / "run.ipynb")
    cases.assert_same(cases.plain(runs), read(SECOND, "kept"), 1e-9)
