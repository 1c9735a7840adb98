"""Citations in words, for a notebook that is read without the book's bibliography.

The base package installs no BibTeX parser, so this reads just the authors and the year.
"""

import re
import unicodedata
from functools import cache

from bkfbook.folder import book_folder

_ENTRY = re.compile(r"^@\w+\{([^,\s]+),(.*?)(?=^@|\Z)", re.MULTILINE | re.DOTALL)
_AUTHORS = re.compile(r"\bauthor\s*=\s*\{(.*?)\},?\s*$", re.MULTILINE | re.DOTALL)
_YEAR = re.compile(r"\byear\s*=\s*\{?(\d+)")
_ACCENTS = {"`": "\u0300", "'": "\u0301", "^": "\u0302", "~": "\u0303", '"': "\u0308"}


def in_words(keys: str, bracketed: bool) -> str:
    """Write a citation as "Wang (2015)", or as "(Wang, 2015)" if it is bracketed.

    A key that is not in the bibliography is left as it is.
    """
    form, known = "{}, {}" if bracketed else "{} ({})", _references()
    names = [key.strip() for key in keys.split(",")]
    text = "; ".join(form.format(*known[key]) if key in known else key for key in names)
    return f"({text})" if bracketed else text


@cache
def _references() -> dict[str, tuple[str, str]]:
    path = book_folder() / "book" / "references.bib"
    found = {}
    for key, fields in _ENTRY.findall(path.read_text("utf-8") if path.is_file() else ""):
        if (authors := _AUTHORS.search(fields)) and (year := _YEAR.search(fields)):
            names = [name.split(",")[0] for name in re.split(r"\s+and\s+", _unicode(authors[1]))]
            many = len(names) > 2 or "others" in names
            found[key] = (f"{names[0]} et al." if many else " and ".join(names), year[1])
    return found


def _unicode(latex: str) -> str:
    text = re.sub(r"""\\([`'^~"])\{?(\w)""", lambda mark: mark[2] + _ACCENTS[mark[1]], latex)
    return unicodedata.normalize("NFC", re.sub("[{}]", "", text))
