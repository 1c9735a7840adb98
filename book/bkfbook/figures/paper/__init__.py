"""The manuscript's Tables 1 to 4 and Figures 1 to 4, made again from our results.

This is a Sphinx extension. The directive ``{paper} table-1`` shows a table or a figure under the
manuscript's number, with the label ``table-1``. The directive's content is the caption. The files
``table-N.csv``, ``table-N.tex`` and ``figure-N.pdf`` go to the top folder of the site. Everything
is kept with the illustrations, until the code or the data change.
"""

import os
import shutil
from importlib import import_module
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.statemachine import StringList
from jinja2 import Environment, PackageLoader, StrictUndefined
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from bkfbook.digest import digest_of
from bkfbook.folder import book_folder
from bkfpaper.inputs.atomic import replacing

NAMES = [f"{kind}-{number}" for kind in ("table", "figure") for number in range(1, 5)]
_TEMPLATES = Environment(
    loader=PackageLoader(__name__, "."),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def setup(app: Sphinx) -> dict[str, bool]:
    app.setup_extension("bkfbook.figures.illustrations")
    app.add_directive("paper", _PaperDirective)
    app.connect("builder-inited", _open_cache, priority=600)  # after the illustrations' cache
    app.connect("build-finished", _offer_downloads)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def render(template: str, **context: Any) -> str:
    """Fill in one of the templates in this folder."""
    return _TEMPLATES.get_template(template).render(**context)


def _open_cache(app: Sphinx) -> None:
    """Name a folder for these data, within the illustrations' folder for this code."""
    folder = vars(app.env)["illustrations"] / digest_of([book_folder() / "data"])[:16]
    (folder / "downloads").mkdir(parents=True, exist_ok=True)
    vars(app.env)["paper"] = folder


def _offer_downloads(app: Sphinx, error: Exception | None) -> None:
    shutil.copytree(vars(app.env)["paper"] / "downloads", app.outdir, dirs_exist_ok=True)


class _PaperDirective(SphinxDirective):
    required_arguments = 1
    has_content = True

    def run(self) -> list[nodes.Node]:
        name, folder = self.arguments[0], vars(self.env)["paper"]
        if name not in NAMES:
            raise self.error(f"The manuscript has no {name!r}. Choose from: {', '.join(NAMES)}.")
        kind, saved = name.partition("-")[0], folder / f"{name}.txt"
        if not saved.is_file():  # The modules are imported on first use, as seaborn is slow.
            body = import_module(f"{__name__}.{kind}s").make(name, folder)
            with replacing(saved) as partial:
                Path(partial).write_text(body, "utf-8")
        self.env.note_reread()  # Sphinx cannot tell when the data have changed.
        place = Path(os.path.relpath(folder, self.env.srcdir)).as_posix()
        text = render(
            "frame.md.jinja",
            name=name,
            caption="\n".join(self.content),
            body=saved.read_text("utf-8").replace("{image} ", f"{{image}} /{place}/"),
            top="../" * self.env.docname.count("/"),
        )
        # Sphinx would give one of its own tables or figures another number.
        frame = nodes.container(classes=["paper", f"paper-{kind}"], names=[name], is_div=True)
        self.state.document.note_explicit_target(frame)
        self.state.nested_parse(StringList(text.splitlines()), self.content_offset, frame)
        return [frame]
