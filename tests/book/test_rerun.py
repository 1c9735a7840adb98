"""The commands of book/rerun.md, taken from the page and run in a copy of the book."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
import yaml
from joblib import parallel_config

from bkfbook.site.execute import environment
from bkfbook.site.pages import find_pages
from bkfpaper.study import Study, store

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "book" / "rerun.md").read_text("utf-8")


def block(language, containing=""):
    blocks = re.findall(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL)
    (text,) = [text for text in blocks if containing in text]
    return text


def list_page(name):
    chapters = [{"file": f"executed/{name}"}, {"file": "book/bibliography"}]
    toc = {"format": "jb-book", "root": "book/rerun", "chapters": chapters}
    Path("_toc.yml").write_text(yaml.safe_dump(toc))


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    """The working folder is the book, cut down to one notebook so that it builds quickly."""
    monkeypatch.chdir(tmp_path)
    for folder in ("book", "data", "notebooks"):
        shutil.copytree(ROOT / folder, folder)
    config = yaml.safe_load((ROOT / "_config.yml").read_text("utf-8"))
    # Links and citations are checked by the build of the whole book.
    config["sphinx"]["config"]["suppress_warnings"] = ["myst.xref_missing", "ref", "bibtex"]
    Path("_config.yml").write_text(yaml.safe_dump(config))
    list_page("scenario-1")


def data():
    return {path.name: path.read_bytes() for path in Path("data", "results").iterdir()}


@pytest.mark.parametrize(
    ("command", "notebook", "pages"),
    [
        ("--only", "executed/scenario-1.ipynb", ["_build/html/executed/scenario-1.html"]),
        ("papermill", "result.ipynb", []),
    ],
    ids=["bkfpaper book", "papermill"],
)
def test_a_notebook_runs_with_other_parameters(command, notebook, pages):
    before = data()
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    result = subprocess.run(
        ["bash", "-ec", block("bash", command)],
        env=environment() | {"PATH": path, "LOKY_MAX_CPU_COUNT": "1"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr

    study = Study("scenario1", n=100, q=0.2, seed=1, prior={"a": -1})
    (computed,) = Path("_build", "results").rglob(study.file_name)
    assert set(store.read_rows(computed.parent, study)) == {
        (replicate, method) for replicate in range(3) for method in ("latent", "lasso")
    }
    cells = nbformat.read(notebook, as_version=4).cells
    shown = str([cell.get("outputs") for cell in cells])
    for text in [shown, *(Path(page).read_text("utf-8") for page in pages)]:
        assert "3 replicates of each study, all computed" in text
    assert data() == before


def test_the_python_example_stores_the_fields_that_the_page_lists(capsys):
    names = {}
    with parallel_config("sequential"):
        exec(block("python", "bkf.study.run"), names)
    assert "lasso" in capsys.readouterr().out
    row = store.read_rows(Path("results"), names["study"])[2, "lasso"]
    first_cells = re.findall(r"(?m)^\| (`.*?) \|", GUIDE.partition("| Field |")[2])
    assert set(re.findall(r"\w+", " ".join(first_cells))) == set(row)


def test_the_sweep_collects_each_run_and_plots_it(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.setenv("JUPYTER_PREFER_ENV_PATH", "1")
    code, names = block("python", "collect("), {}
    exec(code.replace("(40, 80, 160)", "(40, 160)"), names)  # two of its runs, for speed
    power = names["runs"].set_index(["method", "n"])["tpr"]
    assert sorted(power.index) == [(m, n) for m in ("lasso", "latent") for n in (40, 160)]
    assert power["latent", 40] < power["latent", 160]
    assert names["plot"].ax.lines[0].get_xdata().tolist() == [40, 160]
    assert Path("power.png").is_file()


def test_the_manifest_example_makes_a_page():
    Path("notebooks", "pages.yml").write_text(block("yaml"))
    list_page("prostate-lenient")
    (page,) = find_pages(Path.cwd())
    assert (page.source.name, page.parameters) == ("prostate.py", {"q": 0.2})
