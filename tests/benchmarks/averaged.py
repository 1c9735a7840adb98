"""A sweep of the averaged method, against knockpy's sampler."""

import numpy as np

import bkfpaper as bkf
from bkfpaper.model.augmented import KnockoffLaw, knockoff_law, observed_design
from bkfpaper.model.covariates.known import KnownGraph
from bkfpaper.model.methods import averaged_chain
from bkfpaper.model.problem import make_problem
from bkfpaper.preparation import prepare
from bkfpaper.study.designs.scenarios import hub_precision
from bkfpaper.study.methods.peers import peers_installed
from tests.benchmarks.measure import Line, hub_data, seconds


def against_knockpy():
    if not peers_installed():
        yield "The comparison with knockpy is skipped: it needs the peers extra."
        return
    from knockpy import mlr

    X, y = hub_data()
    problem, rng = make_problem(prepare(X, y), True), np.random.default_rng(0)
    precision = hub_precision()
    law = knockoff_law(precision, bkf.solve_s(np.linalg.inv(precision)))
    layer = observed_design(problem.covariates, KnockoffLaw(*law, KnownGraph(precision).graph), rng)
    chain = averaged_chain(problem, bkf.Prior(), rng)
    ours = seconds(lambda: chain.advance(layer, 0, 1, 2000)) / 2000
    originals, knockoffs = np.hsplit(layer.rows(np.arange(len(X))).T.copy(), 2)

    def their_sweeps(count):
        sampler = mlr.MLR_Spikeslab(n_iter=count, chains=1, burn_prop=0.0)
        sampler.compute_W = lambda: None  # Time the sampler alone.
        return seconds(
            lambda: sampler.fit(
                originals, knockoffs, y, None, n_iter=count, chains=1, burn_prop=0.0
            )
        )

    theirs = (their_sweeps(2200) - their_sweeps(200)) / 2000
    detail = f"{ours * 1e6:.1f} µs against {theirs * 1e6:.0f} µs"
    yield Line("Averaged sweep, speed-up over knockpy's MLR", theirs / ours, detail, at_least=10)


BENCHMARKS = [against_knockpy]
