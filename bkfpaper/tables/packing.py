"""From a compressed file to the bytes inside it."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from typing import Any

from bkfpaper.inputs.checks import label, listing
from bkfpaper.tables.source import MAX_BYTES, check_limit, intact

_STREAMS: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_LAYERS = 3
_BESIDE = re.compile(r"(.*/)?(__MACOSX/.*|\..*|(readme|licen[cs]e)[^/]*|)", re.IGNORECASE)
ZIP = b"PK\x03\x04"


def unpack(data: bytes) -> bytes:
    """Undo gzip, bzip2, xz and zip. Anything else, a workbook included, is returned as it is."""
    for _ in range(_LAYERS + 1):
        opener = next((o for start, o in _STREAMS.items() if re.match(start, data)), None)
        if opener is not None:
            with intact("compressed file (gzip, bzip2 or xz)"), opener(io.BytesIO(data)) as stream:
                data = _drain(stream)
        elif data.startswith(ZIP) and zip_kind(data) == "archive":
            data = _only_member(data)
        elif data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:100]:
            raise ValueError("The file is a tar archive. Unpack it, and name the table in it.")
        else:
            return data
    raise ValueError("The file is compressed many times over. Unpack it first.")


def zip_kind(data: bytes) -> str:
    """Say whether a zip file is "xlsx", "ods" or a plain "archive"."""
    with intact("workbook or zip archive"):
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
    if "xl/workbook.bin" in names:
        raise ValueError("The file is a binary Excel workbook (.xlsb). Save it as .xlsx or as CSV.")
    if "[Content_Types].xml" in names:
        return "xlsx"
    return "ods" if "content.xml" in names else "archive"


def _only_member(data: bytes) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = [part for part in archive.infolist() if not _BESIDE.fullmatch(part.filename)]
    if len(members) != 1:
        held = listing([label(part.filename) for part in members]) or "no table"
        raise ValueError(f"The zip archive holds {held}. Unpack it, and name one table.")
    check_limit(members[0].file_size, MAX_BYTES, "bytes once unpacked")
    if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # zipfile unpacks the other methods in pieces of unbounded size.
        raise ValueError("The zip archive is packed by an unusual method. Unpack it first.")
    with intact("zip archive, or has a password"), archive.open(members[0]) as stream:
        return _drain(stream)


def _drain(stream: Any) -> bytes:
    """Read a compressed stream, after a first pass that checks its size without storing it."""
    size = 0
    while chunk := stream.read(2**20):
        size += len(chunk)
        check_limit(size, MAX_BYTES, "bytes once unpacked")
    stream.seek(0)
    return stream.read(size)
