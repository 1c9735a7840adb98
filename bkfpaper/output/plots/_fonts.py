"""Installed fonts for the characters that the figures' own font lacks, such as Chinese ones."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from bkfpaper.output.style import FONT


def fallbacks(text: str) -> tuple[list[str], set[str]]:
    """The font families that this text needs beside `FONT`, and the characters that none has."""
    own = font_manager.get_font(font_manager.findfont(FONT))
    lacking = {each for each in set(text) if not own.get_char_index(ord(each))}
    if not lacking:
        return [], lacking
    covered = {name: _among(lacking, path) for name, path in _installed().items()}
    families = []
    while covered:
        best = max(covered, key=lambda name: len(covered[name] & lacking))
        if not covered[best] & lacking:
            break
        families.append(best)
        lacking -= covered[best]
    return families, lacking


def _among(characters: set[str], path: str) -> set[str]:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):  # removed since matplotlib listed it
        return set()
    return {each for each in characters if font.get_char_index(ord(each))}


@cache
def _installed() -> dict[str, str]:
    """The regular file of each family, with sans-serif families first."""
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, and would never see one that was installed on our advice.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    # A "last resort" font has every character, as a box.
    names = {font.name for font in manager.ttflist if "lastresort" not in _plain(font.name)}
    plainest_last = sorted(
        manager.ttflist, key=lambda font: (font.style == "normal", font.weight in (400, "normal"))
    )
    files = {font.name: font.fname for font in plainest_last}
    return {name: files[name] for name in sorted(names, key=_preference)}


def _plain(name: str) -> str:
    return name.lower().replace(" ", "")


def _preference(name: str) -> tuple[bool, bool, str]:
    is_sans = any(word in _plain(name) for word in ("sans", "hei", "gothic", "pingfang"))
    return not is_sans, "mono" in _plain(name), name
