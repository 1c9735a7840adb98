"""A process that runs one notebook after another, so that papermill is imported only once.

Each line of its input names a folder with `input.ipynb` and `parameters.yml`. It writes
the cells' standard error to `stderr.txt` there as they run, then `output.ipynb`, and then an empty
file `done`. A failure ends the process. Every notebook has a new kernel.
"""

import json
import sys
from pathlib import Path

import papermill
import yaml

# A kernel looks for garbage less often than Python would, which speeds up imports and figures.
_START_UP = "__import__('gc').set_threshold(50_000)"

if __name__ == "__main__":
    for line in sys.stdin:
        folder = Path(json.loads(line))
        with (folder / "stderr.txt").open("a", encoding="utf-8", errors="replace") as stderr:
            papermill.execute_notebook(
                str(folder / "input.ipynb"),
                str(folder / "output.ipynb"),
                parameters=yaml.safe_load((folder / "parameters.yml").read_bytes()),
                progress_bar=False,
                stderr_file=stderr,
                request_save_on_cell_execute=False,
                extra_arguments=[f"--IPKernelApp.exec_lines={_START_UP}"],
            )
        (folder / "done").touch()
