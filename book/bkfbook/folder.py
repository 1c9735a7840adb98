"""Where the book's data and references are."""

from pathlib import Path

from bkfpaper.inputs.bundled import sources_root


def book_folder() -> Path:
    """The book being built, if the working folder is one; otherwise the package's own copy."""
    return Path.cwd() if Path("data", "results").is_dir() else sources_root()
