"""Parquet, Stata, SPSS, SAS and R files, which name and type their own columns.

Their values are written out as text, so that the same rules and options serve every format.
"""

import io
import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import label, listing
from bkfpaper.inputs.findings import Finding, note, refusal
from bkfpaper.tables.layout import Table
from bkfpaper.tables.names import tidy
from bkfpaper.tables.source import (
    MAX_BYTES,
    MAX_CELLS,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    TEXT,
    Refusal,
    check_limit,
    check_shape,
    intact,
    need,
)

_STARTS = {
    rb"PAR1[\x00-\x1f]": "Parquet",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00": "Stata",
    rb"\$FL[23]@": "SPSS",
    rb"HEADER RECORD\*{7}LIB": "SAS transport",
    rb"\x00{12}\xc2\xea\x81\x60": "SAS",
    rb"(RDX[23]\n)?X\n\x00\x00\x00[\x02\x03]": "R",
}
_READSTAT = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SAS transport": "read_xport",
    "SAS": "read_sas7bdat",
}
# How R begins a text: ASCII, UTF-8, Latin-1 or missing. rdata builds a large object for each.
_R_TEXTS = (b"\0\x04\0\x09", b"\0\0\x80\x09", b"\0\0\x40\x09", b"\0\0\0\x09\xff\xff\xff\xff")
MAX_R_TEXTS = 2_000_000


def recognise(data: bytes) -> str | None:
    """Name the program or format that the first bytes show."""
    return next((kind for start, kind in _STARTS.items() if re.match(start, data)), None)


def read_statistical(
    data: bytes,
    kind: str,
    encoding: str | None,
    sheet: str | int | None,
    missing: set[str],
    notes: list[Finding],
) -> Table:
    """Read a file of a `kind` that `recognise` gave. `sheet` picks among R's data frames."""
    with intact(f"{kind} file"):
        if kind == "Parquet":
            frame = _parquet(data)
        elif kind == "R":
            frame = _r(data, encoding, sheet)
        else:
            frame = _readstat(data, kind, encoding, missing, notes)
        check_shape(*frame.shape)
        if frame.empty:
            raise Refusal("The file has no rows of data.")
        return _as_table(frame)


def _parquet(data: bytes) -> pd.DataFrame:
    parquet = need("pyarrow.parquet", "a Parquet file")
    file = parquet.ParquetFile(io.BytesIO(data))
    about, schema = file.metadata, file.schema_arrow
    groups = [about.row_group(i) for i in range(about.num_row_groups)]
    check_shape(max(about.num_rows, sum(group.num_rows for group in groups)), about.num_columns)
    check_limit(sum(group.total_byte_size for group in groups), MAX_BYTES, "bytes once unpacked")
    if nested := [label(field.name) for field in schema if field.type.num_fields]:
        raise Refusal(f"{listing(nested)} hold lists or records. Save the table without them.")
    # As a dictionary, a long text that is repeated in every row is held once.
    texts = [field.name for field in schema if re.match("(large_)?(str|bin)", str(field.type))]
    table = parquet.ParquetFile(io.BytesIO(data), read_dictionary=texts).read(use_threads=False)
    frame = table.to_pandas(use_threads=False)
    for name in frame.columns.intersection(texts):
        frame[name] = frame[name].astype(object)
    return frame


def _r(data: bytes, encoding: str | None, wanted: str | int | None) -> pd.DataFrame:
    rdata = need("rdata", "an R file")
    check_limit(len(data), MAX_UNPACKED_BYTES, "bytes once unpacked")
    check_limit(sum(map(data.count, _R_TEXTS)), MAX_R_TEXTS, "texts for an R file")
    tally: Counter[str] = Counter()

    def sequence(expand: Callable[[Any], Any], state: Any) -> Any:
        """Check the length of a sequence such as 1:n, which R stores as three numbers."""
        tally["cells"] += abs(int(state.value[0]))
        check_limit(tally["cells"], MAX_CELLS, "cells")
        return expand(state)

    compact = {
        name: partial(sequence, expand) if name.startswith(b"compact_") else expand
        for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }
    workspace = data.startswith(b"RDX")
    parsed = rdata.parser.parse_data(
        data, altrep_constructor_dict=compact, extension=".rda" if workspace else ".rds"
    )
    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(np.ma.filled(days * 1.0, np.nan), unit="D"),
        "POSIXct": lambda time, _: pd.to_datetime(np.ma.filled(time * 1.0, np.nan), unit="s"),
    }
    found = rdata.conversion.convert(parsed, classes, default_encoding=encoding or "utf-8")
    objects = found if isinstance(found, dict) else {"": found}
    frames = {
        str(name): value.to_pandas() if hasattr(value, "to_pandas") else value  # a named matrix
        for name, value in objects.items()
        if isinstance(value, pd.DataFrame) or (hasattr(value, "dims") and value.ndim == 2)
    }
    if wanted is not None and str(wanted) in frames:
        return frames[str(wanted)]
    if not frames:
        raise Refusal("The R file holds no data frame. Save one with saveRDS(as.data.frame(x)).")
    if len(frames) > 1 or wanted is not None:
        message = f"The R file holds {listing([*map(label, frames)])}."
        raise Refusal(refusal("sheet", message, "Choose one with {sheet}."))
    return next(iter(frames.values()))


