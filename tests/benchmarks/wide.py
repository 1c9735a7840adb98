"""Thousands of columns: against knockpy, against fewer columns, and on two cores."""

import cProfile
import pstats
from functools import partial

import numpy as np
from joblib import cpu_count

from bkfbook.performance.timing import measure_fit
from bkfpaper.model.augmented import observed_design
from bkfpaper.model.chains import ResponseChain
from bkfpaper.model.covariates.blocks import BlockChain
from bkfpaper.model.sampler import _pool
from bkfpaper.preparation import prepare
from bkfpaper.study.designs.wide import real_matrix
from bkfpaper.study.methods.peers import peers_installed
from tests.benchmarks.measure import Line, quiet_fit, seconds

# None of these calls another, so their times add up.
PARTS = {
    "checks and pairs": prepare,
    "making blocks": BlockChain.__init__,
    "graph sweeps": BlockChain.sweep,
    "solving for s": BlockChain.choose_s,
    "knockoff laws": BlockChain.law,
    "knockoff draws": observed_design,
    "response chains": ResponseChain.advance,
    "pooling the draws": _pool,
}


def expression(p):
    """The first p genes of the cancer cell lines, with three signals. The kernels get loaded."""
    X, rng = real_matrix("cell_lines")[:, :p], np.random.default_rng(0)
    X = (X - X.mean(axis=0)) / X.std(axis=0, ddof=1)
    y = X[:, rng.permutation(p)[:3]].sum(axis=1) + rng.standard_normal(len(X))
    quiet_fit(X, y, draws=20, warmup=1, chains=2)
    return X, y


def wide_against_knockpy(p=4000):
    if not peers_installed():
        yield "The wide comparison with knockpy is skipped: it needs the peers extra."
        return
    from knockpy import KnockoffFilter

    X, y = expression(p)
    draws = len(quiet_fit(X, y).knockoff_statistics())
    ours = seconds(partial(quiet_fit, X, y), 2)
    theirs = seconds(lambda: KnockoffFilter(ksampler="gaussian").forward(X=X, y=y), 1)
    size = f"{len(X)} x {p:,}"
    detail = f"{ours:.1f} s against {theirs:.0f} s for its default lasso filter, with one draw"
    yield Line(f"Default fit at {size}, speed-up over knockpy", theirs / ours, detail, at_least=15)
    yield Line(f"Default fit at {size}, draws of knockoffs", draws, "", at_least=30)


def wide_growth(n=200, p=2000):
    (short, small), (long, large) = _costs(n, p), _costs(n, 10 * p)
    what = f"{n} x {10 * p:,} over {n} x {p:,}"
    yield Line(f"{what}, time ratio", long / short, f"{long:.1f} s and {short:.1f} s", at_most=12)
    detail = f"{large:.2f} GB and {small:.2f} GB, whole process"
    yield Line(f"{what}, peak memory ratio", large / small, detail, at_most=12)


def wide_memory(n=200, p=50_000):
    time, peak = _costs(n, p)
    yield Line(
        f"Default fit at {n} x {p:,}, peak GB", peak, f"whole process, {time:.0f} s", at_most=4
    )


def wide_cores(p=4000):
    if cpu_count() < 2:
        yield "The wide fit on two cores is skipped: this machine has one."
        return
    X, y = expression(p)
    one, two = (seconds(partial(quiet_fit, X, y, n_jobs=jobs), 2) for jobs in (1, 2))
    what = f"Default fit at {len(X)} x {p:,}, two cores over one"
    yield Line(what, one / two, f"{two:.1f} s against {one:.1f} s", at_least=1.7)


def wide_profile(p=4000):
    X, y = expression(p)
    with cProfile.Profile() as profile:
        quiet_fit(X, y, n_jobs=1)
    stats = pstats.Stats(profile)

    def share(function):
        code = function.__code__
        return stats.stats[code.co_filename, code.co_firstlineno, code.co_name][3] / stats.total_tt

    parts = {name: share(function) for name, function in PARTS.items()}
    detail = ", ".join(f"{name} {parts[name]:.0%}" for name in sorted(parts, key=parts.get)[::-1])
    what = f"Default fit at {len(X)} x {p:,}, share of time explained"
    yield Line(what, sum(parts.values()), detail, at_least=0.9)


def _costs(n, p):
    """A default fit's seconds and peak GB, in a process of its own."""
    costs = measure_fit("averaged", n, p, extrapolated=False)
    time = sum(costs[f"{phase}_seconds"] for phase in ("warmup", "drawing", "other"))
    return time, costs["peak_bytes"] / 1e9


BENCHMARKS = [wide_against_knockpy, wide_growth, wide_memory, wide_cores, wide_profile]
