"""Printing that survives a closed pipe, any encoding, and names that hold control characters."""

import errno
import os
import sys
import unicodedata
from collections.abc import Sequence
from typing import TextIO

WIDTH = 88  # Of wrapped text.


def printable(text: object) -> str:
    """The text on one line, with anything that could drive a terminal spelt out as an escape."""
    return "".join(
        c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1]
        for c in str(text)
    )


def emit(text: str, *, data: bool = False) -> None:
    """Print a result. ``data`` that goes to a file or a pipe is UTF-8, whatever the locale."""
    _write(sys.stdout, text + "\n", utf8=data)


def tell(text: str) -> None:
    """Print a note, a warning or an error on standard error."""
    _write(sys.stderr, "".join(printable(line) + "\n" for line in text.split("\n")), utf8=False)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lines of a table whose first column is set to the left, and the rest to the right."""
    cells = [[_encodable(printable(cell), sys.stdout) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        rest = [gap + cell for gap, cell in zip(gaps[1:], row[1:], strict=True)]
        lines.append("  ".join([row[0] + gaps[0], *rest]).rstrip())
    return lines


def _width(text: str) -> int:
    shown = (c for c in text if not unicodedata.combining(c))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in shown)


def _encodable(text: str, stream: TextIO | None) -> str:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _write(stream: TextIO | None, text: str, utf8: bool) -> None:
    if stream is None:  # The command was started with this stream closed.
        return
    try:
        if utf8 and hasattr(stream, "buffer") and not stream.isatty():
            stream.flush()
            stream.buffer.write(text.encode("utf-8"))
        else:
            stream.write(_encodable(text, stream))
        stream.flush()
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        if not isinstance(error, BrokenPipeError) and error.errno != errno.EINVAL:
            raise
        # A program such as `head` closed the pipe. Go on, since there may be files to write,
        # and give Python somewhere to flush the rest when it exits.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
