"""Which notebook makes which page, and with which parameters.

`notebooks/NAME.py` is the page `executed/NAME` of `_toc.yml`. The optional manifest
`notebooks/pages.yml` lets one notebook make several pages:

    scenario-1:
      notebook: scenario
      title: "Scenario 1: independent covariates"
      parameters: {scenario: 1}

There, `slow: true` starts a page early in a first build. Later builds go by its last run's time.
"""

import difflib
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml
from nbformat import NotebookNode

from bkfbook.site.source import declared_parameters, read_notebook, set_title, write_parameters

EXECUTED = "executed"
PROVENANCE = "provenance"  # the page that reports on the runs of all the others
_MANIFEST = "notebooks/pages.yml"
_ENTRY_KEYS = ("notebook", "title", "parameters", "slow")


@dataclass(frozen=True)
class Page:
    """One run of one notebook. `parameters` holds only the values that replace its defaults."""

    name: str
    source: Path
    title: str | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    slow: bool = False

    def notebook(self) -> NotebookNode:
        """The page before it has run: its notebook, with its own parameters and title."""
        notebook = read_notebook(self.source)
        write_parameters(notebook, self.parameters)
        if self.title:
            set_title(notebook, self.title)
        for cell in notebook.cells:
            if "hide-input" in cell.metadata.get("tags", []):  # Collapse it in Jupyter too.
                cell.metadata.setdefault("jupyter", {})["source_hidden"] = True
        return notebook

    def executed(self, root: Path) -> Path:
        """Where the book in `root` keeps this page once it has run."""
        return root / EXECUTED / f"{self.name}.ipynb"


def find_pages(root: Path) -> list[Page]:
    """The notebook pages that the book in `root` lists, in the book's order."""
    if not (root / "_toc.yml").is_file():
        raise ValueError(f"There is no _toc.yml in {root}. Run this in the book's own folder.")
    sources = {path.stem: path for path in sorted((root / "notebooks").glob("*.py"))}
    manifest = _read_yaml(root / _MANIFEST) if (root / _MANIFEST).is_file() else {}
    pages = {name: Page(name, path) for name, path in sources.items()}
    for name, entry in manifest.items():
        pages[str(name)] = _manifest_page(str(name), entry, sources)

    files = [Path(file) for file in _files(_read_yaml(root / "_toc.yml"))]
    names = [file.name.removesuffix(".ipynb") for file in files if file.parent.name == EXECUTED]
    for name in names:
        _require(name, pages, f"_toc.yml lists {EXECUTED}/{name}, but no notebook makes it.")
    return [pages[name] for name in names]


def has_course(root: Path) -> bool:
    """Whether the book has what its quizzes and slides need. An older copy may not."""
    return (root / "book" / "_static" / "slides.js").is_file()


def choose_page(pages: list[Page], wanted: str) -> Page:
    """The page with this name, which may also be given as the path of its notebook."""
    by_name = {page.name: page for page in pages}
    name = Path(wanted).name.removesuffix(".py").removesuffix(".ipynb")
    _require(name, by_name, f"_toc.yml lists no page {EXECUTED}/{name}.")
    return by_name[name]


def with_parameters(
    pages: list[Page], switches: Mapping[str, Any], typed: Mapping[str, str]
) -> list[Page]:
    """Give each page those of the values that its notebook declares.

    A switch that no notebook declares is passed over. `typed` holds the text of the command
    line's `-p NAME VALUE`, and each of its names must be declared by at least one of the pages.
    """
    declared = [declared_parameters(page.source) for page in pages]
    known = {name for defaults in declared for name in defaults}
    subject = f"The page {pages[0].name} has no" if len(pages) == 1 else "No page has a"
    for name in typed:
        _require(name, known, f"{subject} parameter {name!r}.")

    result = []
    for page, defaults in zip(pages, declared, strict=True):
        values = page.parameters | {k: v for k, v in switches.items() if k in defaults}
        values |= {k: _parse(k, text, defaults[k]) for k, text in typed.items() if k in defaults}
        result.append(replace(page, parameters=values))
    return result


def _manifest_page(name: str, entry: Any, sources: Mapping[str, Path]) -> Page:
    where = f"{_MANIFEST}, page {name}:"
    if not isinstance(entry, dict) or not isinstance(entry.get("parameters", {}), dict):
        raise ValueError(f"{where} write it as `notebook: NAME` and `parameters: {{NAME: VALUE}}`.")
    for key in entry:
        _require(key, _ENTRY_KEYS, f"{where} unknown key {key!r}.")
    stem = str(entry.get("notebook", name)).removesuffix(".py")
    _require(stem, sources, f"{where} there is no notebooks/{stem}.py.")
    defaults = declared_parameters(sources[stem])
    parameters = {}
    for key, value in entry.get("parameters", {}).items():
        _require(key, defaults, f"{where} its notebook has no parameter {key!r}.")
        # YAML leaves 1e-4 as text, so text is read as it would be on the command line.
        parameters[key] = _parse(key, value, defaults[key]) if isinstance(value, str) else value
    return Page(name, sources[stem], entry.get("title"), parameters, bool(entry.get("slow")))


def _parse(name: str, text: str, default: Any) -> Any:
    """Read a typed value, and refuse one of another kind than the notebook's default."""
    if isinstance(default, str) or (name == "scenario" and not text.isdigit()):  # by its name
        return text
    try:
        value = json.loads(text)
    except ValueError:
        try:
            value = None if text == "None" else yaml.safe_load(text)
        except yaml.YAMLError:
            value = text
    kind = _kind(default)
    if kind and value is not None and _kind(value) != kind:
        raise ValueError(f"The parameter {name} takes {kind}, such as {default!r}; got {text!r}.")
    return value


def _kind(value: Any) -> str | None:
    if isinstance(value, bool):
        return "True or False"
    if isinstance(value, int | float):
        return "a number"
    return "a list in square brackets" if isinstance(value, list | tuple) else None


def _require(name: Any, known: Iterable[str], problem: str) -> None:
    choices = sorted(known)
    if name in choices:
        return
    if close := difflib.get_close_matches(str(name), choices, n=1):
        problem += f" Did you mean {close[0]!r}?"
    raise ValueError(problem + (f" Choose from: {', '.join(choices)}." if choices else ""))


def _read_yaml(path: Path) -> dict[Any, Any]:
    try:
        content = yaml.safe_load(path.read_text(encoding="utf-8")) or {}
    except yaml.YAMLError as error:
        raise ValueError(f"{path.name} is not valid YAML: {error}") from error
    if not isinstance(content, dict):
        raise ValueError(f"{path.name} must consist of `key: value` entries.")
    return content


def _files(node: Any) -> Iterator[str]:
    """Every document in a table of contents, however deeply nested."""
    if isinstance(node, list):
        for child in node:
            yield from _files(child)
    elif isinstance(node, dict):
        for key, value in node.items():
            yield from [str(value)] if key in ("root", "file") else _files(value)