def _readstat(
    data: bytes, kind: str, encoding: str | None, missing: set[str], notes: list[Finding]
) -> pd.DataFrame:
    read = partial(
        getattr(need("pyreadstat", f"a {kind} file"), _READSTAT[kind]), encoding=encoding
    )
    declared = {"user_missing": True} if kind == "SPSS" else {}
    _, about = read(io.BytesIO(data), metadataonly=True, **declared)
    width = max(about.number_columns, 1)
    check_shape(about.number_rows or 0, width)
    # Not every file states its length, so one row too many is the most that is read.
    rows = about.number_rows or min(MAX_ROWS, MAX_CELLS // width, len(data)) + 1
    size = sum(about.variable_storage_width.values())
    check_limit((about.number_rows or 0) * size, MAX_BYTES, "bytes once unpacked")
    rows = min(rows, MAX_BYTES // max(size, 1) + 1)
    frame, _ = read(io.BytesIO(data), row_limit=rows)
    check_limit(len(frame) * size, MAX_BYTES, "bytes once unpacked")
    if coded := [*map(label, about.missing_ranges)]:
        message = f"Codes that the file declares missing were read so in: {listing(coded)}."
        notes.append(note("declared_missing", message, "", about.missing_ranges))
    _apply_labels(frame, about, missing, notes)
    return frame


def _apply_labels(frame: pd.DataFrame, about: Any, missing: set[str], notes: list[Finding]) -> None:
    """Make a category of each column whose every value has a label, in the order of the codes.

    It is ordered unless the file calls it nominal. With only some labels, as at the ends of a
    scale or on a code for "not measured", the column keeps its numbers.
    """
    whole, partly = [], {}
    for name, labels in about.variable_value_labels.items():
        codes = sorted(frame[name].dropna().unique())
        codes = [c for c in codes if not {_text(c), tidy(labels.get(c, ""))} & (missing - {""})]
        frame[name] = frame[name].where(frame[name].isin(codes))
        texts = {code: tidy(labels[code]) for code in codes if tidy(labels.get(code, ""))}
        if texts and len(texts) == len([code for code in codes if code != ""]):
            if len(set(texts.values())) < len(texts):
                texts = {code: f"{text} ({_text(code)})" for code, text in texts.items()}
            ordered = about.variable_measure.get(name) != "nominal"
            frame[name] = pd.Categorical(frame[name].map(texts), [*texts.values()], ordered)
            whole.append(name)
        elif texts:
            shown = listing([f"{_text(code)} is {text!r}" for code, text in texts.items()], 3)
            partly[name] = f"{label(name)} ({shown})"
    if whole:
        message = f"Read as categories, by their value labels: {listing([*map(label, whole)])}."
        notes.append(note("value_labels", message, "", whole))
    if partly:
        shown = listing([*partly.values()])
        message = f"Only some values have labels, so the codes were kept in: {shown}."
        notes.append(
            note("some_labels", message, "If a code means missing, give {missing}.", partly)
        )


def _as_table(frame: pd.DataFrame) -> Table:
    index = frame.index
    if any(index.names) or not pd.api.types.is_integer_dtype(index):
        # As in a CSV file, a first column with no name holds the row names.
        frame = frame.reset_index(names=[n or "" for n in index.names], allow_duplicates=True)
    names = [tidy(str(name)) for name in frame.columns]
    cells = np.empty(frame.shape, dtype=TEXT)
    levels, characters = {}, 0
    for j, (_, column) in enumerate(frame.items()):
        if column.dtype.kind == "f":
            values = column.to_numpy(na_value=np.nan)
            cells[:, j] = ["" if v != v else repr(v).removesuffix(".0") for v in values.tolist()]
            continue
        if isinstance(column.dtype, pd.CategoricalDtype):
            order = dict.fromkeys(tidy(_text(level)) for level in column.cat.categories)
            levels[names[j]] = pd.CategoricalDtype([*order], column.cat.ordered)
        codes, distinct = pd.factorize(column)
        texts = np.array([*map(_text, distinct), ""], dtype=object)[codes]
        characters += sum(map(len, texts))
        check_limit(characters, MAX_BYTES, "characters")
        cells[:, j] = texts
    return Table(names, cells, list(range(1, len(frame) + 1)), unit="row", levels=levels)


def _text(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
