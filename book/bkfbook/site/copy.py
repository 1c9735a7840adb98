"""A working copy of the book or its lessons, from the sources that ship with the package."""

import json
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib.metadata import distribution
from pathlib import Path

from bkfbook.course.student import student_notebooks
from bkfpaper.inputs.bundled import sources_root

# .ci/wheel_sources.py puts the same ones in the wheel.
SOURCES = (
    "book",
    "notebooks",
    "data",
    "_config.yml",
    "_toc.yml",
    "environment.yml",
    "constraints.txt",
)
_LEFT_OUT = (".*", "__pycache__", "_build", "*~", "bkfbook")  # bkfbook is installed, not copied
_FROM_A_CLONE = "-e .[book]"


def copy_book(folder: Path) -> None:
    """Write the book's sources, notebooks and data into a folder, which is made if need be.

    If any of them is already there, nothing is written. A copy that fails is removed.
    """
    root = sources_root()
    with _adding(folder, SOURCES):
        for name in SOURCES:
            _copy(root / name, folder / name)
        environment = folder / "environment.yml"
        text = environment.read_text("utf-8").replace(_FROM_A_CLONE, json.dumps(_requirement()))
        environment.write_text(text, "utf-8")


def copy_lessons(folder: Path, seed: int | None = None) -> None:
    """Write the lessons, without their solutions, as `copy_book` writes the book."""
    notebooks = student_notebooks(sources_root(), seed)
    with _adding(folder, notebooks):
        for name, text in notebooks.items():
            (folder / name).write_text(text, "utf-8")


@contextmanager
def _adding(folder: Path, names: Collection[str]) -> Iterator[None]:
    """Make a folder ready for these new entries, and remove them if the block fails."""
    if os.path.lexists(folder) and not folder.is_dir():
        raise ValueError(f"{folder} is not a folder. Name a new or an empty one.")
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise ValueError(
            f"{folder} already has {', '.join(taken)}, so nothing was written. "
            "Name a new or an empty folder."
        )
    if any(folder.resolve().is_relative_to(sources_root() / name) for name in SOURCES):
        raise ValueError(f"{folder} is inside the book's own sources. Name a folder elsewhere.")

    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    except BaseException:
        for path in (folder / name for name in names):
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        raise


def _copy(source: Path, target: Path) -> None:
    """Copy contents alone, so that the copy of a read-only installation can be edited."""
    if not source.is_dir():
        shutil.copyfile(source, target)
        return
    target.mkdir()
    for child in source.iterdir():
        if not any(map(child.match, _LEFT_OUT)):
            _copy(child, target / child.name)


def _requirement() -> str:
    """What pip needs to install this package again from where it came (PEP 610)."""
    installed = distribution("bkfpaper")
    origin = json.loads(installed.read_text("direct_url.json") or "{}")
    if "url" not in origin:
        return f"bkfpaper[book]=={installed.version}"
    url = origin["url"]
    if vcs := origin.get("vcs_info"):
        url = f"{vcs['vcs']}+{url}@{vcs['commit_id']}"
    if inside := origin.get("subdirectory"):
        url += f"#subdirectory={inside}"
    return f"bkfpaper[book] @ {url}"
