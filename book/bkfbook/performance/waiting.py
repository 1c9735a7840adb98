"""What a user waits for: the whole advised fit, and other packages' selections on the same data."""

import multiprocessing
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np

from bkfbook.performance.timing import peak_bytes
from bkfpaper import fitting
from bkfpaper.posterior.diagnostics import r_hat
from bkfpaper.study.designs.scenarios import gaussian_rows
from bkfpaper.study.designs.stress import ar_precision, scattered
from bkfpaper.study.methods import peers, r_packages

OURS, SIGNALS, CORRELATION = "bkfpaper", 15, 0.6
PATIENCE = 30  # A program that takes more seconds than this is given no larger table.
# The functions that `fit` calls in turn, and what the page calls their work.
PARTS = {"prepare": "Checks", "sample": "Fit", "simulate": "Audit"}
Size = tuple[int, int]


def wait_data(n: int, p: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """X, y and the coefficients: autoregressive covariates, and signals that are easy to find."""
    rng = np.random.default_rng(0)
    X = gaussian_rows(ar_precision(CORRELATION, p), n, rng)
    beta = scattered(p, SIGNALS, 9 / np.sqrt(n))(rng)
    return X, X @ beta + rng.standard_normal(n), beta


def _advised(X: np.ndarray, y: np.ndarray) -> Any:
    return fitting.fit(X, y, method="averaged", calibrate=True, seed=0, progress=False).select(0.1)


def _r_filter(X: np.ndarray, y: np.ndarray) -> Any:
    return r_packages.evaluate("knockoff.filter(X, y)$selected", X=X, y=y).astype(int) - 1


def _knockpy(X: np.ndarray, y: np.ndarray) -> Any:
    from knockpy import KnockoffFilter

    return np.flatnonzero(KnockoffFilter(ksampler="gaussian").forward(X=X, y=y, fdr=0.1))


PROGRAMS: dict[str, Callable[[np.ndarray, np.ndarray], Any]] = {
    OURS: _advised,
    "R's knockoff": _r_filter,
    "knockpy": _knockpy,
    "pyblip": partial(peers.blip_selection, q=0.1),
}


def measure_waits(series: Sequence[Sequence[Size]]) -> list[dict[str, Any]]:
    """A row for each program and size. Each series of sizes rises, and may be cut short."""
    runs: dict[tuple[str, Size], dict[str, Any]] = {}
    for program in PROGRAMS:
        try:
            for sizes in series:
                for size in sizes:
                    if (program, size) not in runs:
                        runs[program, size] = measure_wait(program, *size)
                        print(f"{program}, {size}: {runs[program, size]['seconds']:.1f} s")
                    if runs[program, size]["seconds"] > PATIENCE:
                        break
        except (ImportError, ValueError) as error:
            if program == OURS:
                raise
            print(f"{program} is left out. {error}")
    return list(runs.values())


def measure_wait(program: str, n: int, p: int) -> dict[str, Any]:
    """Time one selection, in a new process that has already made a small one."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return {"program": program, "n": n, "p": p} | pool.submit(_alone, program, n, p).result()


def _alone(program: str, n: int, p: int) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    parts: dict[str, float] = {}

    def timed(name: str, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        start = time.perf_counter()
        result = function(*arguments, **options)
        parts[name] = time.perf_counter() - start
        return result

    X, y, beta = wait_data(n, p)
    PROGRAMS[program](X[:100, :20], y[:100])
    if program == OURS:  # Load what only some fits come to need: ArviZ, and the blocks' kernels.
        r_hat(np.arange(16.0).reshape(2, 8, 1))
        fitting.fit(X[:100, :20], y[:100], block_size=8, draws=20, warmup=1, progress=False)
    with ExitStack() as stack:
        for name, part in PARTS.items():
            stack.enter_context(
                patch.object(fitting, name, partial(timed, part, vars(fitting)[name]))
            )
        selected = list(timed("whole", PROGRAMS[program], X, y))
    found = int(np.count_nonzero(beta[selected]))
    row = {"seconds": parts.pop("whole"), "found": found, "false": len(selected) - found}
    return row | ({"parts": parts, "peak_bytes": peak_bytes()} if program == OURS else {})
