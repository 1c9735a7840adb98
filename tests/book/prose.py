"""Check that a text has the phrases in which it states computed figures."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def assert_says(path, *phrases):
    """Line breaks are ignored, and so are the marks that begin a notebook's lines of prose."""
    text = " ".join(re.sub(r"(?m)^# ", "", (ROOT / path).read_text("utf-8")).split())
    assert [phrase for phrase in phrases if phrase not in text] == []
