"""What made each page and each stored study: versions, seeds and run times."""

import json
from collections.abc import Iterable, Mapping
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

import pandas as pd

from bkfbook.site.pages import PROVENANCE, find_pages
from bkfpaper.inputs.versions import versions

_PACKAGES = (
    "bkfpaper",
    "numba",
    "numpy",
    "scipy",
    "scikit-learn",
    "pandas",
    "statsmodels",
    "arviz-stats",
    "matplotlib",
    "papermill",
    "jupyter-book",
)


def installed_versions() -> dict[str, str]:
    """The versions of Python and of the packages that compute, draw and publish a page."""
    return versions(_PACKAGES)


def library_versions() -> list[str]:
    """Python and every installed package, with versions: a page may import any of them."""
    found = {f"{package.name} {package.version}" for package in distributions()}
    return [versions([])["python"], *sorted(found)]


def read_record(executed: Path) -> dict[str, Any]:
    """What a page says of its run; nothing if it is absent, damaged or was never run."""
    try:
        return json.loads(executed.read_bytes())["metadata"]["bkfpaper"]
    except (OSError, ValueError, KeyError):
        return {}


def page_records(root: Path) -> dict[str, dict[str, Any]]:
    """The record of each page in the book's order, but for the page that reports them."""
    pages = [page for page in find_pages(root) if page.name != PROVENANCE]
    return {page.name: read_record(page.executed(root)) for page in pages}


def study_records(folder: Path) -> dict[str, dict[str, Any]]:
    """The seed, size, run time and sets of versions of each study stored in a folder."""
    records = {}
    for path in sorted(folder.glob("*.jsonl")):
        header, *rows = map(json.loads, filter(bytes.strip, path.read_bytes().splitlines()))
        records[path.stem] = {
            "seed": header["settings"]["seed"],
            "replicates": len({row["replicate"] for row in rows}),
            "methods": len({row["method"] for row in rows}),
            "seconds": sum(row["seconds"] for row in rows),
            "unverified": sum("fingerprint" not in row for row in rows),
            "software": header["software"],
        }
    return records


def version_table(groups: Mapping[str, Iterable[Mapping[str, str]]]) -> pd.DataFrame:
    """A row for each package and a column for each group, holding every version that it used."""
    columns = {}
    for name, sets in groups.items():
        used = pd.DataFrame(list(sets))
        columns[name] = {key: ", ".join(used[key].dropna().unique()) for key in used}
    return pd.DataFrame(columns).rename_axis("Package")
