"""Parquet, Stata, SPSS, SAS and R files, which name and type their own columns.

Their values are written out as text, so that the same rules and options serve every format.
"""

import io
import re
from functools import partial

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import label, listing
from bkfpaper.inputs.findings import Finding
from bkfpaper.tables.declared import Declared, apply_declared, as_text, find_clock
from bkfpaper.tables.layout import Table
from bkfpaper.tables.names import tidy
from bkfpaper.tables.r_objects import read_r
from bkfpaper.tables.source import (
    MAX_BYTES,
    MAX_CELLS,
    MAX_ROWS,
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
    rb"(?s).{456,480}SPSSPORT": "SPSS portable",
    rb"(RD[XA][23]\r?\n)?(X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n)": "R",
}
_READSTAT = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS transport": "read_xport",
    "SAS": "read_sas7bdat",
}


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
        if kind == "R":
            frame, declared = read_r(data, encoding, sheet)
        elif kind == "Parquet":
            frame, declared = _parquet(data), {}
        else:
            frame, declared = _readstat(data, kind, encoding)
        check_shape(*frame.shape)
        if frame.empty:
            raise Refusal("The file has no rows of data.")
        apply_declared(frame, declared, missing, notes)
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
    # pyarrow restores only the categories that are text.
    for column in (schema.pandas_metadata or {}).get("columns", ()):
        if column["pandas_type"] == "categorical" and (name := column["name"]) in frame:
            frame[name] = pd.Categorical(frame[name], ordered=column["metadata"]["ordered"])
    return frame


def _readstat(
    data: bytes, kind: str, encoding: str | None
) -> tuple[pd.DataFrame, dict[str, Declared]]:
    options: dict[str, dict[str, object]] = {
        "SPSS": {"encoding": encoding, "user_missing": True},
        "SPSS portable": {},
    }
    function = getattr(need("pyreadstat", f"a {kind} file"), _READSTAT[kind])
    read = partial(function, **options.get(kind, {"encoding": encoding}))
    _, about = read(io.BytesIO(data), metadataonly=True)
    width = max(about.number_columns, 1)
    check_shape(about.number_rows or 0, width)
    # Not every file states its length, so one row too many is the most that is read.
    rows = about.number_rows or min(MAX_ROWS, MAX_CELLS // width, len(data)) + 1
    size = sum(about.variable_storage_width.values())
    check_limit((about.number_rows or 0) * size, MAX_BYTES, "bytes once unpacked")
    rows = min(rows, MAX_BYTES // max(size, 1) + 1)
    frame, _ = read(io.BytesIO(data), row_limit=rows, disable_datetime_conversion=True)
    check_limit(len(frame) * size, MAX_BYTES, "bytes once unpacked")
    clocks = {
        name: find_clock(kind.split()[0], display)
        for name, display in about.original_variable_types.items()
        if about.readstat_variable_types[name] != "string"
    }
    return frame, {
        name: Declared(
            about.variable_value_labels.get(name, {}),
            [(codes["lo"], codes["hi"]) for codes in about.missing_ranges.get(name, ())],
            ordered=about.variable_measure.get(name) != "nominal",
            clock=clocks.get(name),
        )
        for name in frame.columns
    }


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
            order = dict.fromkeys(tidy(as_text(level)) for level in column.cat.categories)
            levels[names[j]] = pd.CategoricalDtype([*order], column.cat.ordered)
        codes, distinct = pd.factorize(column)
        texts = np.array([*map(as_text, distinct), ""], dtype=object)[codes]
        characters += sum(map(len, texts))
        check_limit(characters, MAX_BYTES, "characters")
        cells[:, j] = texts
    return Table(names, cells, list(range(1, len(frame) + 1)), unit="row", levels=levels)
