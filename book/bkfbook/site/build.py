"""From notebooks to the site."""

import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from bkfbook.course.slides import write_slides
from bkfbook.site.execute import BuildError, environment, run_pages, write_unexecuted
from bkfbook.site.pages import (
    EXECUTED,
    PROVENANCE,
    choose_page,
    find_pages,
    has_course,
    with_parameters,
)

# Jupyter Book has no __main__, and its script need not be on the PATH. Looking for garbage less
# often than Python would, and not at all on leaving, saves time.
_RUN_JUPYTER_BOOK = """
import atexit, gc
gc.set_threshold(50_000)
atexit.register(gc.freeze)
from jupyter_book.cli.main import main
main()
"""


def build_book(
    root: Path,
    *,
    quick: bool = False,
    fresh: bool = False,
    only: str | None = None,
    parameters: Mapping[str, str] | None = None,
    scheduler: str | None = None,
) -> Path:
    """Run the notebooks of the book in `root`, build its site and return the front page's path.

    The keywords are the options of `bkfpaper book`. A mistake in them raises ValueError before
    anything runs; a failed notebook or a warning from Sphinx raises BuildError.
    """
    root = root.resolve()
    pages = find_pages(root)
    options = {"quick": quick, "fresh": fresh, "scheduler": scheduler}
    switches = {name: value for name, value in options.items() if value}
    chosen = pages if only is None else [choose_page(pages, only)]
    chosen = with_parameters(chosen, switches, parameters or {})

    for source in sorted(set(root.glob("notebooks/*.py")) - {page.source for page in pages}):
        _log(f"{source.stem}: left out, because _toc.yml does not list {EXECUTED}/{source.stem}")
    if scheduler and not any("scheduler" in page.parameters for page in chosen):
        _log("None of these pages uses a scheduler, so they run on this machine.")

    # Studies recomputed so far are kept under this name until a build of the same kind succeeds.
    kind = ("all" if only is None else f"only-{chosen[0].name}") + "-quick" * quick
    last = {page.name: page for page in [*pages, *chosen] if page.name == PROVENANCE}
    first = [page for page in chosen if page.name != PROVENANCE]
    run_pages(root, [*first, *last.values()], fresh, _log, BKFPAPER_BUILD=kind)
    for page in pages:
        write_unexecuted(root, page)
    _log("Building the site")
    _run_sphinx(root)
    if has_course(root):
        write_slides(root, root / "_build" / "html")
    if fresh:
        for folder in list(root.glob(f"_build/results/*/fresh/{kind}")):
            shutil.rmtree(folder)
    return root / "_build" / "html" / "index.html"


def _run_sphinx(root: Path) -> None:
    # Without --all, Sphinx forgets the warnings of unchanged pages and a second try would pass.
    options = ["--all", "--warningiserror", "--keep-going", "--quiet"]
    command = [sys.executable, "-c", _RUN_JUPYTER_BOOK, "build", ".", *options]
    result = subprocess.run(
        command, cwd=root, env=environment() | {"NO_COLOR": "1"}, capture_output=True, text=True
    )
    if result.returncode:
        # Sphinx's own messages come first; Jupyter Book then adds a traceback of itself.
        said = result.stderr.partition("Traceback (most recent call last)")[0].strip()
        raise BuildError(
            f"The site did not build (warnings count as errors).\n\n{said or result.stderr}"
        )


def _log(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
