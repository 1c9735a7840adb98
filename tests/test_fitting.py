"""`fit` as a whole: options, reproducibility, progress, interrupts and a read-only install."""

import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest

import bkfpaper as bkf
from bkfpaper.model import threads
from bkfpaper.model.augmented import knockoff_law

pytestmark = pytest.mark.filterwarnings("ignore::bkfpaper.ConvergenceWarning")
QUICK = {"draws": 40, "warmup": 10, "progress": False, "seed": 1}
OMEGA = np.array([[1.0, 0.4, 0.0], [0.4, 1.5, -0.5], [0.0, -0.5, 2.0]])


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    X = rng.multivariate_normal(np.zeros(3), np.linalg.inv(OMEGA), 120) + [5, 0, -2]
    return X, 3 + 2 * X[:, 0] + rng.normal(size=120)


def test_the_seed_fixes_the_result_for_any_number_of_threads(data):
    serial, threaded = (bkf.fit(*data, **QUICK, n_jobs=n_jobs) for n_jobs in (1, 3))
    pd.testing.assert_frame_equal(serial.summary(), threaded.summary(), check_exact=True)
    pd.testing.assert_frame_equal(serial.precision, threaded.precision, check_exact=True)
    other = bkf.fit(*data, **QUICK | {"seed": 2})
    assert not np.array_equal(serial.draws.tau2, other.draws.tau2)


def test_an_unseeded_fit_records_a_seed_that_repeats_it(data):
    first = bkf.fit(*data, **QUICK | {"seed": None})
    again = bkf.fit(*data, **QUICK | {"seed": first.settings.seed})
    np.testing.assert_array_equal(first.draws.effect, again.draws.effect)


@pytest.mark.parametrize("preset", ["default", "manuscript"])
@pytest.mark.parametrize("s", ["maxent", "mvr", "sdp", "equicorrelated", [0.3, 0.0, 0.2]])
def test_every_preset_and_s_estimates_the_effects_and_the_precision(data, preset, s):
    fit = bkf.fit(*data, **QUICK, preset=preset, s=s)
    X, y = data
    least_squares = np.linalg.lstsq(X - X.mean(axis=0), y - y.mean())[0]
    assert fit.select() == [0]
    np.testing.assert_allclose(fit.summary()["effect"], least_squares, atol=0.15)
    np.testing.assert_allclose(fit.precision, np.linalg.inv(np.cov(X.T)), atol=0.3)


