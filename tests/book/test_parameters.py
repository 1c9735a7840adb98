"""A notebook stops on a parameter that it does not have."""

import nbformat
import papermill
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from bkfbook.notebook.parameters import check_parameters


def test_known_parameters_pass():
    check_parameters(["", "n = 2\nprior = {}", "# Parameters\nprior = {'a': 1}\n", "other = 3"])


def test_a_notebook_without_parameters_refuses_any():
    with pytest.raises(ValueError, match="no parameter 'n'. Its parameters are: none"):
        check_parameters(["", "# Parameters\nn = 3\n"])


def test_papermill_stops_and_the_nearest_is_named(tmp_path):
    cells = [
        new_code_cell("seed = 0\nreplicates = 2", metadata={"tags": ["parameters"]}),
        new_code_cell("from bkfbook.notebook.display import setup\nsetup()"),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), tmp_path / "a.ipynb")
    with pytest.raises(papermill.PapermillExecutionError, match="The nearest is 'replicates'"):
        papermill.execute_notebook(tmp_path / "a.ipynb", None, {"reps": 5}, progress_bar=False)
