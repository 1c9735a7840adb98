"""The pictures of the method chapters, which the package computes as the book is built.

This is a Sphinx extension. In a chapter, the directive ``{illustration} NAME`` becomes a figure
with the label ``fig-NAME``. Its panels are separate images, so that they stand side by side on a
wide screen and one above another on a phone. They are kept until the package or a library changes.
"""

import json
import os
import shutil
from importlib import import_module
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from bkfbook.digest import PACKAGES, digest_of
from bkfbook.site.provenance import installed_versions
from bkfpaper.inputs.atomic import replacing

# Each name is a function of that module. They are imported on first use, as seaborn is slow.
HOMES = {
    "idea": "selection",
    "two-rates": "selection",
    "bound-to-list": "selection",
    "reruns": "selection",
    "fair-knockoff": "knockoffs",
    "given-age": "knockoffs",
    "three-states": "model",
    "families": "model",
    "graph-prior": "model",
    "priors": "model",
    "model": "diagram",
    "mixing": "chains",
}


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("illustration", _Directive)
    app.connect("builder-inited", _open_cache)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def drawn(name: str, folder: Path) -> dict[str, Any]:
    """An illustration's caption and its panels' files and alt texts. It is drawn if need be."""
    if name not in HOMES:
        raise ValueError(f"There is no illustration {name!r}. Choose from: {', '.join(HOMES)}.")
    record = folder / f"{name}.json"
    if not record.is_file():
        module = import_module(f"{__name__}.{HOMES[name]}")
        save = import_module(f"{__name__}.canvas").save
        folder.mkdir(parents=True, exist_ok=True)
        saved = save(getattr(module, name.replace("-", "_")), folder, name)
        with replacing(record) as partial:
            Path(partial).write_text(json.dumps(saved), "utf-8")
    return json.loads(record.read_text("utf-8"))


def code_digest() -> str:
    """A digest of what the pictures depend on: the package's source and its main libraries."""
    return digest_of(PACKAGES, json.dumps(installed_versions()))[:16]


def _open_cache(app: Sphinx) -> None:
    """Remove older pictures. Sphinx then misses them, and reads their pages again."""
    folder = Path(app.doctreedir).parent / "illustrations" / code_digest()
    for stale in set(folder.parent.glob("*")) - {folder}:
        shutil.rmtree(stale)
    vars(app.env)["illustrations"] = folder


class _Directive(SphinxDirective):
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        name, folder = self.arguments[0], vars(self.env)["illustrations"]
        try:
            record = drawn(name, folder)
        except ValueError as error:
            raise self.error(str(error)) from error
        place = Path(os.path.relpath(folder, self.env.srcdir)).as_posix()
        panels = nodes.container(classes=["illustration-panels"], is_div=True)
        for panel in record["panels"]:
            for theme, file in panel["files"].items():
                uri, classes = f"/{place}/{file}", [f"only-{theme}"]
                panels += nodes.image(uri=uri, alt=panel["alt"], classes=classes)
        words, messages = self.state.inline_text(record["caption"], self.lineno)
        caption = nodes.caption(record["caption"], "", *words)
        figure = nodes.figure("", panels, caption, classes=["illustration"], names=[f"fig-{name}"])
        self.set_source_info(figure)
        self.state.document.note_explicit_target(figure)
        return [figure, *messages]
