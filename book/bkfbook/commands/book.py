"""`bkfpaper book`: run the notebooks and build the site."""

import argparse
import sys
from importlib.util import find_spec
from pathlib import Path

_BOOK_EXTRA = ("ipykernel", "jupyter_book", "jupytext", "papermill")


def add_parser(commands: argparse._SubParsersAction) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        "book",
        help="run the notebooks and build the book",
        description="Run the notebooks that have changed and build the book in this folder.",
    )
    parser.add_argument(
        "--quick", action="store_true", help="ask the notebooks that allow it for a short run"
    )
    parser.add_argument(
        "--fresh", action="store_true", help="run every notebook again, and recompute its studies"
    )
    parser.add_argument(
        "--only", metavar="PAGE", help="run this page alone, and leave the others as they are"
    )
    parser.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter in every notebook that has it; may be repeated",
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="a Dask scheduler, for the notebooks that use one"
    )
    parser.add_argument(
        "--notebooks",
        metavar="DIR",
        type=Path,
        help="build nothing, but write each page into DIR as a notebook that is ready to run",
    )
    return parser


def run(arguments: argparse.Namespace) -> int:
    if missing := [name for name in _BOOK_EXTRA if find_spec(name) is None]:
        raise ValueError(
            f"This needs {', '.join(missing)}. Install bkfpaper with its book extra: "
            'in a clone, pip install ".[book]".'
        )

    if arguments.notebooks:
        from bkfbook.site.launch import write_notebooks

        others = ("quick", "fresh", "only", "parameter", "scheduler")
        if given := [f"--{name}" for name in others if getattr(arguments, name)]:
            raise ValueError(f"--notebooks runs nothing, so it cannot be used with {given[0]}.")
        written = write_notebooks(Path.cwd(), arguments.notebooks)
        print(f"{len(written)} notebooks are in {arguments.notebooks}")
        return 0

    from bkfbook.site.build import build_book
    from bkfbook.site.execute import BuildError

    try:
        front_page = build_book(
            Path.cwd(),
            quick=arguments.quick,
            fresh=arguments.fresh,
            only=arguments.only,
            parameters=dict(arguments.parameter),
            scheduler=arguments.scheduler,
        )
    except BuildError as error:
        print(f"bkfpaper book: {error}", file=sys.stderr)
        return 1
    print(f"The book is at {front_page}")
    return 0
