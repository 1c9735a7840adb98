"""Letter each page's figures and tables, so that numbers are left to the manuscript's own.

Sphinx counts only its own figures and tables. Those that a notebook computes are HTML, so both
kinds are counted here, and Sphinx's numbers are replaced.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment

# A table's caption stands above it, as `display.table` writes it.
_CAPTION = re.compile(r'(?P<table><figure class="computed">\s*)?<figcaption\b[^>]*>')
_OWN = "bkfpaper_numbers"


def connect(app: Sphinx) -> None:
    app.connect("config-inited", _name_the_kinds)
    app.connect("doctree-read", _count, priority=900)
    app.connect("env-get-updated", _replace_numbers, priority=900)  # after Sphinx has numbered
    app.connect("doctree-resolved", _number_computed)


def _name_the_kinds(app: Sphinx, config: Config) -> None:
    config.numfig_format = config.numfig_format | {"figure": "Figure %s", "table": "Table %s"}


def _captioned(doctree: nodes.document) -> Iterator[tuple[nodes.Element, str, int]]:
    """Each figure and table that has a caption, with its kind and its count on the page."""
    counts: Counter[str] = Counter()
    for node in list(doctree.findall(nodes.Element)):
        kinds = []
        if isinstance(node, nodes.raw):
            kinds = ["table" if m["table"] else "figure" for m in _CAPTION.finditer(node.astext())]
        elif isinstance(node, nodes.figure | nodes.table) and node["ids"]:
            captioned = any(isinstance(child, nodes.caption | nodes.title) for child in node)
            kinds = ["table" if isinstance(node, nodes.table) else "figure"] * captioned
        for kind in kinds:
            counts[kind] += 1
            yield node, kind, counts[kind]


def _count(app: Sphinx, doctree: nodes.document) -> None:
    app.env.metadata[app.env.docname][_OWN] = [
        (kind, node["ids"][0], count)
        for node, kind, count in _captioned(doctree)
        if not isinstance(node, nodes.raw)
    ]


def _letters(count: int) -> str:
    """A for 1, Z for 26, AA for 27, and so on."""
    before, last = divmod(count - 1, 26)
    return (_letters(before) if before else "") + chr(ord("A") + last)


def _replace_numbers(app: Sphinx, env: BuildEnvironment) -> list[str]:
    numbers: dict[str, Any] = env.toc_fignumbers
    for page, metadata in env.metadata.items():
        for kind, name, count in metadata.get(_OWN, []):
            numbers.setdefault(page, {}).setdefault(kind, {})[name] = (_letters(count),)
    return []


def _number_computed(app: Sphinx, doctree: nodes.document, page: str) -> None:
    labels: dict[nodes.raw, list[str]] = {}
    for node, kind, count in _captioned(doctree):
        if isinstance(node, nodes.raw):
            labels.setdefault(node, []).append(
                f'<span class="caption-number" id="{kind}-{_letters(count).lower()}">'
                f"{kind.title()} {_letters(count)} </span>"
            )
    for node, waiting in labels.items():
        text = node.astext()
        after = node.next_node(descend=False, siblings=True)
        # A caption in Markdown is a paragraph of its own, and the number belongs inside it.
        if text.rstrip().endswith("<figcaption>") and isinstance(after, nodes.paragraph):
            after.insert(0, nodes.raw("", waiting.pop(), format="html"))
        for match, label in reversed(list(zip(_CAPTION.finditer(text), waiting, strict=False))):
            text = text[: match.end()] + label + text[match.end() :]
        node[:] = [nodes.Text(text)]
