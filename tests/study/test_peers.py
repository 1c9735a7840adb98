"""The adapters give each rival a fair run. Most of these tests need the peers extra."""

import numpy as np
import pytest
from statsmodels.duration.survfunc import SurvfuncRight

from bkfpaper.study import METHODS, SCENARIOS, Replicate, Study
from bkfpaper.study.designs import contest
from bkfpaper.study.designs.stress import ar_precision, autoregression
from bkfpaper.study.methods import peers

needs_peers = pytest.mark.skipif(not peers.peers_installed(), reason="needs the peers extra")
pytestmark = pytest.mark.filterwarnings("ignore")


@needs_peers
@pytest.mark.parametrize("corrected", [True, False])
def test_hidimstats_knockoffs_have_the_right_covariance_only_when_corrected(corrected):
    """If the plain sampler comes right in a new version, the correction must go."""
    covariance = np.linalg.inv(ar_precision(0.7, 6))
    X = np.random.default_rng(0).multivariate_normal(np.zeros(6), covariance, 40_000)
    (knockoffs,) = peers.hidimstat_sampler(covariance, corrected).fit(X).sample(random_state=1)
    assert (np.abs(np.cov(knockoffs.T) - covariance).max() < 0.03) == corrected


@pytest.mark.parametrize(
    "method",
    [m if METHODS[m].probe else pytest.param(m, marks=needs_peers) for m in contest.RIVALS],
)
def test_a_rival_finds_plain_signals_and_repeats(method, monkeypatch):
    monkeypatch.setitem(SCENARIOS, "plain", autoregression(0.3, 30, 12, 1.0))
    study = Study("plain", q=0.25, preset="default", draws=40, warmup=20)
    first, again = (list(METHODS[method].run(Replicate(study))[0]) for _ in range(2))
    true = np.count_nonzero(study.data().beta[first])
    assert first == again and true >= 11 and len(first) <= 2 * true


def test_deviance_residuals_follow_from_the_risk_sets():
    rng = np.random.default_rng(0)
    times, event = rng.exponential(size=50).round(1), rng.random(50) < 0.7
    curve = SurvfuncRight(times, event)
    steps = curve.n_events / curve.n_risk
    hazard = np.array([steps[curve.surv_times <= time].sum() for time in times])
    excess = event - hazard
    expected = np.sign(excess) * np.sqrt(-2 * (excess + np.log(np.where(event, hazard, 1))))
    np.testing.assert_allclose(peers.deviance_residuals(times, event), expected, atol=1e-7)


def test_half_of_the_cells_have_many_signals():
    counts = [np.count_nonzero(s.data().beta) for s in contest.contest_studies().values()]
    assert 2 * sum(contest.MANY <= count <= 60 for count in counts) >= len(counts)
