"""Data frames and matrices in R's .rds and .RData files.

rdata parses the file into a tree of objects. Only the chosen table is converted, here, because
rdata's own conversion fails on a function or a fitted model beside it, keeps one of two columns
that share a name, and ignores the attributes that give a column its meaning.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import label, listing
from bkfpaper.inputs.findings import refusal
from bkfpaper.tables.declared import Declared
from bkfpaper.tables.source import MAX_CELLS, MAX_UNPACKED_BYTES, Refusal, check_limit, need

# How R begins a text: ASCII, UTF-8, Latin-1 or missing. rdata builds a large object for each.
_TEXTS = (
    *(b"\0\x04\0\x09", b"\0\0\x80\x09", b"\0\0\x40\x09", b"\0\0\0\x09\xff\xff\xff\xff"),
    *(b"\n262153\n", b"\n32777\n", b"\n16393\n", b"\n9\n-1\n"),  # in a file with ascii = TRUE
)
MAX_TEXTS = 2_000_000
# Fitted models and functions refer to kinds of object that rdata does not know: R's base
# namespace, its unbound value, and packages. Each is stored just as the kind that is named here.
_LOOKALIKES = {250: "GLOBALENV", 252: "GLOBALENV", 248: "NAMESPACE"}


def read_r(
    data: bytes, encoding: str | None, wanted: str | int | None
) -> tuple[pd.DataFrame, dict[str, Declared]]:
    """Return the only table, or the ``wanted`` one, and what haven declares about its columns."""
    rdata = need("rdata", "an R file")
    root = _parse(rdata.parser, data)
    reader = _Translator(rdata.conversion.SimpleConverter({}, default_encoding=encoding or "utf-8"))
    tables = reader.tables(root)
    if not tables:
        raise Refusal("The R file holds no data frame. Save one with saveRDS(as.data.frame(x)).")
    if str(wanted) not in tables and (len(tables) > 1 or wanted is not None):
        message = f"The R file holds {listing([*map(label, tables)])}."
        raise Refusal(refusal("sheet", message, "Choose one with {sheet}."))
    frame = reader.frame(tables[next(iter(tables)) if wanted is None else str(wanted)])
    repeated = frame.columns[frame.columns.duplicated()]  # They are refused later, unless dropped.
    return frame, {name: about for name, about in reader.declared.items() if name not in repeated}


def _parse(parser: Any, data: bytes) -> Any:
    check_limit(len(data), MAX_UNPACKED_BYTES, "bytes once unpacked")
    if b"\r\n" in data[:6]:  # An ASCII file from Windows.
        data = data.replace(b"\r\n", b"\n")
    markers = _TEXTS[:4] if b"X\n" in data[:7] else _TEXTS[4:]
    check_limit(sum(map(data.count, markers)), MAX_TEXTS, "texts for an R file")
    tally: Counter[str] = Counter()

    def sequence(expand: Callable[[Any], Any], state: Any) -> Any:
        """Check and expand a sequence such as 1:n, which R stores as three numbers."""
        length, start, step = state.value
        tally["cells"] += abs(int(length))
        check_limit(tally["cells"], MAX_CELLS, "cells")
        about, values = expand(state)  # rdata drops the last two of a falling sequence.
        return about, (start + step * np.arange(length)).astype(values.dtype)

    compact = {
        name: partial(sequence, expand) if name.startswith(b"compact_") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    kinds = parser.RObjectType
    for code, name in _LOOKALIKES.items():
        if name in kinds.__members__:  # Older versions know no namespaces.
            kinds._value2member_map_.setdefault(code, kinds[name])
    try:
        return parser.parse_data(data, altrep_constructor_dict=compact).object
    except NotImplementedError as error:
        raise Refusal(
            f"The R file holds an object of a kind that cannot be read ({error}). Save the data "
            "frame alone, with saveRDS."
        ) from None


class _Translator:
    """Converts nodes of rdata's tree. `declared` gathers the columns' labels and missing codes."""

    def __init__(self, converter: Any) -> None:
        self.converter = converter
        self.declared: dict[str, Declared] = {}

    def tables(self, root: Any) -> dict[str, Any]:
        """Return the file's object if it is a table, or else the tables within it.

        Those are the data frames, and the matrices of numbers that have names.
        """
        if "data.frame" in self._get(root, "class") or len(self._get(root, "dim")) == 2:
            return {"": root}
        members = self._pairs(root)
        if root.info.type.name == "VEC":
            members = dict(zip(map(str, self._get(root, "names")), root.value, strict=False))
        return {
            name: node
            for name, node in members.items()
            if "data.frame" in self._get(node, "class")
            or (
                node.info.type.name in ("REAL", "INT", "LGL")
                and len(self._get(node, "dimnames")) == 2
            )
        }

    def frame(self, node: Any) -> pd.DataFrame:
        """Convert a data frame or a matrix. Its row names are the index."""
        if "data.frame" in self._get(node, "class"):
            named = zip(map(str, self._get(node, "names")), node.value, strict=True)
            columns = [part for name, column in named for part in self._columns(name, column)]
            rows = self._get(node, "row.names")
        else:
            columns = [*self._columns(None, node)]
            rows = (self._get(node, "dimnames") or [None])[0]
        frame = pd.DataFrame({j: values for j, (_, values) in enumerate(columns)})
        frame.columns = pd.Index([name for name, _ in columns])
        # Rows that are only numbered have no names.
        return frame if np.asarray(rows).dtype.kind != "U" else frame.set_axis(rows)

    def _columns(self, name: str | None, node: Any) -> Iterator[tuple[str, Any]]:
        """Yield a vector, or each column of a matrix, under the name that write.csv gives it."""
        if node.info.type.name == "VEC":
            what = "The matrix" if name is None else f"Column {label(name)}"
            raise Refusal(f"{what} holds lists or records. Save the table without them.")
        if "Surv" in self._get(node, "class") and "right" not in self._get(node, "type"):
            raise Refusal(
                f"Column {label(name)} is a Surv object with entry times, competing events or left "
                "or interval censoring, and only right censoring is modelled. Save the table "
                "without it."
            )
        values, shape = self._vector(node), self._get(node, "dim")
        rows = int(shape[0]) if len(shape) == 2 else len(values)
        if name is not None and rows == len(values):
            self._declare(name, node)
            yield name, values
            return
        heads = (self._get(node, "dimnames") or [None])[-1]
        for j in range(len(values) // max(rows, 1)):
            head = f"{'V' * (name is None)}{j + 1}" if heads is None else str(heads[j])
            yield head if name is None else f"{name}.{head}", values[j * rows : (j + 1) * rows]

    def _vector(self, node: Any) -> Any:
        values, classes = self._bare(node), self._get(node, "class")
        if "factor" in classes:  # addNA makes a level of NA, which R prints as <NA>.
            levels = ["<NA>" if level is None else level for level in self._get(node, "levels")]
            codes = np.ma.filled(values, 0) - 1
            return pd.Categorical.from_codes(codes, pd.Index(levels), "ordered" in classes)
        if "integer64" in classes:  # bit64 keeps an integer's bits in a double; the least is NA.
            integers = values.view(np.int64)
            return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)
        if "Date" in classes or "POSIXct" in classes:
            unit = "D" if "Date" in classes else "s"
            return pd.to_datetime(np.ma.filled(values * 1.0, np.nan), unit=unit)
        return values

    def _declare(self, name: str, node: Any) -> None:
        """Record the attributes that haven keeps from an SPSS, Stata or SAS file."""
        missing = [(code, code) for code in self._get(node, "na_values")]
        if len(extent := self._get(node, "na_range")):
            missing.append((extent[0], extent[1]))
        labels = self._pairs(node.attributes).get("labels")
        if missing or labels:
            texts = map(str, self._get(labels, "names") if labels else ())
            codes = np.asarray(self._get(node, "labels")).tolist()
            self.declared[name] = Declared(dict(zip(codes, texts, strict=False)), missing)

    def _get(self, node: Any, attribute: str) -> Any:
        """Return an attribute's values, or an empty tuple if the object does not have it."""
        found = self._pairs(node.attributes).get(attribute)
        return () if found is None else self._bare(found)

    def _bare(self, node: Any) -> Any:
        """Convert an object without its attributes."""
        return self.converter.convert(replace(node, attributes=None))

    def _pairs(self, node: Any) -> dict[str, Any]:
        """Return by name the members of a pairlist, which holds a workspace or attributes."""
        members = {}
        while node is not None and node.info.type.name == "LIST" and node.tag is not None:
            name = str(self._bare(node.tag))
            members[name], node = node.value
        return members
