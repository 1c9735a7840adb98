"""List what is in a folder or a zip of submissions, with the contents of the notebooks.

Zips are read in memory. Nothing is written, so a member's path cannot lead anywhere, and no link is
followed. Only notebooks and further zips are unpacked.
"""

import io
import re
import stat
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from bkfpaper.tables.source import MAX_BYTES, MAX_UNPACKED_BYTES

MAX_MEMBERS = 20_000
MAX_DEPTH = 3  # of zips within zips

# A Moodle user with only one name may have "." for the other, so ". Name" is not hidden.
_LITTER = re.compile(r"\.[^ ].*|__MACOSX|__pycache__|Thumbs\.db|desktop\.ini", re.DOTALL)
_LINK = "It is a link or a special file, which is never opened."


class File(NamedTuple):
    """Something that was found. `parts` is its path, in which a zip counts as a folder.

    A notebook has `data`. Any other file has a `problem`, which says why it is not marked. An entry
    with neither only shows that a folder or a zip is there.
    """

    parts: tuple[str, ...]
    data: bytes | None = None
    problem: str = ""


# A file that has not been read yet, and a function to open it unless it is a folder or is refused.
_Entry = tuple[File, Callable[[], IO[bytes]] | None]


class _Refused(ValueError):
    """A file is not opened, and the message says why."""


@dataclass
class _Allowance:
    """What may still be unpacked from one file that was handed in."""

    size: int
    members: int


def list_files(path: Path) -> Iterator[File]:
    """Everything in a folder or a zip. A file that cannot be read does not stop the others."""
    if path.is_dir():
        yield from _read_each(_in_folder(path, ()))
        return
    if not path.is_file():
        raise ValueError(f"There is no folder {path}, and no zip of that name.")
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeError):
        raise ValueError(f"{path} is not a folder or a zip, or it is damaged.") from None
    with archive:
        if len(archive.infolist()) > MAX_MEMBERS:
            raise ValueError(f"{path} holds over {MAX_MEMBERS:,} files. Unpack it first.")
        yield from _read_each(_in_zip(archive, ()))


def _in_folder(folder: Path, above: tuple[str, ...]) -> Iterator[_Entry]:
    try:
        for path in sorted(folder.iterdir()):
            parts, mode = (*above, unicodedata.normalize("NFC", path.name)), path.lstat().st_mode
            if _LITTER.fullmatch(path.name):
                continue
            if stat.S_ISDIR(mode):
                yield File(parts), None
                yield from _in_folder(path, parts)
            elif stat.S_ISREG(mode):
                yield File(parts), partial(io.FileIO, path)
            else:
                yield File(parts, problem=_LINK), None
    except OSError as error:
        yield File(above, problem=f"The folder cannot be read: {error.strerror}."), None


def _in_zip(archive: zipfile.ZipFile, above: tuple[str, ...]) -> Iterator[_Entry]:
    for member in archive.infolist():
        name = member.filename
        if not member.flag_bits & 0x800:  # Many programs write UTF-8 without setting this flag.
            with suppress(UnicodeError):
                name = name.encode("cp437").decode("utf-8")
        steps = re.split(r"[/\\]", unicodedata.normalize("NFC", name))
        parts = (*above, *(step for step in steps if step.strip(".")))
        litter = [i for i, part in enumerate(parts) if _LITTER.fullmatch(part)]
        if litter or not steps[-1]:
            yield File(parts[: min(litter, default=None)]), None
        elif stat.S_ISLNK(member.external_attr >> 16):
            yield File(parts, problem=_LINK), None
        else:
            yield File(parts), partial(_open_member, archive, member)


def _open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    if member.flag_bits & 0x1:
        raise _Refused("It is protected by a password.")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # zipfile unpacks the other methods in pieces of unbounded size.
        raise _Refused("It is packed by an unusual method. Unpack it first.")
    return archive.open(member)


def _read_each(
    entries: Iterator[_Entry], shared: _Allowance | None = None, depth: int = 0
) -> Iterator[File]:
    """Read the notebooks and open the zips. The members of a student's zip share an allowance."""
    for file, opener in entries:
        if not file.parts:
            continue
        name, left = file.parts[-1].lower(), shared or _Allowance(MAX_BYTES, MAX_MEMBERS)
        try:
            if opener is None:
                yield file
            elif name.endswith((".ipynb", ".ipynb.json", ".ipynb.txt")):  # as browsers rename them
                yield file._replace(data=_contents(opener, left))
            elif not name.endswith(".zip"):
                raise _Refused("It is not a notebook (.ipynb).")
            elif depth == MAX_DEPTH:
                raise _Refused(f"It is inside {MAX_DEPTH} other zips. Unpack it first.")
            else:
                archive = zipfile.ZipFile(io.BytesIO(_contents(opener, left)))
                left.members -= len(archive.infolist())
                if left.members < 0:
                    raise _Refused(f"The zip holds over {MAX_MEMBERS:,} files.")
                yield file
                yield from _read_each(_in_zip(archive, file.parts), left, depth + 1)
        except _Refused as refusal:
            yield file._replace(problem=str(refusal))
        except Exception:  # zipfile and zlib have many ways to say so.
            yield file._replace(problem="It cannot be read, and may be damaged.")


def _contents(opener: Callable[[], IO[bytes]], left: _Allowance) -> bytes:
    """Read a file, and count the bytes as they come, since a zip's header can say anything."""
    data = io.BytesIO()
    with opener() as stream:
        while chunk := stream.read(2**16):
            data.write(chunk)
            left.size -= len(chunk)
            if data.tell() > MAX_UNPACKED_BYTES or left.size < 0:
                raise _Refused(
                    f"It is too large. The limits are {MAX_UNPACKED_BYTES:,} bytes for a file and "
                    f"{MAX_BYTES:,} for all that is unpacked from a zip."
                )
    return data.getvalue()
