"""Where a page's replicates come from: the stored full run, or a run made while building."""

import os
import shutil
import warnings
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import pandas as pd

from bkfbook.digest import LIBRARY, digest_of
from bkfbook.folder import book_folder
from bkfpaper.model.settings import check_count
from bkfpaper.study import store
from bkfpaper.study.plan import Study
from bkfpaper.study.runner import as_frame, run, wanted_keys
from bkfpaper.study.store.freshness import StoredRowsWarning, require_current

QUICK_REPLICATES = 2
_FEWEST_TO_JUDGE = 10  # With fewer replicates, even a standard error is unreliable.


class Results:
    """Gives a page the rows of its studies, and says afterwards which kind they were.

    By default, rows come from ``data/results``, and any that it lacks are computed. ``quick``
    computes a few replicates of each study instead. ``fresh`` computes them all, and replaces the
    stored ones when a study is complete. Work in progress is kept under ``_build/results``, so an
    interrupted run resumes, unless the code that computes it has changed. Within
    `bkfpaper book --fresh`, finished studies stay there too until the whole build succeeds, so
    that neither a restart nor a second page computes one again. Stored rows that are out of date
    are refused, with the command that recomputes them. That test runs each method briefly, and
    ``check=False`` skips it, as the page's note then says.
    """

    def __init__(
        self,
        quick: bool = False,
        fresh: bool = False,
        scheduler: str | None = None,
        check: bool = True,
    ):
        self._quick, self._fresh, self._scheduler = quick, fresh, scheduler or None
        self._check = check
        self._stored = book_folder() / "data" / "results"
        self._scratch = Path("_build", "results", _code_digest())
        self._counts: set[int] = set()
        self._computed = self._read = self._unverified = False

    def rows(self, study: Study, methods: Sequence[str], replicates: int = 100) -> pd.DataFrame:
        """A row for each replicate and method, as from `bkfpaper.study.run`."""
        replicates = check_count("replicates", replicates, 1)
        replicates = min(replicates, QUICK_REPLICATES) if self._quick else replicates
        wanted = wanted_keys(methods, replicates)
        self._counts.add(replicates)
        if self._quick:
            self._computed = True
            return run(study, methods, replicates, scheduler=self._scheduler, n_jobs=1)
        stored = store.read_rows(self._stored, study)
        reused = {} if self._fresh else {key: stored[key] for key in wanted if key in stored}
        self._read |= bool(reused)
        self._unverified |= self._check and bool(require_current(self._stored, study, reused))
        if len(reused) == len(wanted):
            return as_frame(reused.values())
        self._computed = True
        build = os.environ.get("BKFPAPER_BUILD")  # A build removes its own scratch files.
        folder = self._scratch
        if self._fresh:
            folder = folder / "fresh" / (build or study.file_name)
        if reused:
            store.add_rows(folder, study, reused.values())
        with warnings.catch_warnings(action="ignore", category=StoredRowsWarning):  # See `note`.
            rows = run(study, methods, replicates, folder=folder, scheduler=self._scheduler)
        if self._fresh:
            # A page run with other settings adds no file to the book's data.
            home = self._stored if stored else self._scratch
            store.add_rows(home, study, store.read_rows(folder, study).values())
            if not build:
                shutil.rmtree(folder)
        return rows

    def note(self) -> str:
        """A note, for `say`, of which results the page shows. Call it after `rows`."""
        if not self._counts:
            raise ValueError("There is nothing to describe yet. Call rows before note.")
        low, high = min(self._counts), max(self._counts)
        count = (
            f"{low} to {high} replicates" if low < high else f"{high} replicate" + "s" * (high > 1)
        )
        if self._quick:
            return (
                f"> **Warning.** **Quick run:** {count}, computed for this run. That shows that "
                "the code runs, and is too few to support the page's conclusions."
            )
        if not self._computed:
            source = "read from the stored full run in `data/results`"
        elif self._read:
            source = "partly read from the stored full run, and partly computed for this run"
        else:
            source = "all computed for this run"
        if self._computed and high < _FEWEST_TO_JUDGE:
            source += ". That is too few to judge a method by"
        if self._read and not self._check:
            source += ". This run did not check that the stored rows are up to date"
        if self._unverified:
            source += ". Some stored rows have no fingerprint, so they are unverified"
        return f"> **Note.** {count} of each study, {source}."


@cache
def _code_digest() -> str:
    """Return a short digest of the library's source. A replicate runs no code from bkfbook."""
    return digest_of([LIBRARY])[:10]
