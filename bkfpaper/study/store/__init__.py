"""Finished replicates on disk, as JSON Lines.

The first line holds ``format``, ``version``, the study's ``settings`` and two lists, ``software``
and ``fingerprints``. Each other line is one method's result in one replicate; its ``software`` and
``fingerprint`` are positions in those lists. An undefined metric is null. Version 1 has no
fingerprints, and a row of version 2 may lack one.

This file reads and writes that format. The other files keep the stored rows trustworthy:

- ``fingerprint.py`` computes a few numbers that change when a study's data or a method does.
- ``freshness.py`` compares stored fingerprints with present ones, to find rows that are stale.
- ``upkeep.py`` recomputes stale rows, or gives them new fingerprints, for ``bkfpaper studies``.
"""

import json
import math
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from filelock import FileLock

from bkfpaper.inputs.atomic import replacing
from bkfpaper.inputs.versions import versions
from bkfpaper.study.metrics import SELECTION_METRICS
from bkfpaper.study.plan import Study

FORMAT, VERSION = "bkfpaper-study", 2
_PACKAGES = (
    "bkfpaper",
    "numba",
    "numpy",
    "scipy",
    "scikit-learn",
    "knockpy",
    "hidimstat",
    "pyblip",
    "pysusie",
)

# What every row holds, and of which types. A method may add numbers of its own.
COLUMNS: dict[str, tuple[type, ...]] = {
    "replicate": (int,),
    "method": (str,),
    "design": (int,),
    "selected": (list,),
    **dict.fromkeys(SELECTION_METRICS, (float, int, type(None))),
    "warnings": (list,),
    "seconds": (float, int),
    "software": (int,),
}
_DAMAGE = (ValueError, LookupError, TypeError, RecursionError)

Row = dict[str, Any]
Key = tuple[int, str]  # A replicate and a method.


def software() -> dict[str, str]:
    """The versions of Python and of those installed packages on which a result can depend."""
    return versions(_PACKAGES)


def read_study(path: Path) -> Study:
    """The study whose rows a file holds."""
    try:
        study = Study(**json.loads(_decode(path.read_bytes()).lstrip().splitlines()[0])["settings"])
    except _DAMAGE as error:
        raise ValueError(f"{path} does not hold a study that the package knows: {error}") from None
    if study.file_name != path.name:
        raise ValueError(f"No study would find {path}. Rename it to {study.file_name}.")
    return study


def read_rows(folder: Path, study: Study) -> dict[Key, Row]:
    """The study's stored rows by (replicate, method), with their versions and fingerprints."""
    path = folder / study.file_name
    if not path.exists():
        return {}
    rows: dict[Key, Row] = {}
    number = 1
    try:
        lines = enumerate(_decode(path.read_bytes()).splitlines(), 1)
        filled = [(number, line) for number, line in lines if line.strip()]
        header = json.loads(filled[0][1] if filled else "")
        if header["format"] != FORMAT:
            problem = "is not a file of study results. Move it away"
        elif header["version"] > VERSION:
            problem = f"has format version {header['version']}. Upgrade bkfpaper to read it"
        elif header["settings"] != study.settings():
            problem = "holds the results of other settings. Move it away"
        else:
            stamps = [_checked_stamp(stamp) for stamp in header.get("fingerprints", [])]
            for number, line in filled[1:]:  # noqa: B007 - an error reports the number.
                row = _checked(json.loads(line), header["software"], stamps)
                if rows.setdefault((row["replicate"], row["method"]), row) != row:
                    raise ValueError("an earlier line has another result for this replicate")
            return rows
    except _DAMAGE as error:
        cause = error.msg if isinstance(error, json.JSONDecodeError) else str(error)
        cause = f"no {cause}" if isinstance(error, KeyError) else cause
        problem = f"is damaged at line {number} ({cause}). Restore it, or move it away to recompute"
    raise ValueError(f"The results file {path} {problem}.")


def _decode(content: bytes) -> str:
    return content.decode("utf-16" if content[:2] in (BOM_UTF16_LE, BOM_UTF16_BE) else "utf-8-sig")


def _checked_stamp(stamp: dict[str, Any]) -> dict[str, Any]:
    for numbers in (*stamp["data"], *(stamp["method"] or [])):
        if not numbers or any(type(number) not in (float, int) for number in numbers):
            raise ValueError(f"a fingerprint cannot hold {numbers!r}")
    return stamp


def _checked(row: Row, versions: list[dict[str, str]], stamps: list[dict[str, Any]]) -> Row:
    """The row with its package versions, provided that it has every column, of the right kind."""
    for name, kinds in COLUMNS.items():
        if type(row[name]) not in kinds:
            raise ValueError(f"{name} cannot be {row[name]!r}")
    if not 0 <= row["software"] < len(versions):
        raise ValueError("software is not a position in the first line's list")
    if "fingerprint" in row:
        if row["fingerprint"] not in range(len(stamps)):
            raise ValueError("fingerprint is not a position in the first line's list")
        row["fingerprint"] = stamps[row["fingerprint"]]
    return row | {"software": versions[row["software"]]}


def add_rows(folder: Path, study: Study, new: Iterable[Row]) -> None:
    """Store rows, in place of any for the same replicate and method.

    The file is replaced in one step, under a lock, so neither a kill nor a second run can harm it.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / ".lock"):
        rows = read_rows(folder, study) | {(row["replicate"], row["method"]): row for row in new}
        versions: list[dict[str, str]] = []
        stamps: list[dict[str, Any]] = []
        lines = []
        for _, row in sorted(rows.items()):
            line = row | {"software": _position(row["software"], versions)}
            if "fingerprint" in row:
                line["fingerprint"] = _position(row["fingerprint"], stamps)
            lines.append(line)
        header = {"format": FORMAT, "version": VERSION, "settings": study.settings()}
        text = "".join(
            json.dumps(line, separators=(",", ":"), allow_nan=False) + "\n"
            for line in [header | {"software": versions, "fingerprints": stamps}, *lines]
        )
        with replacing(folder / study.file_name) as partial:
            partial.write_text(text, encoding="utf-8")


def _position(item: Any, items: list[Any]) -> int:
    """Where an item is in a list, to which it is added if it is new."""
    if item not in items:
        items.append(item)
    return items.index(item)


def storable(value: Any) -> Any:
    """A number as it is stored: to six significant figures, and None if it is not finite."""
    if isinstance(value, list):
        return [storable(item) for item in value]
    if isinstance(value, int):
        return value
    return float(f"{value:.6g}") if math.isfinite(value) else None
