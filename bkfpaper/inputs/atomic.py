"""Write a file so that it is either whole or as it was."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path to write, and move it over ``path`` if the block succeeds."""
    path = Path(os.path.realpath(path))
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: there is no folder {path.parent}.")
    if path.exists() and not path.is_file():
        raise OSError(f"Cannot write {path}: it is not an ordinary file.")
    partial = _unused_name(path.parent)
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        if path.exists():
            shutil.copymode(path, partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def check_writable(folder: Path) -> None:
    """Raise an OSError unless a file can be made in ``folder``.

    Use this in place of `tempfile`, which on Windows takes a refusal for a clash of names and
    tries again some two billion times. `os.access` ignores Windows's permissions on folders.
    """
    probe = _unused_name(folder)
    probe.touch(exist_ok=False)
    probe.unlink()


def _unused_name(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex}.partial"
