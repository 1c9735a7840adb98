"""Tables are kept in notebooks, and collected with each run's parameters."""

import json

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

from bkfbook.notebook.display import collect, keep

DEFAULTS = "n = 200  # rows\nprior = {}\nmethods = ['a', 'b']"
FRAME = pd.DataFrame({"tpr": [0.5, 1.0]})


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A function that writes a notebook as papermill would, in which `frame` was kept."""
    monkeypatch.chdir(tmp_path)

    def write(path, given="", frame=FRAME, change=lambda cell: None):
        cell = new_code_cell("keep('results', frame)")
        monkeypatch.setattr(
            "IPython.display.display",
            lambda data, metadata, raw: cell.outputs.append(
                new_output("display_data", data, metadata=metadata)
            ),
        )
        keep("results", frame)
        change(cell)
        tagged = {"parameters": DEFAULTS, "injected-parameters": given}
        cells = [new_code_cell(code, metadata={"tags": [tag]}) for tag, code in tagged.items()]
        nbformat.write(new_notebook(cells=[*cells, cell]), path)
        return path

    return write


def test_each_row_has_its_runs_parameters_and_the_defaults(run):
    run("a.ipynb", "n = 50\nprior = {'a': -1}")
    run("b.ipynb", "prior = {'a': 2}", FRAME.head(1))
    for given in (".", "*.ipynb", ["a.ipynb", "b.ipynb", "./a.ipynb"]):
        assert collect(given).to_dict("list") == {
            "notebook": ["a.ipynb", "a.ipynb", "b.ipynb"],
            "n": [50, 50, 200],
            "methods": ["['a', 'b']"] * 3,
            "prior.a": [-1, -1, 2],
            "tpr": [0.5, 1.0, 0.5],
        }


def test_values_labels_and_a_name_that_a_parameter_has_too(run):
    frame = pd.DataFrame(
        {
            ("p", "mean"): [1e-300 / 3, np.inf, np.nan],
            ("n", ""): pd.array([1, None, 3], dtype="Int64"),
            ("chosen", ""): [np.arange(2), [], (4,)],
        },
        index=pd.Index(["σ", "007", "c"], name="method"),
    )
    found = collect(run("a.ipynb", frame=frame))
    np.testing.assert_array_equal(found["p_mean"], frame["p", "mean"])
    np.testing.assert_array_equal(found["n"], [1, np.nan, 3])
    assert found["method"].tolist() == ["σ", "007", "c"]
    assert found["chosen"].tolist() == [[0, 1], [], [4]]
    assert found["n_parameter"].tolist() == [200] * 3


def fail(cell):
    cell.outputs.append(new_output("error", ename="ValueError", evalue="no rows", traceback=[]))


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (fail, "a.ipynb failed. ValueError: no rows"),
        (lambda cell: cell.metadata.update(papermill={"status": "running"}), "not finished"),
        (lambda cell: cell.outputs.clear(), "must call keep, and have been run"),
        (lambda cell: cell.outputs[0].metadata.bkfpaper.update(name="other"), "It has: other"),
        (lambda cell: cell.outputs[0].metadata.bkfpaper.update(version=2), "newer bkfpaper"),
        (lambda cell: cell.outputs[0].metadata.bkfpaper.update(table="{"), "cannot be read"),
    ],
)
def test_a_run_without_a_sound_table_is_named(run, change, expected):
    with pytest.raises(ValueError, match=expected):
        collect(run("a.ipynb", change=change))


def test_other_mistakes_are_named(run, tmp_path):
    with pytest.raises(ValueError, match="no notebook at runs"):
        collect("runs")
    with pytest.raises(ValueError, match="nothing to collect"):
        collect([])
    with pytest.raises(ValueError, match="was given rows, which it does not use"):
        collect(run("a.ipynb", "rows = 50"))
    for text in ("# %%\nn = 1", "", json.dumps([1]), json.dumps({"cells": [{}]})):
        (tmp_path / "bad.ipynb").write_text(text)
        with pytest.raises(ValueError, match="bad.ipynb cannot be read"):
            collect("bad.ipynb")
    with pytest.raises(TypeError, match="a name and then a DataFrame"):
        keep(FRAME, "results")
    with pytest.raises(ValueError, match="two columns named 'tpr'"):
        keep("results", pd.concat([FRAME, FRAME], axis=1))
