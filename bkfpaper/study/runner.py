"""Run the replicates of a study that are not yet stored, on this machine or on a Dask cluster."""

import os
import sys
import threading
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from bkfpaper.inputs.checks import check_choice, listing
from bkfpaper.model.settings import check_count
from bkfpaper.model.threads import bars_off, single_threaded_blas
from bkfpaper.study import store
from bkfpaper.study.designs.scenarios import SCENARIOS, Scenario
from bkfpaper.study.methods import METHODS, Method
from bkfpaper.study.metrics import selection_metrics
from bkfpaper.study.plan import Study
from bkfpaper.study.replicate import Replicate
from bkfpaper.study.store import Key, Row, fingerprint, freshness

# The (replicate, name, method) triples that one worker runs together. They share their X.
_Job = list[tuple[int, str, Method]]
_CONNECT_SECONDS = 10
_WATCH_SECONDS = 1.0
NO_WORKERS = (
    "The Dask scheduler has no workers, so the study is waiting. "
    "Start one with `dask worker ADDRESS --nthreads 1`."
)


class StudyError(RuntimeError):
    """Some replicates failed. ``failures`` has a row for each; the others have been stored."""

    def __init__(self, failures: pd.DataFrame) -> None:
        lines = [
            f"{r.method} in replicate {r.replicate} ({r.error})" for r in failures.itertuples()
        ]
        super().__init__(f"{len(lines)} results failed, so no mean is given: {listing(lines, 3)}")
        self.failures = failures


