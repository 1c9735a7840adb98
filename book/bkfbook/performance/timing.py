"""The time and peak memory of a default fit, each measured in a process of its own."""

import inspect
import multiprocessing
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil

from bkfpaper.fitting import fit
from bkfpaper.model.settings import MIN_DRAWS
from bkfpaper.model.threads import Runner
from bkfpaper.posterior.diagnostics import r_hat

DEFAULT = {name: inspect.signature(fit).parameters[name].default for name in ("warmup", "draws")}
SHORT = {"warmup": 2, "draws": MIN_DRAWS}


def seconds(function: Callable[[], Any], repeats: int = 3) -> float:
    """The shortest wall time of several calls."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def hub_data(n: int = 200, p: int = 240) -> tuple[np.ndarray, np.ndarray]:
    """Scenario 3's design: hubs with five leaves each, the first four of them active."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, -(-p // 6), 6))
    X[:, :, 1:] = 0.7 * X[:, :, :1] + np.sqrt(0.51) * X[:, :, 1:]
    X = X.reshape(n, -1)[:, :p]
    beta = np.outer([5, -5, 3, -3], [1] + [10**-0.5] * 5).ravel()
    return X, X[:, :24] @ beta + rng.normal(size=n) * np.sqrt(beta @ beta / 4)


def measure_fit(method: str, n: int, p: int, extrapolated: bool) -> dict[str, Any]:
    """The costs of a default fit: of a whole one, or extrapolated from a short one."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        costs = pool.submit(_alone, method, n, p, SHORT if extrapolated else DEFAULT).result()
    row = {"method": method, "n": n, "p": p, "extrapolated": extrapolated}
    return row | (extrapolate(costs) | {"short_fit": SHORT | costs} if extrapolated else costs)


def extrapolate(short: dict[str, float]) -> dict[str, float]:
    """Estimate the time and the peak memory of a whole fit from those of a short one.

    The times of the warm-up and of the drawing are scaled to their full lengths, and the draws that
    the short fit did not store are added to its peak memory.
    """
    warmup, draws = (DEFAULT[name] / SHORT[name] for name in ("warmup", "draws"))
    return short | {
        "warmup_seconds": short["warmup_seconds"] * warmup,
        "drawing_seconds": short["drawing_seconds"] * draws,
        "stored_bytes": short["stored_bytes"] * draws,
        "peak_bytes": short["peak_bytes"] + short["stored_bytes"] * (draws - 1),
    }


def fit_costs(method: str, n: int, p: int, lengths: dict[str, Any]) -> dict[str, float]:
    """Fit in this process, and time the sampler's two long batches: warm-up and drawing."""
    X, y = hub_data(n, p)
    phases, run = [], Runner.run

    def timed(runner: Runner, tasks: Iterable[Callable[[], Any]]) -> list[Any]:
        start = time.perf_counter()
        results = run(runner, tasks)
        phases.append(time.perf_counter() - start)
        return results

    with patch.object(Runner, "run", timed), warnings.catch_warnings(action="ignore"):
        start = time.perf_counter()
        result = fit(X, y, method=method, seed=0, progress=False, **lengths)
        total = time.perf_counter() - start
    *_, warmup, _, drawing = phases
    stored = [*vars(result.draws).values(), result.graphs.positions]
    return {
        "warmup_seconds": warmup,
        "drawing_seconds": drawing,
        "other_seconds": total - warmup - drawing,
        "stored_bytes": sum(array.nbytes for array in stored),
        "peak_bytes": peak_bytes(),
    }


def _alone(method: str, n: int, p: int, lengths: dict[str, Any]) -> dict[str, float]:
    r_hat(np.arange(16.0).reshape(2, 8, 1))  # Loads ArviZ, which only some fits come to need.
    loaded = fit_costs(method, 50, 24, SHORT)  # Loads the kernels and the other libraries.
    return fit_costs(method, n, p, lengths) | {"baseline_bytes": loaded["peak_bytes"]}


def peak_bytes() -> int:
    """The most memory that this process has had resident."""
    if sys.platform == "linux":  # There, getrusage would count the parent's peak too.
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
