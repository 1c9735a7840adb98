"""Variables in rows, and the matching of two tables by a key."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import label, listing, warn
from bkfpaper.inputs.findings import Finding, note, option, refusal, warning
from bkfpaper.tables.layout import Table
from bkfpaper.tables.names import ANYWHERE, find_column, fold, tidy
from bkfpaper.tables.source import check_shape

_VARIABLE = re.compile(
    r"(gene|probe(set)?|feature|variable|transcript|protein|metabolite|otu|taxon|snp|marker)s?"
    r"([ ._]?(id|name|symbol))?|id_ref"
)
_CASE = re.compile(r"(sample|subject|patient|run|gsm|srr|tcga)[-_. ]?\d.*")


def transposed(table: Table) -> Table:
    """Turn rows into columns: the first column names the variables, and the header the cases."""
    used = table.used()
    if len(used) < 2:
        raise ValueError("To be transposed, a table needs a column of names, and values beside it.")
    first, *cases = used
    check_shape(len(cases), len(table.lines))
    names = [tidy(cell) for cell in table.column(first)]
    if "" in names:
        raise ValueError(
            "In a transposed table the first column names the variables, but "
            f"{table.unit} {table.lines[names.index('')]} has no name."
        )
    if repeated := [label(name) for name, n in Counter(names).items() if n > 1]:
        raise ValueError(
            "In a transposed table the first column names the variables, but it repeats "
            f"{listing(repeated)}. Keep one row for each, or rename them."
        )
    unbroken = cases[-1] - first == len(cases)  # a slice needs no copy
    cells = table.cells[:, first + 1 : cases[-1] + 1] if unbroken else table.cells[:, cases]
    return table._replace(
        names=names,
        cells=cells.T,
        lines=[j + 1 for j in cases],
        short=False,
        unit="the file's column",
        levels=None,
        heads=None,
        keys=pd.Index([table.names[j] for j in cases]),
    )


def transposition_hint(frame: pd.DataFrame, corner: str) -> list[Finding]:
    """Return a note that suggests transposing, if the variables seem to be in the rows.

    They do if each row is a name followed by numbers, and either the top left cell (``corner``) is
    a word such as "gene", or all the headings look like names of samples.
    """
    numeric = np.array([dtype.kind in "if" for dtype in frame.dtypes])
    if len(numeric) < 6 or not numeric[1:].all():
        return []
    names = frame.index if numeric[0] else pd.Index(frame.iloc[:, 0])
    cases = all(_CASE.fullmatch(fold(name)) for name in frame.columns[1:])
    if names.dtype.kind in "if" or not (cases or _VARIABLE.fullmatch(fold(corner))):
        return []
    examples = listing([*map(label, names[:2])])
    message = f"The rows ({examples}, ...) look like variables, and the columns like cases."
    advice = "If so, give {transpose}; {join} adds a second file."
    return [note("variables_in_rows", message, advice, (), {"transpose": True})]


def matched(first: Table, second: Table, on: str | None, notes: list[Finding]) -> list[Table]:
    """Keep the rows whose key is in both tables, in the first's order, with the key as index."""
    if on is None and (first.keys is None or second.keys is None):
        shared = {*map(fold, first.names)} & {*map(fold, second.names)} - {""}
        hint = f" Both have {listing([*map(label, sorted(shared))])}." if shared else ""
        message = f"The two files need a key that matches their rows.{hint}"
        raise ValueError(refusal("join_key", message, "Name its column with {on}."))
    first, left = _keys(first, on, "first")
    second, right = _keys(second, on, "joined")
    shared = set(left) & set(right) - ANYWHERE
    if not shared:
        raise ValueError(
            refusal(
                "join_key",
                f"No key is in both files: the first has {listing([*map(label, left)], 3)}, and "
                f"the joined one {listing([*map(label, right)], 3)}.",
                f"Check {{on}}, and {option('transpose', True)} if the first file's variables are "
                "in rows.",
            )
        )
    if repeated := _repeated(right, shared):
        raise ValueError(
            f"The joined file has more than one row for {repeated}, so the match is ambiguous. "
            "Keep one row for each key."
        )
    if repeated := _repeated(left, shared):
        message = (
            f"The first file repeats the keys {repeated}: these rows share their joined values."
        )
        warn(warning("repeated_keys", message))
    for which, keys in (("first", left), ("joined", right)):
        if lost := [label(key) for key in keys if key not in shared]:
            warn(
                warning(
                    "unmatched_rows",
                    f"Left out {len(lost):,} of the {which} file's {len(keys):,} rows, whose keys "
                    f"are not in the other file: {listing(lost)}.",
                )
            )
    kept = [i for i, key in enumerate(left) if key in shared]
    position = {key: i for i, key in enumerate(right)}
    index = pd.Index([left[i] for i in kept], name=on)
    notes.append(
        note(
            "joined",
            f"The files have {len(left):,} and {len(right):,} rows; {len(kept):,} were matched by "
            f"{'their row names' if on is None else label(on)}.",
        )
    )
    return [_rows(first, kept, index), _rows(second, [position[key] for key in index], index)]


def _keys(table: Table, on: str | None, which: str) -> tuple[Table, list[str]]:
    """Take the key column out of a table, or else use its row names. Keys match as text."""
    if table.keys is not None and (on is None or fold(on) not in map(fold, table.names)):
        return table, [str(key) for key in table.keys]
    try:
        j = table.names.index(str(find_column(table.names, on)))
    except ValueError as error:
        raise ValueError(
            refusal(
                "join_key",
                f"The {which} file lacks the key. {error}",
                "If its variables are in rows, it must be the first file, with "
                f"{option('transpose', True)}.",
            )
        ) from None
    return table._replace(taken=(*table.taken, j)), [tidy(cell) for cell in table.column(j)]


def _repeated(keys: list[str], among: set[str]) -> str:
    return listing([label(key) for key, n in Counter(keys).items() if n > 1 and key in among])


def _rows(table: Table, rows: list[int], index: pd.Index) -> Table:
    lines = [table.lines[i] for i in rows]
    return table._replace(cells=table.cells[rows], lines=lines, keys=index)
