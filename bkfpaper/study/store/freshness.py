"""Whether stored rows are what the present code would compute."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from bkfpaper.inputs.shell import command_line
from bkfpaper.study.plan import Study
from bkfpaper.study.store import Key, Row, fingerprint
from bkfpaper.study.store.fingerprint import Fingerprint, agree


class StoredRowsWarning(UserWarning):
    """Stored rows are out of date, or have no fingerprint by which to tell."""


class Findings(NamedTuple):
    """The rows that are out of date, each with the cause, and those that have no fingerprint."""

    stale: dict[Key, str]
    unverified: list[Key]

    def describe(self) -> str:
        """The stale rows in words."""
        causes = " and ".join(sorted(set(self.stale.values())))
        return f"{len(self.stale)} rows of {', '.join(methods_in(self.stale))} ({causes})"


def methods_in(keys: Iterable[Key]) -> list[str]:
    """The names of the methods that these rows belong to."""
    return sorted({method for _, method in keys})


def present(study: Study, methods: Iterable[str]) -> dict[str, Fingerprint]:
    """The fingerprint that each method's rows would get now."""
    data = fingerprint.of_data(study)
    return {name: {"data": data, "method": fingerprint.of_method(study, name)} for name in methods}


def examine(study: Study, rows: Mapping[Key, Row]) -> Findings:
    """Compare the rows' fingerprints with the present ones."""
    stamps = {key: row["fingerprint"] for key, row in rows.items() if "fingerprint" in row}
    now = present(study, methods_in(stamps)) if stamps else {}
    causes: dict[tuple[int, str], str | None] = {}  # Rows that were read together share a stamp.
    stale = {}
    for key, stamp in stamps.items():
        shared = id(stamp), key[1]
        if shared not in causes:
            causes[shared] = _cause(study, key[1], stamp, now[key[1]])
        if cause := causes[shared]:
            stale[key] = cause
    return Findings(stale, [key for key in rows if key not in stamps])


def _cause(study: Study, name: str, old: Fingerprint, new: Fingerprint) -> str | None:
    """Why a stored fingerprint no longer matches the present one; None if it still does."""
    if not agree(old["data"], new["data"]):
        return "the data have changed"
    if old["method"] is None or agree(old["method"], new["method"]):
        return None
    fingerprint.forget()
    # A method that disagrees with itself is unseeded, and its probe shows nothing.
    repeats = agree(new["method"], fingerprint.of_method(study, name))
    return "the method has changed" if repeats else None


def require_current(folder: Path, study: Study, rows: Mapping[Key, Row]) -> list[Key]:
    """Refuse stale rows, with the command that recomputes them. Return the unverified ones."""
    findings = examine(study, rows)
    if findings.stale:
        path = folder / study.file_name
        raise ValueError(
            f"In {path}, {findings.describe()} are out of date. To recompute them, run: "
            f"{recompute_command([path], findings.stale)}"
        )
    return findings.unverified


def recompute_command(paths: Iterable[Path], keys: Iterable[Key]) -> str:
    """The command that recomputes these methods' stale rows in these files."""
    here = Path.cwd()
    files = [str(path.relative_to(here) if path.is_relative_to(here) else path) for path in paths]
    return command_line(
        ["bkfpaper", "studies", "--recompute", *files, "--method", *methods_in(keys)]
    )
