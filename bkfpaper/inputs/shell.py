"""Commands as the user's shell takes them."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    """Join words into a line that can be typed, with quotes where they are needed."""
    return " ".join(map(_for_windows, words)) if sys.platform == "win32" else shlex.join(words)


def _for_windows(word: str) -> str:
    """Quote a word for cmd.exe, which keeps single quotes and acts on a bare &, | or <."""
    if re.fullmatch(r"[\w.+=:/\\-]+", word):
        return word
    # Backslashes are doubled where a quote follows them.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'
