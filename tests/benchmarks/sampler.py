"""The fast sampler against the reference, and against the size of the data."""

import tempfile

import numpy as np

import bkfpaper as bkf
from bkfpaper.model.covariates.graph import GraphChain
from bkfpaper.model.threads import single_threaded_blas
from bkfpaper.posterior.diagnostics import effective_size
from bkfpaper.reference import sample_reference, wang_sweep
from tests.benchmarks.measure import Line, hub_data, in_new_process, quiet_fit, seconds


def reference_seconds(function, repeats):
    """The reference gets the better of one BLAS thread and all of them."""
    with single_threaded_blas():
        single = seconds(function, repeats)
    return min(single, seconds(function, repeats))


def graph_sweep():
    X, _ = hub_data()
    scatter, prior, rng = np.cov(X.T) * 199, bkf.Prior(), np.random.default_rng(0)
    chain = GraphChain(scatter, 199, prior, rng)
    with single_threaded_blas():
        fast = seconds(lambda: [chain.sweep() for _ in range(20)]) / 20
    precision, graph = chain.precision.copy(), chain.graph.astype(bool)
    slow = reference_seconds(lambda: wang_sweep(precision, graph, scatter, 199, prior, rng), 3)
    detail = f"{fast * 1e3:.1f} ms against {slow * 1e3:.0f} ms"
    yield Line("Graph sweep at p = 240, speed-up", slow / fast, detail, at_least=30)


def whole_fit():
    X, y = hub_data()
    fit = quiet_fit(X, y)
    fast = seconds(lambda: quiet_fit(X, y))
    s = fit.s.to_numpy()
    slow = 320 * reference_seconds(lambda: sample_reference(X, y, s=s, iterations=50, burn_in=0), 1)
    detail = f"{fast:.2f} s against {slow:.0f} s (16,000 iterations, extrapolated from 50)"
    yield Line("Default fit at n = 200, p = 240, speed-up", slow / fast, detail, at_least=300)
    error = fit.summary().query("bound < 0.3")["bound_mcse"].max()
    yield Line("Its largest Monte Carlo error of a bound under 0.3", error, "", at_most=0.02)
    X, y = hub_data(n=2000)
    tall = seconds(lambda: quiet_fit(X, y, crossing=False))
    detail = f"{tall:.2f} s, with no crossing moves"
    yield Line("Ten times the rows, time ratio", tall / fast, detail, at_most=1.3)
    crossing = seconds(lambda: quiet_fit(X, y), 1)
    detail = f"{crossing:.1f} s against {tall:.2f} s"
    yield Line("Crossing moves at n = 2,000, time ratio", crossing / tall, detail, at_most=15)


def effective_draws():
    """Both samplers run the manuscript's model, and are judged on raw state indicators."""
    X, y = bkf.load_prostate()
    quiet_fit(X, y)
    runs = {}

    def rate(draws, time):
        original, knockoff = (np.array(c != 0, ndmin=3) for c in (draws.beta, draws.beta_tilde))
        return (
            effective_size(np.dstack([original, knockoff, original | knockoff]) * 1.0).min() / time
        )

    fast = seconds(lambda: runs.update(fast=quiet_fit(X, y, preset="manuscript").draws))
    slow = seconds(lambda: runs.update(slow=sample_reference(X, y, seed=0)), 1)
    fast, slow = rate(runs["fast"], fast), rate(runs["slow"], slow)
    what = "Prostate, worst indicator's effective draws a second, ratio"
    yield Line(what, fast / slow, f"{fast:.0f} against {slow:.2f}", at_least=100)


def memory():
    peak = in_new_process(
        "import resource, sys\n"
        "from tests.benchmarks.measure import hub_data, quiet_fit\n"
        "quiet_fit(*hub_data(500, 1000)).summary()\n"
        "unit = 1 if sys.platform == 'darwin' else 1024\n"
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9)"
    )
    yield Line("Default fit at n = 500, p = 1,000, peak GB", peak, "whole process", at_most=1)


def compile_time():
    with tempfile.TemporaryDirectory() as cache:
        first = in_new_process(
            "from tests.benchmarks.measure import bkf, quiet_fit, seconds\n"
            "print(seconds(lambda: quiet_fit(*bkf.load_prostate()), 1))",
            NUMBA_CACHE_DIR=cache,
        )
    yield Line("First call, with compilation, seconds", first, "empty cache", at_most=30)


BENCHMARKS = [graph_sweep, whole_fit, effective_draws, compile_time, memory]
