"""Bring a file of stored rows up to date.

A row is *doubtful* if its fingerprint is out of date or missing. Such rows can be recomputed, or
adopted: given the present fingerprint on the word of the user that they still hold.
"""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from bkfpaper.study import runner, store
from bkfpaper.study.methods import METHODS
from bkfpaper.study.plan import Study
from bkfpaper.study.store import Key, Row, freshness

_SAMPLE = 3


class StoredStudy:
    """A file's study and rows, cut down to some ``methods`` if any are named."""

    def __init__(self, path: Path, methods: Collection[str] = ()) -> None:
        self.folder = path.parent
        self.study = store.read_study(path)
        rows = store.read_rows(self.folder, self.study)
        self.rows = {key: row for key, row in rows.items() if not methods or key[1] in methods}
        if unknown := [name for name in freshness.methods_in(self.rows) if name not in METHODS]:
            raise ValueError(
                f"{path} has rows of {', '.join(unknown)}, which the package does not define. "
                "Name the other methods, or use bkfpaper.study.run after adding these."
            )

    def examine(self) -> freshness.Findings:
        """Which rows are stale, and which have no fingerprint."""
        return freshness.examine(self.study, self.rows)

    def recompute(
        self, everything: bool = False, n_jobs: int | None = None, scheduler: str | None = None
    ) -> int:
        """Replace the doubtful rows, or all, as each finishes, and say how many there were."""
        if everything:  # Rows without fingerprints are doubtful, so an interrupted run can resume.
            for row in self.rows.values():
                row.pop("fingerprint", None)
            store.add_rows(self.folder, self.study, self.rows.values())
        keys = self._doubtful()
        self.rows |= runner.compute(self.study, keys, self.folder, n_jobs, scheduler, True)
        return len(keys)

    def adopt(self, sample: bool = True) -> int:
        """Give the doubtful rows the present fingerprints, and say how many there were.

        With ``sample``, one of each method's three largest selections must first be reproduced.
        They hold the most borderline variables, and rounding may turn any one chain aside.
        """
        keys = self._doubtful()
        stamps = freshness.present(self.study, freshness.methods_in(keys))
        for name in stamps if sample else ():
            rows = [self.rows[key] for key in keys if key[1] == name]
            rows.sort(key=lambda row: -len(row["selected"]))
            if not any(is_reproduced(self.study, row) for row in rows[:_SAMPLE]):
                path = self.folder / self.study.file_name
                raise ValueError(
                    f"The rows of {name} in {path} are not what the code computes now, so the "
                    f"file is unchanged. Run: {freshness.recompute_command([path], [(0, name)])}"
                )
        for key in keys:
            self.rows[key]["fingerprint"] = stamps[key[1]]
        if keys:
            store.add_rows(self.folder, self.study, [self.rows[key] for key in keys])
        return len(keys)

    def _doubtful(self) -> list[Key]:
        findings = self.examine()
        return sorted([*findings.stale, *findings.unverified])


def is_reproduced(study: Study, row: Row) -> bool:
    """Whether computing a row again gives its selection and, but for rounding, its numbers."""
    key = row["replicate"], row["method"]
    new = runner.compute(study, [key], None, 1, None, False)[key]
    names = row.keys() - {"software", "fingerprint", "warnings", "method", "selected"}
    return new["selected"] == row["selected"] and all(
        name in new and _close(row[name], new[name])
        for name in names
        if not name.startswith("seconds")
    )


def _close(old: object, new: object) -> bool:
    a, b = np.array(old, dtype=float), np.array(new, dtype=float)
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-4, atol=1e-6, equal_nan=True)
