import numpy as np
import pytest
from scipy import stats

from bkfpaper.inputs.assumptions import judge_residuals, multivariate_shapiro


def count_warnings(samples):
    return sum(judge_residuals(sample) is not None for sample in samples)


@pytest.mark.parametrize("n", [5, 20, 50, 100, 200, 2000])
def test_gaussian_residuals_rarely_warn(n):
    assert count_warnings(np.random.default_rng(n).normal(size=(1000, n))) <= 5


@pytest.mark.parametrize(
    ("used", "remedy"),
    [(None, {"transform": "y"}), ("X", {"transform": "both"}), ("y", {}), ("both", {})],
)
def test_skewed_residuals_name_the_transform_that_is_not_yet_used(used, remedy):
    found = judge_residuals(-np.random.default_rng(0).exponential(size=200), used)
    assert "skewed" in found and found.remedy == remedy
    assert ("transform=" in found) == bool(remedy)


def test_heavy_tailed_residuals_name_transform():
    half = np.random.default_rng(0).standard_t(2, size=150)
    found = judge_residuals(np.r_[half, -half])
    assert "heavy-tailed" in found and "transform='y'" in found


def test_mild_or_absent_noise_does_not_warn():
    assert count_warnings([np.random.default_rng(0).gamma(30, size=50_000), np.zeros(9)]) == 0


def test_one_column_gives_the_shapiro_wilk_test():
    x = np.random.default_rng(0).gamma(8, size=80)
    assert multivariate_shapiro(x[:, None]) == pytest.approx(tuple(stats.shapiro(x)), rel=1e-5)


def test_shapiro_pvalues_are_uniform_on_correlated_gaussian_data():
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(1000, 73, 4)) @ rng.normal(size=(4, 4))
    pvalues = np.array([multivariate_shapiro(X).pvalue for X in samples])
    assert np.mean(pvalues < 0.05) == pytest.approx(0.05, abs=0.02)
    assert stats.kstest(pvalues, "uniform").statistic < 0.06


def test_shapiro_sees_past_normal_margins():
    rng = np.random.default_rng(0)
    x = rng.normal(size=300)
    X = np.c_[x, np.where(rng.random(300) < 0.9, x, -x)]
    assert multivariate_shapiro(X).pvalue < 1e-6


@pytest.mark.parametrize(
    ("X", "message"),
    [(np.eye(5), "12 to 5,000"), (np.ones((20, 2)), "singular"), ([[np.nan]] * 20, "missing")],
)
def test_shapiro_refuses_what_it_cannot_test(X, message):
    with pytest.raises(ValueError, match=message):
        multivariate_shapiro(X)
