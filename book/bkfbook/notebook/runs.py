"""Keep a table in a notebook, and collect such tables from many runs."""

import glob
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

KEY = "bkfpaper"  # in an output's metadata
_VERSION = 1


def keep(name: str, frame: pd.DataFrame) -> None:
    """Store a table in the notebook, unseen, so that `collect` can read it after the run.

    The index becomes columns, unless it is nameless and holds whole numbers. Column levels are
    joined, as in ``fdr_mean``.
    """
    from IPython.display import display

    if not isinstance(name, str) or not isinstance(frame, pd.DataFrame):
        raise TypeError('keep takes a name and then a DataFrame, as in keep("results", frame).')
    levels = [part if isinstance(part, tuple) else (part,) for part in frame.columns]
    frame = frame.set_axis(["_".join(filter(None, map(str, level))) for level in levels], axis=1)
    counts = frame.index.name is None and frame.index.dtype.kind in "iu"
    repeated = set(frame.index.names) <= set(frame.columns)
    frame = frame.reset_index(drop=counts or repeated, allow_duplicates=True)
    if len(twice := frame.columns[frame.columns.duplicated()]):
        raise ValueError(f"The table {name!r} has two columns named {twice[0]!r}. Rename one.")
    # As text, because a notebook's own JSON can hold neither NaN nor infinity.
    table = json.dumps(frame.rename(columns=str).to_dict("list"), default=_as_json)
    kept = {"version": _VERSION, "name": name, "table": table}
    display({"text/markdown": ""}, metadata={KEY: kept}, raw=True)


def collect(
    notebooks: str | os.PathLike[str] | Iterable[str | os.PathLike[str]], name: str = "results"
) -> pd.DataFrame:
    """Stack the table that each executed notebook kept under `name`, beside the run's parameters.

    Parameters
    ----------
    notebooks
        A folder, a file or a pattern such as ``"runs/*.ipynb"``, or several of these.
    name
        The name that the notebooks gave to `keep`.

    Returns
    -------
    DataFrame
        A column ``notebook`` with the file, a column for each parameter, and the table's own
        columns. A dictionary has a column for each key, such as ``prior.a``, and a list is given
        as text. A parameter with the name of one of the table's columns ends in ``_parameter``.

    Examples
    --------
    >>> runs = collect("runs")  # doctest: +SKIP
    >>> runs.groupby(["n", "method"])["tpr"].mean()  # doctest: +SKIP
    """
    runs = [_read_run(path, name) for path in _paths(notebooks)]
    rows = pd.concat([table for _, table in runs], ignore_index=True)
    settings = pd.json_normalize([parameters for parameters, _ in runs])
    settings = settings.map(lambda value: str(value) if isinstance(value, list | tuple) else value)
    settings = settings.loc[settings.index.repeat([len(table) for _, table in runs])]
    settings = settings.rename(columns={column: f"{column}_parameter" for column in rows})
    return pd.concat([settings.reset_index(drop=True), rows], axis=1)


def _as_json(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    return None if value is pd.NA or value is pd.NaT else str(value)


def _paths(notebooks: Any) -> list[Path]:
    paths = []
    for given in [notebooks] if isinstance(notebooks, str | os.PathLike) else notebooks:
        path = Path(given).expanduser()
        if path.is_dir():
            found = sorted(path.glob("*.ipynb"))
        else:
            found = [path] if path.exists() else sorted(map(Path, glob.glob(str(path))))
        if not found:
            raise ValueError(f"There is no notebook at {given}.")
        paths += found
    if not paths:
        raise ValueError("There is nothing to collect. Name a folder of executed notebooks.")
    return list({path.resolve(): path for path in paths}.values())


def _read_run(path: Path, name: str) -> tuple[dict[str, Any], pd.DataFrame]:
    from bkfbook.site.source import literal_values

    try:
        notebook = json.loads(path.read_bytes())
        cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
        outputs = [output for cell in cells for output in cell["outputs"]]
        errors = [f"{o['ename']}: {o['evalue']}" for o in outputs if o["output_type"] == "error"]
        records = [o["metadata"][KEY] for o in outputs if KEY in o.get("metadata", {})]
        kept = {record["name"]: record for record in records}
        newer = name in kept and kept[name]["version"] > _VERSION
        table = (
            pd.DataFrame(json.loads(kept[name]["table"])) if name in kept and not newer else None
        )
        declared, given = (
            literal_values(_tagged(cells, tag)) for tag in ("parameters", "injected-parameters")
        )
        states = {cell["metadata"].get("papermill", {}).get("status") for cell in cells}
    except (OSError, ValueError, SyntaxError, LookupError, TypeError, AttributeError) as error:
        raise ValueError(
            f"{path} cannot be read as an executed notebook ({type(error).__name__}: {error}). "
            "Name the .ipynb files that papermill wrote."
        ) from error
    if errors:
        raise ValueError(f"The run in {path} failed. {errors[0]}")
    if states & {"pending", "running", "failed"}:
        raise ValueError(f"The run in {path} has not finished.")
    if newer:
        raise ValueError(f"{path} was written by a newer bkfpaper. Upgrade to read it.")
    if table is None:
        hint = f"It has: {', '.join(kept)}." if kept else "It must call keep, and have been run."
        raise ValueError(f"{path} has no table named {name!r}. {hint}")
    if unknown := sorted(set(given) - set(declared)):
        raise ValueError(
            f"{path} was given {', '.join(unknown)}, which it does not use. "
            f"Its parameters are: {', '.join(declared) or 'none'}."
        )
    return {"notebook": path.as_posix()} | declared | given, table


def _tagged(cells: list[dict[str, Any]], tag: str) -> str:
    found = [cell for cell in cells if tag in cell["metadata"].get("tags", [])]
    return "\n".join("".join(cell["source"]) for cell in found)
