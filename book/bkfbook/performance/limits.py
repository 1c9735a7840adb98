"""Time a sweep of the graph sampler and its parts, and measure what one core can do at best."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bkfbook.performance.timing import hub_data, seconds
from bkfpaper.model.covariates.graph import GraphChain, aligned_zeros
from bkfpaper.model.kernels import kernel
from bkfpaper.model.kernels.graph import LANES
from bkfpaper.model.prior import Prior
from bkfpaper.model.threads import single_threaded_blas

# Each entry of Σ that a column visits takes four multiply-adds, and is read and written once.
FLOPS_PER_ENTRY, BYTES_PER_ENTRY = 8, 16


def triangle_entries(p: int) -> int:
    """The entries of Σ that one column visits: its lower triangle, with the rows padded."""
    return int(((np.arange(p) // LANES + 1) * LANES).sum())


def measure_sweeps(sizes: list[int], n: int, patience: float) -> list[dict[str, float]]:
    """A row for each p. Each figure is the best of about ``patience`` seconds of repeats."""
    rng = np.random.default_rng(0)
    with single_threaded_blas():
        square, product = rng.random((1000, 1000)), np.empty((1000, 1000))
        multiply = _best(lambda: np.matmul(square, square, out=product), 4 * patience)
        rates = {
            "flops_per_second": 2 * len(square) ** 3 / multiply,
            "draws_per_second": 10**5 / _best(lambda: _draw(10**5, rng), patience),
        }
        return [_measure_sweep(n, p, patience, rng) | rates for p in sizes]


def account(sweeps: list[dict[str, float]]) -> pd.DataFrame:
    """Break down the time of a sweep, in a table with a row for each p.

    All columns but ``seconds`` are shares of that time. ``arithmetic`` and ``memory`` are what the
    sweep would need at the core's peak rate of each, and ``limit`` is the larger. ``passes`` is
    what the vector loops take beyond the limit, ``random`` is for the random numbers, and ``call``
    is the overhead of calling the kernel.

    ``limit``, ``passes``, ``random``, ``call`` and ``rest`` sum to 1. ``passes`` and ``rest`` are
    differences of timings, so either can be negative.
    """
    rows = pd.DataFrame(sweeps).set_index("p")
    p, time = rows.index.to_numpy(), rows["seconds"]
    visits = p * rows["entries"]
    shares = pd.DataFrame({"seconds": time})
    shares["arithmetic"] = FLOPS_PER_ENTRY * visits / rows["flops_per_second"] / time
    shares["memory"] = BYTES_PER_ENTRY * visits / rows["bytes_per_second"] / time
    shares["limit"] = shares[["arithmetic", "memory"]].max(axis=1)
    shares["passes"] = rows["passes_seconds"] / time - shares["limit"]
    shares["random"] = p**2 / rows["draws_per_second"] / time
    shares["call"] = rows["call_seconds"] / time
    shares["rest"] = 1 - shares[["limit", "passes", "random", "call"]].sum(axis=1)
    return shares


def _measure_sweep(n: int, p: int, patience: float, rng: np.random.Generator) -> dict[str, float]:
    X, _ = hub_data(n, p)
    chain = GraphChain(np.corrcoef(X.T) * (n - 1), n - 1, Prior(), rng)
    entries, padded = triangle_entries(p), -(-p // LANES) * LANES
    matrix, vectors, line = (
        aligned_zeros(p, padded),
        aligned_zeros(4, padded),
        aligned_zeros(1, entries)[0],
    )
    vectors[:] = rng.random(vectors.shape)
    passes = max(10, 10**7 // entries)
    stream = _best(lambda: _stream(line, passes), patience)
    return {
        "p": p,
        "entries": entries,
        "call_seconds": _best(chain.compile, patience / 10),  # A call that updates no column.
        "seconds": _best(chain.sweep, patience),
        "passes_seconds": _best(lambda: _passes(matrix, vectors, passes), patience) * p / passes,
        "bytes_per_second": BYTES_PER_ENTRY * entries * passes / stream,
    }


def _best(function: Callable[[], Any], patience: float) -> float:
    """Return the shortest time of at least two calls, after one that compiles and fills caches."""
    function()
    times: list[float] = []
    spent = 0.0
    while len(times) < 2 or spent < patience:
        times.append(seconds(function, 1))
        spent += times[-1]
    return min(times)


@kernel
def _stream(line: np.ndarray, passes: int) -> None:
    """Read and write every entry of a vector several times, to measure the memory's bandwidth."""
    for _ in range(passes):
        for i in range(len(line)):
            line[i] += 1.0


@kernel
def _draw(count: int, rng: np.random.Generator) -> float:
    """Draw the normal and the uniform random number that a sweep needs for each entry of Ω."""
    total = 0.0
    for _ in range(count):
        total += rng.standard_normal() + rng.random()
    return total


@kernel
def _passes(matrix: np.ndarray, vectors: np.ndarray, passes: int) -> None:
    """Run only the two vector loops of a column's update, without the random draws between them."""
    pending, sigma, change, w = vectors[0], vectors[1], vectors[2], vectors[3]
    for _ in range(passes):
        for k in range(len(matrix)):
            width = (k // LANES + 1) * LANES
            up, down, delta, w_k = pending[k], sigma[k], change[k], 0.0
            for i in range(width):
                m = matrix[k, i] + up * pending[i] - down * sigma[i]
                matrix[k, i] = m
                w_k += m * change[i]
            for i in range(width):
                w[i] += matrix[k, i] * delta
            w[k] = w_k
