"""Digests of files, which tell a build what it must compute again.

They cover whole folders, never lists of modules, so that moving a module cannot leave it out.
"""

import hashlib
from collections.abc import Iterable
from pathlib import Path

import bkfpaper

LIBRARY = Path(bkfpaper.__file__).parent
PACKAGES = (LIBRARY, Path(__file__).parent)
# Locks and caches, and the copy of the book's sources that an installed library holds.
_LEFT_OUT = (".", "__pycache__", "_sources")


def digest_of(folders: Iterable[Path], extra: str = "") -> str:
    """The SHA-256 of the names and contents of all files in some folders, and of some text."""
    digest = hashlib.sha256(extra.encode())
    for folder in folders:
        for path in sorted(folder.rglob("*")):
            name = path.relative_to(folder)
            if path.is_file() and not any(part.startswith(_LEFT_OUT) for part in name.parts):
                digest.update(name.as_posix().encode())
                digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()
