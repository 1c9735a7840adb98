"""A process that runs one notebook after another, so that papermill is imported only once.

Each line of its input names a folder with `input.ipynb` and `parameters.yml`. It writes
`output.ipynb` there, and then an empty file `done`. A failure ends the process. Every notebook
has a new kernel.
"""

import json
import sys
from pathlib import Path

import papermill
import yaml

if __name__ == "__main__":
    for line in sys.stdin:
        folder = Path(json.loads(line))
        papermill.execute_notebook(
            str(folder / "input.ipynb"),
            str(folder / "output.ipynb"),
            parameters=yaml.safe_load((folder / "parameters.yml").read_bytes()),
            progress_bar=False,
            request_save_on_cell_execute=False,
        )
        (folder / "done").touch()
