"""Arrays, lists and tables of any library, as pandas objects whose rows agree."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bkfpaper.inputs.checks import MAX_COLUMNS, MIN_ROWS, check_unique, label
from bkfpaper.inputs.memory import check_memory

if TYPE_CHECKING:
    import narwhals as nw


class Sparse(Protocol):
    """A SciPy sparse array or matrix."""

    def toarray(self) -> np.ndarray: ...


Vector: TypeAlias = ArrayLike | pd.Series
Table: TypeAlias = ArrayLike | pd.DataFrame | Sparse | Mapping[Hashable, Vector]


def as_array(values: Any, subject: str) -> np.ndarray:
    """Read a list, or a dense, sparse or masked array. Masked cells become missing."""
    if hasattr(values, "toarray"):
        return values.toarray()
    if np.ma.is_masked(values):
        return np.where(values.mask, None, np.asarray(values))  # type: ignore[call-overload]
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"The rows of {subject} differ in length. Make them equal.") from None
    # NumPy turns a whole list into text if one cell is text.
    return np.asarray(values, dtype=object) if array.dtype.kind == "U" else array


def from_other_library(values: Any) -> Any:
    """Turn a polars or Arrow table or column into a pandas one. Anything else is returned as is."""
    if isinstance(values, pd.DataFrame | pd.Series | np.ndarray | list | tuple | dict | None):
        return values
    import narwhals as nw

    if type(values).__module__.startswith("pyarrow"):
        import pyarrow as pa

        if isinstance(values, pa.RecordBatch):
            values = pa.Table.from_batches([values])
        elif isinstance(values, pa.Array):
            values = pa.chunked_array([values])
        if isinstance(values, pa.Table):
            check_unique(values.column_names)
    table = nw.from_native(values, pass_through=True, allow_series=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if isinstance(table, nw.Series):
        return _as_pandas(table)
    if isinstance(table, nw.DataFrame):
        return pd.DataFrame({column.name: _as_pandas(column) for column in table.iter_columns()})
    return values


def _as_pandas(column: "nw.Series[Any]") -> pd.Series:
    """Convert another library's data to pandas.

    Narwhals' own conversion is avoided: it loses Arrow's categories, and needs pyarrow for polars.
    """
    import narwhals as nw

    name, dtype = column.name or None, column.dtype
    if column.implementation.is_pyarrow():
        return column.to_native().to_pandas().rename(name)
    if not column.implementation.is_polars():
        return column.to_pandas().reset_index(drop=True).rename(name)
    if isinstance(dtype, nw.Enum):
        return pd.Series(pd.Categorical(column.to_list(), dtype.categories, True), name=name)
    if dtype == nw.Categorical:
        return pd.Series(column.to_list(), dtype="category", name=name)
    if dtype.is_integer() or dtype.is_float():
        return pd.Series(column.to_numpy(), name=name)
    return pd.Series(column.to_list(), name=name)


def as_frame(X: Any) -> pd.DataFrame:
    """Read X as a table of an acceptable size. A single sequence is one column."""
    X = from_other_library(X)
    if hasattr(X, "toarray") and X.ndim == 2:
        check_size(*X.shape)  # before a sparse matrix is made dense
    if not isinstance(X, pd.DataFrame | pd.Series | Mapping):
        kind, X = type(X).__name__, as_array(X, "X")
        if X.ndim not in (1, 2):
            raise ValueError(
                "X must be a table, with a row for each case and a column for each covariate; "
                f"got a {kind} with {X.ndim} dimensions."
            )
    frame = pd.DataFrame(X, copy=False)
    check_size(*frame.shape)
    check_unique(frame.columns.tolist())
    if any(isinstance(dtype, pd.ArrowDtype) for dtype in frame.dtypes):
        columns = [_without_arrow(column) for _, column in frame.items()]
        return pd.concat(columns, axis=1).set_axis(frame.columns, axis=1)
    return frame


def _without_arrow(column: pd.Series) -> pd.Series:
    """Give a column that pandas keeps in Arrow's types, which are stricter, the usual ones."""
    if not isinstance(column.dtype, pd.ArrowDtype):
        return column
    import pyarrow as pa

    return pa.array(column).to_pandas().set_axis(column.index).rename(column.name)


def as_series(values: Any, subject: str, rows: pd.Index) -> pd.Series:
    """Read one value for each of X's rows. Values without an index take `rows`."""
    if values is None or isinstance(values, str):
        raise ValueError(f"{subject} must hold a value for each row of X; got {values!r}.")
    if not isinstance(values, pd.Series | pd.DataFrame):
        values = from_other_library(values)
        if not isinstance(values, pd.Series | pd.DataFrame):
            values = as_array(values, subject)
        elif len(values) == len(rows):
            values = values.set_axis(rows)
    if values.ndim != 1 and values.shape[1:] != (1,):
        raise ValueError(f"{subject} must be a single column; got shape {values.shape}.")
    if len(values) != len(rows):
        raise ValueError(
            f"X has {len(rows):,} rows but {subject} has {len(values):,}. "
            "Give one value for each row."
        )
    if isinstance(values, np.ndarray):
        if values.dtype.names:
            raise ValueError(
                f"{subject} has the fields {values.dtype.names}. Pass a single one; survival data "
                "go in as y=times, event=indicators."
            )
        return pd.Series(values.ravel(), index=rows)
    return _without_arrow(values.iloc[:, 0] if isinstance(values, pd.DataFrame) else values)


def shared_index(frame: pd.DataFrame, given: dict[str, Any]) -> pd.Index:
    """Return the row labels, on which all the pandas inputs of the right length must agree."""
    indexes = [
        (subject, values.index)
        for subject, values in given.items()
        if isinstance(values, pd.Series | pd.DataFrame) and len(values) == len(frame)
    ]
    first, rows = indexes[0] if indexes else ("X", frame.index)
    for subject, index in indexes[1:]:
        if not index.equals(rows) and index.tolist() != rows.tolist():
            ours, theirs = next((a, b) for a, b in zip(rows, index, strict=True) if a != b)
            raise ValueError(
                f"The indexes of {first} and {subject} disagree: {first} has {label(ours)} where "
                f"{subject} has {label(theirs)}. Align them with {subject}.loc[{first}.index], or "
                f"pass {subject}.to_numpy() if the rows are already in the same order."
            )
    return rows


def check_size(n: int, p: int) -> None:
    """Refuse a table that is too small to learn from, or too large to fit in memory."""
    if p == 0:
        raise ValueError("There are no columns to test. Give at least one covariate.")
    if n < MIN_ROWS:
        raise ValueError(f"The table has {n} row(s); at least {MIN_ROWS} are needed, one per case.")
    if p > MAX_COLUMNS:
        raise ValueError(
            f"The table has {p:,} columns; the limit is {MAX_COLUMNS:,}. Screen the columns first, "
            "without looking at the response."
        )
    check_memory(32 * n * p, f"A table of {n:,} rows and {p:,} columns", "Use fewer, or free some.")