def run(
    study: Study,
    methods: Sequence[str] = ("latent",),
    replicates: int = 100,
    *,
    folder: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """A row for each replicate and method, with the selection and its metrics.

    Parameters
    ----------
    methods
        Names in `METHODS`.
    folder
        Where results are stored as they finish, and read from on a later run. With None, nothing
        is stored. Rows from a scenario or a method that has since changed are computed again and
        replaced, and rows without a fingerprint are used; either brings a warning.
    n_jobs, scheduler
        The number of processes (all cores by default), or the address of a Dask scheduler. The
        results depend on neither. While a scheduler has no workers, the run says so and waits.

    Returns
    -------
    pandas.DataFrame
        ``replicate``, ``method``, the metrics of `selection_metrics`, and the method's own numbers.

    Raises
    ------
    StudyError
        After all the others have run, if a method failed in any replicate.

    Examples
    --------
    >>> from bkfpaper.study import Study, run
    >>> rows = run(Study("scenario1"), ["lasso"], replicates=2, n_jobs=1)
    >>> rows[["replicate", "method", "fdr", "tpr"]].round(2)
       replicate method  fdr  tpr
    0          0  lasso  0.0  1.0
    1          1  lasso  0.0  1.0
    """
    wanted = wanted_keys(methods, replicates)
    home = None if folder is None else Path(folder)
    rows = {} if home is None else _reusable(home, study, wanted)
    missing = [key for key in wanted if key not in rows]
    rows |= compute(study, missing, home, n_jobs, scheduler, progress)
    return as_frame(rows[key] for key in wanted)


def _reusable(folder: Path, study: Study, wanted: list[Key]) -> dict[Key, Row]:
    stored, path = store.read_rows(folder, study), folder / study.file_name
    rows = {key: stored[key] for key in wanted if key in stored}
    fingerprint.forget()
    findings = freshness.examine(study, rows)
    if findings.stale:
        message = f"In {path}, {findings.describe()} are out of date, and are being replaced."
        warnings.warn(message, freshness.StoredRowsWarning, stacklevel=3)
    if findings.unverified:
        message = (
            f"In {path}, {len(findings.unverified)} rows are unverified: they have no fingerprint, "
            "so they may come from other code. `bkfpaper studies` can --adopt or --recompute them."
        )
        warnings.warn(message, freshness.StoredRowsWarning, stacklevel=3)
    return {key: row for key, row in rows.items() if key not in findings.stale}


def compute(
    study: Study,
    keys: Sequence[Key],
    folder: Path | None,
    n_jobs: int | None,
    scheduler: str | None,
    progress: bool,
) -> dict[Key, Row]:
    """Compute these rows, and store each with its fingerprint as it finishes."""
    jobs: dict[int, _Job] = {}
    for replicate, name in keys:
        jobs.setdefault(replicate // study.responses, []).append((replicate, name, METHODS[name]))
    if not jobs:
        return {}
    rows: dict[Key, Row] = {}
    stamps, failures = None, []
    off = bars_off(progress)
    with closing(_finished(study, list(jobs.values()), n_jobs, scheduler)) as finished:
        for batch in tqdm(finished, study.scenario, len(jobs), leave=False, disable=off):
            good = [row for row in batch if "error" not in row]
            failures += [row for row in batch if "error" in row]
            rows |= {(row["replicate"], row["method"]): row for row in good}
            if folder is not None and good:
                stamps = stamps or freshness.present(study, freshness.methods_in(keys))
                for row in good:
                    row["fingerprint"] = stamps[row["method"]]
                store.add_rows(folder, study, good)
    if failures:
        failures.sort(key=lambda row: row["replicate"])
        raise StudyError(pd.DataFrame(failures))
    return rows


def wanted_keys(methods: Sequence[str], replicates: int) -> list[Key]:
    """Every (replicate, method), after checking both arguments."""
    names = [methods] if isinstance(methods, str) else list(dict.fromkeys(methods))
    if not names:
        raise ValueError(f"methods is empty. Choose from: {', '.join(METHODS)}.")
    for name in names:
        check_choice("method", name, tuple(METHODS))
    return [(i, name) for i in range(check_count("replicates", replicates, 1)) for name in names]


def as_frame(rows: Iterable[Row]) -> pd.DataFrame:
    """Stored rows as a table, with NaN for an undefined metric."""
    filled = [{k: np.nan if v is None else v for k, v in row.items()} for row in rows]
    return pd.DataFrame(filled).drop(columns="fingerprint", errors="ignore")


def _finished(study: Study, jobs: list[_Job], n_jobs: int | None, scheduler: str | None) -> Any:
    if scheduler:
        return _on_cluster(study, jobs, scheduler)
    pool = Parallel(-1 if n_jobs is None else n_jobs, return_as="generator_unordered", batch_size=1)
    return pool(delayed(_run_job)(study, job, SCENARIOS[study.scenario]) for job in jobs)


def _on_cluster(study: Study, jobs: list[_Job], address: str) -> Iterator[list[Row]]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise ValueError("A scheduler needs Dask: install bkfpaper's cluster extra.") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ValueError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and its "
            "workers with `dask worker ADDRESS --nthreads 1`."
        ) from error
    with client, _watching_workers(client):
        work = partial(_run_job, study, scenario=SCENARIOS[study.scenario])
        futures = {client.submit(work, job, pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            try:
                yield future.result()
            except Exception as error:  # The worker died, or lacks the package.
                yield [_failure(index, name, error) for index, name, _ in futures[future]]


@contextmanager
def _watching_workers(client: Any) -> Iterator[None]:
    """Say so each time that the scheduler is left without workers. Dask would wait in silence."""
    finished = threading.Event()

    def watch() -> None:
        had_workers = True
        while not finished.wait(_WATCH_SECONDS):
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                tqdm.write(NO_WORKERS, file=sys.stderr)
            had_workers = has_workers

    with ThreadPoolExecutor(1) as pool:
        pool.submit(watch)  # If the scheduler is lost, this ends and the jobs report the error.
        try:
            yield
        finally:
            finished.set()


def _run_job(study: Study, job: _Job, scenario: Scenario) -> list[Row]:
    # A worker knows nothing of scenarios that the caller has added.
    SCENARIOS[study.scenario] = scenario
    replicate, rows, software = Replicate(study, job[0][0]), [], store.software()
    with single_threaded_blas():
        for index, name, method in job:
            if index != replicate.index:
                replicate = Replicate(study, index, replicate.shared)
            try:
                rows.append(_run_method(replicate, name, method) | {"software": software})
            except Exception as error:
                rows.append(_failure(index, name, error))
    return rows


def _run_method(replicate: Replicate, name: str, method: Method) -> Row:
    start = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        selected, extras = method.run(replicate)
    active = replicate.data.beta != 0
    positions = np.asarray(selected)
    if positions.dtype == bool or not np.isin(positions, np.arange(len(active))).all():
        raise ValueError(f"A method must select positions, from 0 to {len(active) - 1}.")
    if taken := sorted(extras.keys() & {*store.COLUMNS, "error", "fingerprint"}):
        raise ValueError(f"The runner uses the names {taken}. Rename the method's own numbers.")
    chosen = np.isin(np.arange(len(active)), positions)
    numbers = selection_metrics(chosen, active) | extras
    return {
        "replicate": replicate.index,
        "method": name,
        "design": replicate.study.design_of(replicate.index),
        "selected": np.flatnonzero(chosen).tolist(),
        **{key: store.storable(value) for key, value in numbers.items()},
        "warnings": sorted({warning.category.__name__ for warning in caught}),
        "seconds": round(time.perf_counter() - start, 2),
    }


def _failure(index: int, name: str, error: Exception) -> Row:
    return {"replicate": index, "method": name, "error": f"{type(error).__name__}: {error}"}
