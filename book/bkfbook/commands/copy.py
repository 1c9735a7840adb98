"""`bkfpaper copy`: write out the book, to rerun or change it without a clone, or its lessons."""

import argparse
from pathlib import Path


def add_parser(commands: argparse._SubParsersAction) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        "copy",
        help="write the book's sources, notebooks and data to a folder",
        description="Write the book's sources, notebooks and data to a folder, so that "
        "'bkfpaper book' works there. Nothing is overwritten.",
    )
    parser.add_argument("folder", metavar="DIR", type=Path, help="made if it does not exist")
    parser.add_argument(
        "--student",
        action="store_true",
        help="write only the lessons, as Jupyter notebooks with stubs in place of the solutions",
    )
    parser.add_argument(
        "--seed", metavar="N", type=int, help="with --student: the seed of the lessons' data"
    )
    return parser


def run(arguments: argparse.Namespace) -> int:
    from bkfbook.site.copy import copy_book, copy_lessons

    if arguments.student:
        copy_lessons(arguments.folder, arguments.seed)
        print(f"The lessons are in {arguments.folder}. Open lesson-1.ipynb in Jupyter.")
        return 0
    if arguments.seed is not None:
        raise ValueError("--seed is for the lessons. Add --student, or leave --seed out.")
    copy_book(arguments.folder)
    print(f"The book's sources are in {arguments.folder}. Run 'bkfpaper book' there to build it.")
    return 0
