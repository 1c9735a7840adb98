"""Which of a notebook's cells some code needs, so that the marker can skip figures and fits."""

import ast
import symtable
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from IPython.core.inputtransformer2 import TransformerManager

_ANY = "*"  # what `from module import *` sets


class Names(NamedTuple):
    """The global names that a cell sets or may change, and those that it uses."""

    sets: set[str]
    uses: set[str]


def names_in(source: str) -> Names:
    """The names in a cell. A cell that is not valid Python has none."""
    try:
        code = TransformerManager().transform_cell(source)
        tree, top = ast.parse(code), symtable.symtable(code, "cell", "exec")
    except Exception:  # IPython's transformer fails in other ways than by a SyntaxError.
        return Names(set(), set())
    symbols = list(_globals(top))
    sets = {s.get_name() for s in symbols if s.is_assigned() or s.is_imported()}
    return Names(sets | set(_changed(tree)), {s.get_name() for s in symbols if s.is_referenced()})


def needed_cells(
    cells: Sequence[Names], wanted: Iterable[str], also: Sequence[int] = ()
) -> set[int]:
    """The positions of the cells that set these names, or the names that such cells use.

    The cells at the positions in `also` are kept too, with those that they need.
    """
    names, kept = {_ANY, *wanted}, set[int]()
    while more := {*also, *(i for i, cell in enumerate(cells) if cell.sets & names)} - kept:
        kept |= more
        names.update(*(cells[i].uses for i in more))
    return kept


def _globals(table: symtable.SymbolTable) -> Iterator[symtable.Symbol]:
    yield from (symbol for symbol in table.get_symbols() if symbol.is_global())
    for child in table.get_children():
        yield from _globals(child)


def _changed(node: ast.AST) -> Iterator[str]:
    """Yield the names that code changes in place, outside any function.

    For example, `x[0] = ...`, `x.a = ...` and `x.append(...)` each change x.
    """
    match node:
        case ast.FunctionDef() | ast.Lambda():
            return
        case ast.ImportFrom(names=[ast.alias(name="*")]):
            yield _ANY
        case (
            ast.Subscript(value=base, ctx=ast.Store())
            | ast.Attribute(value=base, ctx=ast.Store())
            | ast.Expr(value=ast.Call(func=ast.Attribute(value=base)))
        ):
            while isinstance(base, ast.Subscript | ast.Attribute):
                base = base.value
            if isinstance(base, ast.Name):
                yield base.id
    for child in ast.iter_child_nodes(node):
        yield from _changed(child)