def test_a_known_precision_gives_the_graph_and_s_in_the_units_of_X(data):
    fit = bkf.fit(*data, **QUICK, precision=OMEGA)
    np.testing.assert_array_equal(fit.precision, OMEGA)
    np.testing.assert_array_equal(fit.edge_probability, [[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    np.testing.assert_allclose(fit.s, bkf.solve_s(np.linalg.inv(OMEGA)), rtol=1e-4)


def test_draws_need_not_be_a_multiple_of_anything(data):
    assert bkf.fit(*data, **QUICK | {"draws": 23}, chains=3).draws.bound.shape == (3, 23, 3)


def test_one_column_and_one_chain(data):
    fit = bkf.fit(data[0][:, :1], data[1], **QUICK, chains=1)
    assert fit.select() == [0]
    assert np.isfinite(fit.diagnostics().loc["tau2"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"preset": "paper"}, "'default', 'manuscript'"),
        ({"method": "mcmc"}, "method must be one of"),
        ({"s": "entropy"}, "'maxent', 'mvr', 'sdp'"),
        ({"s": [0.1, 0.1]}, "each of X's 3 columns"),
        ({"s": [0.1, -0.1, 0.1]}, "at least 0"),
        ({"s": [9, 9, 9]}, "s is too large"),
        ({"s": [1.5, 1, 0.5], "precision": OMEGA}, "s is too large"),
        ({"prior": {"a": 1}}, "must be a Prior"),
        ({"chains": 0}, "chains must be"),
        ({"draws": 2.5}, "draws must be"),
        ({"seed": -1}, "seed must be"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_a_bad_option_is_named(data, options, message):
    with pytest.raises(ValueError, match=message):
        bkf.fit(*data, **QUICK | options)


@pytest.mark.parametrize("change", [{"h": 0}, {"xi": 1}, {"v0": 2}, {"a": np.nan}, {"v2": 1}])
def test_a_bad_hyperparameter_is_named(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        bkf.Prior().replace(**change)


def test_asking_for_knockoffs_changes_nothing_else(data):
    plain, asked = bkf.fit(*data, **QUICK), bkf.fit(*data, **QUICK, knockoff_draws=45)
    assert plain.knockoffs.shape == (0, 120, 3)
    assert asked.knockoffs.shape == (45, 120, 3)
    np.testing.assert_array_equal(plain.draws.bound, asked.draws.bound)


def test_posterior_knockoffs_have_the_conditional_law_of_U(data):
    """Given the parameters, U has mean Aβ̃r/τ² and covariance A - Aβ̃β̃'A/τ²."""
    X, y = data[0][:12], np.random.default_rng(3).normal(size=12)
    options = {"chains": 1, "draws": 10_000, "knockoff_draws": 2000, "preset": "manuscript"}
    fit = bkf.fit(X, y, **QUICK | options, precision=OMEGA, prior=bkf.Prior(a=3, h=9))
    gamma, A = knockoff_law(OMEGA, fit.s.to_numpy())
    centred, whitened = X - X.mean(axis=0), []
    for i, knockoffs in enumerate(fit.knockoffs):
        at = 0, 5 * i + 4  # The last draw on each graph.
        pull, tau2 = A @ fit.draws.beta_tilde[at], fit.draws.tau2[at]
        residual = y - y.mean() - centred @ fit.draws.effect[at]
        error = knockoffs - X.mean(axis=0) - centred @ gamma - np.outer(residual, pull) / tau2
        root = np.linalg.cholesky(A - np.outer(pull, pull) / tau2)
        whitened.append(np.linalg.solve(root, (error[::2] - error[1::2]).T / np.sqrt(2)))
    np.testing.assert_allclose(np.cov(np.hstack(whitened)), np.eye(3), atol=0.05)


def test_an_error_in_one_chain_stops_the_others():
    started = threading.Event()

    def endless():
        while True:
            started.set()
            runner.tick(0)

    def failing():
        started.wait()
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError), threads.running(2, 2, False, "") as runner:
        runner.run([endless, failing])


ENDLESS = """
import bkfpaper as bkf
X, y = bkf.load_prostate()
bkf.fit(X, y, warmup=10**9, n_jobs=2)
"""


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_progress_shows_and_ctrl_c_ends_an_endless_fit():
    environment = {key: value for key, value in os.environ.items() if key != "TQDM_DISABLE"}
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS],
        stderr=subprocess.PIPE,
        env=environment,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        try:
            seen = b""
            while b"Sampling" not in seen and (more := child.stderr.read1()):
                seen += more
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=120)[1]
        finally:
            child.kill()
    assert b"Sampling" in seen


UNWRITABLE = """
import tempfile, numpy as np

def refuse(*args, **kwargs):  # How Numba finds out whether it may write; root always may.
    raise PermissionError

tempfile.TemporaryFile = refuse
from bkfpaper.model import threads
from bkfpaper.model.covariates.graph import GraphChain
from bkfpaper.model.prior import Prior

chain = GraphChain(10 * np.eye(2), 10, Prior(), np.random.default_rng(0))
with threads.running(1, 1, True, ""):
    chain.sweep()
print(chain.precision[0, 1] != 0)
"""


def test_with_nowhere_to_cache_it_compiles_and_says_so():
    environment = {key: value for key, value in os.environ.items() if key != "TQDM_DISABLE"}
    run = subprocess.run(
        [sys.executable, "-c", UNWRITABLE], capture_output=True, text=True, env=environment
    )
    assert run.stdout == "True\n", run.stderr
    assert run.stderr.count("Compiling") == 1
