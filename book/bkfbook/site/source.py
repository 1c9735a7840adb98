"""Read a py:percent notebook and fit it to its page: parameters, title and labels."""

import ast
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from bkfbook.site.markup import to_myst

_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
_TITLE = re.compile(r"^# .*$", re.MULTILINE)
_DEFINITION = re.compile(  # (label)=   :label: label   :name: label   $$ (label)
    r"(^\((?=\S+\)=$)|^ *:(?:label|name): *|\$\$ *\()([\w:.-]+)", re.MULTILINE
)
_REFERENCE = re.compile(  # {eq}`label`   {ref}`text <label>`   [text](#label)   {solution} label
    r"(\{(?:eq|ref|numref|prf:ref)\}`(?:[^`<]*<)?|\]\(#?|\{solution(?:-start)?\} +)([\w:.-]+)"
)


def read_notebook(source: Path) -> NotebookNode:
    """The notebook in a py:percent file, set to run on the current environment's kernel."""
    import jupytext

    notebook = jupytext.read(source, fmt="py:percent")
    notebook.metadata.pop("jupytext", None)  # a downloaded page is paired with no script
    notebook.metadata["kernelspec"] = dict(_KERNEL)
    return notebook


def declared_parameters(source: Path) -> dict[str, Any]:
    """The defaults in the cell tagged `parameters`; None for one that is not a literal."""
    cell = _parameters_cell(read_notebook(source))
    try:
        return literal_values(cell.source if cell else "")
    except SyntaxError as error:
        raise ValueError(f"The parameters cell of {source.name} is not Python: {error}") from error


def literal_values(code: str) -> dict[str, Any]:
    """What some code assigns to each name; None for a value that is not a literal."""
    values: dict[str, Any] = {}
    for name, value in _assignments(code):
        try:
            values[name] = ast.literal_eval(value)
        except ValueError:
            values[name] = None
    return values


def write_parameters(notebook: NotebookNode, values: Mapping[str, Any]) -> None:
    """Put values in place of their defaults, so that one commented cell shows all that was used."""
    cell = _parameters_cell(notebook)
    if cell is None:
        return
    lines = cell.source.encode().split(b"\n")  # ast counts columns in bytes
    for name, old in reversed(list(_assignments(cell.source))):
        if name in values:
            first, last = old.lineno - 1, (old.end_lineno or old.lineno) - 1
            before, after = lines[first][: old.col_offset], lines[last][old.end_col_offset :]
            lines[first : last + 1] = [before + repr(values[name]).encode() + after]
    cell.source = b"\n".join(lines).decode()


def set_title(notebook: NotebookNode, title: str) -> None:
    """Replace the first top-level heading, or add one."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and _TITLE.search(cell.source):
            cell.source = _TITLE.sub(lambda _: f"# {title}", cell.source, count=1)
            return
    notebook.cells.insert(0, new_markdown_cell(f"# {title}"))


def use_myst(notebook: NotebookNode) -> None:
    """Turn the plain links, citations, notes and labels of cells and outputs into MyST."""
    for holder, key in _markdown(notebook):
        holder[key] = to_myst(holder[key])


def prefix_labels(notebook: NotebookNode, prefix: str) -> None:
    """Rename each label that the notebook defines to PREFIX-LABEL, with its references to them."""
    texts = list(_markdown(notebook))
    own = {label for holder, key in texts for _, label in _DEFINITION.findall(holder[key])}

    def rename(match: re.Match[str]) -> str:
        return f"{match[1]}{prefix}-{match[2]}" if match[2] in own else match[0]

    for holder, key in texts:
        holder[key] = _REFERENCE.sub(rename, _DEFINITION.sub(rename, holder[key]))


def _markdown(notebook: NotebookNode) -> Iterator[tuple[NotebookNode, str]]:
    """Where the written and the computed Markdown is, as (container, key)."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            yield cell, "source"
        for output in cell.get("outputs", []):
            if "text/markdown" in output.get("data", {}):
                yield output.data, "text/markdown"


def _parameters_cell(notebook: NotebookNode) -> NotebookNode | None:
    tagged = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", []))
    return next(tagged, None)


def _assignments(code: str) -> Iterator[tuple[str, ast.expr]]:
    for statement in ast.parse(code).body:
        match statement:
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=value)
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value)
            ):
                yield name, value
