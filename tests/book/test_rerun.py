"""The commands of book/rerun.md, taken from the page and run in a copy of the book."""

import os
import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import papermill
import pytest
import yaml
from joblib import parallel_config
from jupyter_client.manager import KernelManager

from bkfbook.notebook.display import collect
from bkfbook.site.execute import environment
from bkfbook.site.pages import find_pages, with_parameters
from bkfbook.site.source import read_notebook
from bkfpaper.study import Study, store
from tests.book.standalone import NOTEBOOKS, executed_faults, prose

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
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "notebooks", "notebooks")


@pytest.fixture(scope="module")
def execute(tmp_path_factory):
    """papermill, with one kernel in an empty folder. Starting a kernel costs more than a run."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JUPYTER_PREFER_ENV_PATH", "1")
        kernel = KernelManager()
        variables = environment() | {"LOKY_MAX_CPU_COUNT": "1"}
        kernel.start_kernel(cwd=tmp_path_factory.mktemp("empty"), env=variables)
    yield partial(papermill.execute_notebook, km=kernel, request_save_on_cell_execute=False)
    kernel.shutdown_kernel(now=True)


@pytest.fixture
def run(execute):
    """Run a notebook by its name, into out.ipynb, and give its prose."""

    def by_name(name, **parameters):
        notebook = read_notebook(NOTEBOOKS[name])
        notebook.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
        nbformat.write(notebook, "in.ipynb")
        return " ".join(" ".join(prose(execute("in.ipynb", "out.ipynb", parameters))).split())

    return by_name


@pytest.fixture
def copy():
    """The working folder is the book, cut down to one notebook so that it builds quickly."""
    for folder in ("book", "data"):
        shutil.copytree(ROOT / folder, folder, ignore=shutil.ignore_patterns("bkfbook"))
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
def test_a_notebook_runs_with_other_parameters(command, notebook, pages, copy):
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


def test_the_sweep_collects_each_run_and_plots_it(execute, monkeypatch):
    monkeypatch.setattr(papermill, "execute_notebook", execute)
    code, names = block("python", "collect("), {}
    exec(code.replace("(40, 80, 160)", "(40, 160)"), names)  # two of its runs, for speed
    power = names["runs"].set_index(["method", "n"])["tpr"]
    assert sorted(power.index) == [(m, n) for m in ("lasso", "latent") for n in (40, 160)]
    assert power["latent", 40] < power["latent", 160]
    assert names["plot"].ax.lines[0].get_xdata().tolist() == [40, 160]
    assert Path("power.png").is_file()
    measures = {m + part for m in ("fdr", "tpr", "mcc", "f1") for part in ("", "_sd", "_se")}
    assert measures <= set(names["runs"])


def test_a_scenario_with_one_method_and_fewer_rows_describes_that_run(run):
    parameters = {"scenario": "rows_10_0", "n": 100, "methods": ["latent"], "replicates": 1}
    text = run("scenario", **parameters)
    assert executed_faults("scenario", "out.ipynb", parameters) == []
    assert "AR(0.0), p = 10, 4 signals, with 100 rows" in text and "too few to judge" in text


def test_your_data_analyses_the_file_that_it_is_given(run):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((100, 4)), columns=["dose", "age", "noise", "id"])
    frame["days"] = np.exp(frame["dose"] + 0.5 * rng.standard_normal(100))
    frame["died"] = np.arange(100) % 10 > 0
    frame.loc[0, "days"] = np.nan
    frame.to_csv(path := Path("trial.csv").resolve(), index=False)
    roles = {"response": "days", "event": "died", "adjust": ["age"], "drop": ["id"]}
    text = run("your-data", data=str(path), method="averaged", **roles)
    assert "The response is `days`, in 99 rows" in text
    assert "The family is aft." in Path("out.ipynb").read_text("utf-8")
    selected = collect("out.ipynb").set_index("variable")["selected"]
    assert selected.to_dict() == {"dose": True, "noise": False}


def test_your_design_draws_from_the_covariance_in_a_file(run):
    power = {}
    for variance in (1, 1e-6):
        path = Path("sigma.csv").resolve()
        pd.DataFrame(variance * np.eye(4), list("abcd"), list("abcd")).to_csv(path)
        text = run("your-design", covariance=str(path), signals=2, size=1, methods=["lasso"])
        power[variance] = collect("out.ipynb")["tpr"].item()
    assert "4 covariates" in text
    assert power[1] == 1 and power[1e-6] < 0.5


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("prostate", {"data": "mine.csv"}, "no parameter 'data'"),
        ("your-data", {"response": "psa"}, "Did you mean 'lpsa'"),
        ("your-data", {"method": "lasso"}, "method must be one of"),
        ("your-design", {"rho": 1}, "rho must lie"),
        ("your-design", {"signals": 21}, "signals must be"),
        ("your-design", {"covariance": str(ROOT / "data" / "prostate.csv")}, "a square matrix"),
    ],
)
def test_a_bad_parameter_stops_the_run(run, name, parameters, message):
    with pytest.raises(papermill.PapermillExecutionError) as caught:
        run(name, **parameters)
    assert message in caught.value.evalue


def test_the_book_takes_a_scenario_by_its_number_or_its_name():
    list_page("scenario-1")
    for typed, value in [("2", 2), ("ar_weak", "ar_weak"), ("null", "null")]:
        (page,) = with_parameters(find_pages(Path.cwd()), {}, {"scenario": typed})
        assert page.parameters == {"scenario": value}


def test_the_manifest_example_makes_a_page():
    Path("notebooks", "pages.yml").write_text(block("yaml"))
    list_page("prostate-lenient")
    (page,) = find_pages(Path.cwd())
    assert (page.source.name, page.parameters) == ("prostate.py", {"q": 0.2})
