"""From bytes to text."""

import codecs
import re

from bkfpaper.inputs.checks import warn
from bkfpaper.inputs.findings import Finding, note, refusal, warning
from bkfpaper.tables.names import quote

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_FORMATS = {
    b"%PDF-": "a PDF",
    rb"<\?xml": "XML",
    rb"(?i)<!doctype|<html": "a web page",
    rb"{\\rtf": "rich text",
    rb"([\w.`]+ <-\s+)?structure\((list|c)\(": "R code, from dput or dump",
}
_CODE_PAGES = [*(f"cp{n}" for n in range(1250, 1258)), "cp874", "cp932", "gbk", "cp949", "cp950"]
_EAST_ASIAN = {"gbk": "Chinese", "cp950": "Chinese", "cp932": "Japanese", "cp949": "Korean"}
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
# Western words have no long run of accents, and no symbol between two letters.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{4}|[A-Za-z][¡-¬®-³¶¸-¿×÷ƒ†‡ˆ‰‹›˜™][A-Za-z]|^[À-ÿ]{3}$")


def decode(data: bytes, encoding: str | None, notes: list[Finding]) -> str:
    """Decode as told, or by the byte-order mark, or as UTF-8, or in the likeliest code page."""
    for start, kind in _OTHER_FORMATS.items():
        if re.match(start, data):
            raise ValueError(f"The file is {kind}. Save the table as CSV or as plain .xlsx.")
    encoding = encoding or _marked(data)
    if encoding is None and len(re.findall(rb"[\x01-\x08\x0e-\x19]", data[:4096])) > 2:
        raise ValueError("The file is not text. Save the table as CSV or as .xlsx.")
    try:
        return data.decode(encoding or "utf-8").removeprefix("\ufeff")
    except LookupError:
        advice = "Try {encoding:utf-8}, {encoding:utf-16} or {encoding:cp1252}."
        found = refusal("encoding", f"The encoding {encoding!r} is unknown.", advice)
        raise ValueError(found) from None
    except UnicodeDecodeError as error:
        guess = None if encoding else _code_page(data, error.start, notes)
        if guess is not None:
            return guess
        line = data[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
        readings, options = ("", "") if encoding else _readings(data, error.start)
        raise ValueError(
            refusal(
                "encoding",
                f"Line {line} is not valid {encoding or 'UTF-8'} text.{readings}",
                "Retype it if the file mixes encodings, or name the right one with "
                f"{options or '{encoding}'}.",
            )
        ) from None


def _marked(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark shows, or None.

    UTF-16 is also recognised without a mark, because every other byte of Latin text is zero.
    """
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:4096:2], data[1:4096:2]
    if abs(odd.count(0) - even.count(0)) > len(even) / 2:
        return "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    return None


def _code_page(data: bytes, position: int, notes: list[Finding]) -> str | None:
    """Guess a Windows code page and decode the file in it. Return None if none fits.

    The guess uses only the words that are not ASCII, near ``position``, where UTF-8 failed.
    """
    from charset_normalizer import from_bytes

    near = data[max(0, position - 100_000) : position + 100_000]
    words = [word for word in dict.fromkeys(_WORD.findall(near)) if not word.isascii()]
    valid = sum("\ufffd" not in word.decode("utf-8", "replace") for word in words)
    if 2 * valid >= len(words):
        return None  # UTF-8 with stray bytes
    western = not any(_NOT_WESTERN.search(word.decode("cp1252", "replace")) for word in words)
    matches = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES)
    for encoding in ["cp1252"] * western + [match.encoding for match in matches]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        example = quote(max(words, key=len).decode(encoding, "replace"))
        others, options = (
            _readings(data, position, encoding) if encoding in _EAST_ASIAN else ("", "")
        )
        # Chinese and Korean use the same pairs of bytes, so a few words cannot tell them apart.
        if others and encoding != "cp932":
            doubt = f"The text was taken for {_EAST_ASIAN[encoding]} ({example}), which is a guess."
            warn(warning("encoding", doubt + others, f"If that is right, give {options}."))
        message = f"The file is not UTF-8, and was read as {encoding}, which gives {example}."
        notes.append(note("encoding", message, "If that is misspelt, give {encoding}."))
        return text
    return None


def _readings(data: bytes, position: int, but: str = "") -> tuple[str, str]:
    """Show the text at `position` in each East Asian code page that fits the whole file.

    Return that sentence, and the options that choose those code pages, as a finding's advice.
    """
    found = {}
    for encoding, language in _EAST_ASIAN.items():
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        start = len(data[:position].decode(encoding, "ignore"))
        word = re.search(r"[^\x00-\x7f]{2,12}", text[max(start - 4, 0) : start + 200])
        if word and encoding != but:
            found[f"{{encoding:{encoding}}}"] = f"{word[0]!r} in {language} ({encoding})"
    return f" It reads {', or '.join(found.values())}." if found else "", " or ".join(found)
