"""The book's Sphinx extension: it makes web pages of notebooks that were written to stand alone.

Their links and citations become MyST, findings come first, figures get numbers and buttons lead
to the sources. The executed files are not changed, and they are what a reader downloads.
"""

from functools import partial
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.nodes import make_refnode

from bkfbook.course.exercises import for_book
from bkfbook.notebook.runs import KEY
from bkfbook.site import launch, numbering
from bkfbook.site.pages import EXECUTED, Page, find_pages, has_course
from bkfbook.site.repository import Repository, find_repository
from bkfbook.site.source import prefix_labels, use_myst

_PARAMETERS = "Parameters of this run"
_BUTTONS = ("repository", "source", "edit_page", "issues")
_SAVE_DOWNLOADS = """addEventListener("DOMContentLoaded", () => {
  document.querySelector(".btn-download-source-button")?.setAttribute("download", "");
});"""


def setup(app: Sphinx) -> dict[str, bool]:
    pages = {f"{EXECUTED}/{page.name}": page for page in find_pages(Path(app.srcdir))}
    app.connect("config-inited", partial(_add_buttons, pages))
    app.connect("source-read", partial(_make_page, pages))
    app.add_post_transform(_WordedLinks)
    numbering.connect(app)
    app.connect("doctree-read", _lead_with_the_finding)
    # Without the attribute, a browser shows a notebook as raw JSON instead of saving it.
    app.add_js_file(None, body=_SAVE_DOWNLOADS)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def _make_page(pages: dict[str, Page], app: Sphinx, name: str, source: list[str]) -> None:
    """Rewrite an executed notebook for the web as Sphinx reads it. The file is not changed."""
    if name not in pages:
        return
    page, notebook = pages[name], nbformat.reads(source[0], as_version=4)
    for cell in notebook.cells:
        if "outputs" in cell:  # A table saved for `collect` would show as an empty box.
            cell.outputs = [o for o in cell.outputs if KEY not in o.get("metadata", {})]
    _raise_the_result(notebook)
    if has_course(Path(app.srcdir)):
        for_book(notebook)
    use_myst(notebook)
    if page.name != page.source.stem:
        prefix_labels(notebook, page.name)
    source[0] = nbformat.writes(notebook)


def _raise_the_result(notebook: nbformat.NotebookNode) -> None:
    """Show the output of the cell tagged `result` under the page's opening text, without its code.

    That cell states the run and its main result, so in the notebook it follows the analysis.
    """
    for cell in notebook.cells:
        if "result" in cell.metadata.get("tags", []):
            notebook.cells.remove(cell)
            cell.metadata["tags"].append("remove-input")
            notebook.cells.insert(1, cell)
            return


class _WordedLinks(SphinxPostTransform):
    """Let a link in words lead to an equation or a theorem.

    MyST would replace the text of a link to an equation by its number, and would not find a
    theorem at all.
    """

    default_priority = 8  # MyST resolves links at 9

    def run(self, **_: Any) -> None:
        equations = self.env.domaindata["math"]["objects"]
        theorems = getattr(self.env, "proof_list", {})
        for node in list(self.document.findall(addnodes.pending_xref)):
            label = node["reftarget"]
            if node["reftype"] != "myst" or not node.astext():
                continue
            if label in equations:
                page, anchor = equations[label][0], nodes.make_id(f"equation-{label}")
            elif label in theorems:
                page, anchor = theorems[label]["docname"], label
            else:
                continue
            link = make_refnode(self.app.builder, self.env.docname, page, anchor, node.children)
            node.replace_self(link)


def _add_buttons(pages: dict[str, Page], app: Sphinx, config: Config) -> None:
    """Turn on the theme's source and launch buttons, if the book's repository is on GitHub."""
    repository = find_repository(Path(app.srcdir))
    if repository is None:
        return
    config.html_theme_options.update(
        {f"use_{name}_button": True for name in _BUTTONS},
        repository_url=repository.url,
        repository_branch=repository.branch,
        launch_buttons={
            "binderhub_url": "https://mybinder.org",
            "colab_url": "https://colab.research.google.com",
        },
    )
    # The theme makes its buttons at priority 501.
    app.connect("html-page-context", partial(_point_buttons, pages, repository), priority=600)


def _point_buttons(
    pages: dict[str, Page],
    repository: Repository,
    app: Sphinx,
    name: str,
    template: str,
    context: dict,
    doctree: Any,
) -> None:
    """Point a page's buttons at notebooks in the repository, which holds no executed pages."""
    if name not in pages:
        return
    source = pages[name].source.relative_to(app.srcdir).as_posix()
    services = launch.addresses(repository, pages[name].name)
    for group in list(context["header_buttons"]):
        if group["label"] == "source-buttons":
            for button in group["buttons"]:
                button["url"] = button["url"].replace(f"{name}.ipynb", source)
        elif group["label"] == "launch-buttons" and services:
            for button in group["buttons"]:
                button["url"] = services.get(button["text"], button.get("url"))
        elif group["label"] == "launch-buttons":
            context["header_buttons"].remove(group)


def _lead_with_the_finding(app: Sphinx, doctree: nodes.document) -> None:
    """Collapse the parameters, and move the opening collapsed cells below the page's first text."""
    for cell in filter(_is_cell, doctree.findall(nodes.container)):
        if "tag_parameters" in cell["classes"]:
            cell["hide_mode"] = "input"
            cell["prompt_show"] = cell["prompt_hide"] = _PARAMETERS
    page = doctree.next_node(nodes.section)
    if page is None:
        return

    folds, finding = [], None
    for node in page.children[1:]:
        if _is_cell(node) and node.get("hide_mode") == "input" and finding is None:
            fold = node.copy()
            fold += node.pop(0)
            folds.append(fold)
            del node["hide_mode"]
            if node.children:
                finding = node
                break
            page.remove(node)
        elif _is_cell(node) or isinstance(node, nodes.section):
            break
        elif not isinstance(node, nodes.Invisible):
            finding = node  # written prose, which goes on until the next cell
    place = 1 if finding is None else page.index(finding) + 1
    page[place:place] = folds


def _is_cell(node: nodes.Node) -> bool:
    return isinstance(node, nodes.container) and node.get("nb_element") == "cell_code"
