"""A zip archive of one JSON header and some arrays, read without trusting what it declares."""

import json
import math
import zipfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bkfpaper.inputs.atomic import replacing
from bkfpaper.inputs.memory import check_memory

HEADER = "fit.json"
# A saved fit unpacks to at most three times its size, since so little of it is compressed.
_GROWTH, _ALLOWANCE = 10, 2**24
_CHUNK = 2**22


def write_archive(
    path: Path, header: dict[str, Any], arrays: Mapping[str, np.ndarray], sparse: Collection[str]
) -> None:
    """Write the archive atomically. Only the arrays named in ``sparse`` are compressed."""
    text = json.dumps(header, indent=1, allow_nan=False)
    with replacing(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        archive.writestr(_entry(HEADER, compress=False), text)
        for name, array in arrays.items():
            with archive.open(_entry(f"{name}.npy", name in sparse), "w", force_zip64=True) as file:
                np.lib.format.write_array(file, np.ascontiguousarray(array), (1, 0), False)


def _entry(name: str, compress: bool) -> zipfile.ZipInfo:
    """An entry with a fixed date, so that the same fit always gives the same bytes."""
    entry = zipfile.ZipInfo(name)
    entry.compress_type = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
    entry.external_attr = 0o644 << 16
    return entry


def check_unpacked_size(archive: zipfile.ZipFile, path: Path) -> None:
    """Refuse an archive that unpacks to far more than a fit of its size, or than memory holds."""
    unpacked = sum(entry.file_size for entry in archive.infolist())
    limit = _GROWTH * path.stat().st_size + _ALLOWANCE
    if unpacked > limit:
        raise ValueError(
            f"{path} would unpack to {unpacked / 1e6:,.0f} MB; the limit for a saved fit of its "
            f"size is {limit / 1e6:,.0f} MB. Use the file as Fit.save wrote it."
        )
    check_memory(unpacked, str(path), "Free some.")


def read_header(archive: zipfile.ZipFile) -> Any:
    """The header, in whichever Unicode encoding it is."""
    entry = _find(archive, HEADER)
    with archive.open(entry) as file:
        return json.loads(file.read(entry.file_size))


def read_array(
    archive: zipfile.ZipFile, name: str, kind: str, shape: tuple[int | None, ...]
) -> np.ndarray:
    """An array, which must have this kind of dtype and this shape; None stands for any length."""
    entry = _find(archive, f"{name}.npy")
    with archive.open(entry) as file:
        np.lib.format.read_magic(file)
        found, by_column, dtype = np.lib.format.read_array_header_1_0(file)
        if dtype.kind != kind or by_column:
            raise ValueError(f"{name} is stored as the wrong type, {dtype}")
        if len(found) != len(shape) or any(
            wanted not in (None, length) for wanted, length in zip(shape, found, strict=True)
        ):
            raise ValueError(f"{name} has shape {found}, where the rest implies {shape}")
        size = math.prod(found) * dtype.itemsize
        if size != entry.file_size - file.tell():
            raise ValueError(f"{name} is not as long as its shape implies")
        raw = np.empty(size, np.uint8)
        for start in range(0, size, _CHUNK):  # The checksum is tested on reaching the end.
            raw[start : start + _CHUNK] = np.frombuffer(file.read(_CHUNK), np.uint8).reshape(
                min(_CHUNK, size - start)
            )
    array = raw.view(dtype).reshape(found)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds a value that is not finite")
    return array


def _find(archive: zipfile.ZipFile, name: str) -> zipfile.ZipInfo:
    if name not in archive.namelist():
        raise ValueError(f"it lacks {name}")
    entry = archive.getinfo(name)
    # zipfile puts no limit on what the other methods produce.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is compressed by another method than deflate")
    return entry
