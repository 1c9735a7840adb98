"""The `bkfpaper` command.

Each subcommand is a module with `add_parser(commands)` and `run(arguments) -> exit status`. It
imports what it needs inside `run`, so that `--help` is instant, and reports a user's mistake by
raising ValueError.
"""

import argparse
import sys
from collections.abc import Sequence

import bkfpaper
from bkfbook.commands import book, copy, mark
from bkfpaper.cli import audit, select, studies
from bkfpaper.cli.terminal import tell

_COMMANDS = (select, audit, book, studies, copy, mark)


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 on success, 1 if the work failed, 2 on a user's mistake and 130 on Ctrl-C."""
    parser = argparse.ArgumentParser(
        prog="bkfpaper",
        description="Variable selection with Bayesian knockoffs, and the book about it.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {bkfpaper.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.add_parser(commands).set_defaults(run=command.run)
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = parser.parse_args(words, argparse.Namespace(words=words))
    try:
        return arguments.run(arguments)
    except (ValueError, OSError) as error:
        tell(f"bkfpaper {arguments.command}: {error}")
        return 2
    except MemoryError:
        tell(f"bkfpaper {arguments.command}: out of memory. Use fewer columns, chains or draws.")
        return 1
    except KeyboardInterrupt:
        tell(f"bkfpaper {arguments.command}: interrupted")
        return 130
