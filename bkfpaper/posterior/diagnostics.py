"""Convergence diagnostics and Monte Carlo error. Every array is (chain, draw, quantity)."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import label, named, warn
from bkfpaper.inputs.findings import Finding, warning
from bkfpaper.model.draws import Draws

_AXES = {"chain_axis": 0, "draw_axis": 1}
_CHUNK_CELLS = 2**18
# Chains disagree about a bound if its R-hat, and the range of its means over half-chains, both
# pass these. R-hat alone would flag bounds that differ only in the tenth decimal place.
_R_HAT_LIMIT = 1.1
_RANGE_LIMIT = 0.2
# A close call is routine, unless a bound that it concerns has a Monte Carlo error above this.
_LARGE_ERROR = 0.1
# A chain that barely moves has almost no variance, which makes R-hat and z huge. Tables cap them.
R_HAT_CAP, Z_CAP = 10.0, 99.0


class ConvergenceWarning(UserWarning):
    """Monte Carlo error may have changed the result; a longer run will help."""


def effective_size(values: np.ndarray) -> np.ndarray:
    """The effective sample size for the mean (Vehtari et al., 2021).

    It is ArviZ's, but for many quantities at once: ArviZ takes them in turn, which for 100,000
    variables is a minute's work.
    """
    chains, length, count = values.shape
    if length < 4:
        return np.full(count, np.nan)
    step = max(_CHUNK_CELLS // (chains * length), 1)
    parts = (values[:, :, start : start + step] for start in range(0, count, step))
    return np.concatenate([_effective_size(_halves(_unit_spread(part))) for part in parts])


def _effective_size(halves: np.ndarray) -> np.ndarray:
    """The effective sample size of each quantity, from chains that are already split in half.

    It is the number of draws divided by the integrated autocorrelation time. Following Geyer
    (1992), the autocorrelations are summed in pairs for as long as the pairs are positive.
    """
    chains, n, count = halves.shape
    means = halves.mean(axis=1, keepdims=True)
    power = (np.abs(np.fft.rfft(halves - means, 2 * n, axis=1)) ** 2).mean(axis=0)
    covariance = np.fft.irfft(power, axis=0)[:n] / n
    total = covariance[0] + means[:, 0].var(axis=0, ddof=1)
    rho = 1 - (covariance[0] * n / (n - 1) - covariance) / np.where(total > 0, total, 1)
    rho[0] = 1
    lags = 2 * max((n - 1) // 2, 1)
    pairs = rho[0:lags:2] + rho[1:lags:2]
    kept = np.logical_and.accumulate(pairs > 0)
    kept[-1] = False
    end, each = kept.sum(axis=0), np.arange(count)
    last = np.where(pairs[end, each] >= 0, rho[2 * end, each], rho[2 * end, each].clip(0))
    time = 2 * (np.minimum.accumulate(pairs) * kept).sum(axis=0) - 1 + last
    return chains * n / np.where(total == 0, 1, time.clip(1 / np.log10(chains * n)))


def monte_carlo_error(values: np.ndarray) -> np.ndarray:
    """The standard error of the mean: the standard deviation over the root of the ESS."""
    return values.std(axis=(0, 1), ddof=1) / np.sqrt(effective_size(values))


def r_hat(values: np.ndarray) -> np.ndarray:
    """Rank-normalised split R-hat (Vehtari et al., 2021); NaN for a constant."""
    from arviz_stats.base import array_stats

    if len(values) == 1:  # ArviZ wants two chains, so compare the halves of the one.
        values = _halves(values)
    with np.errstate(invalid="ignore", divide="ignore"):
        result = array_stats.rhat(values, **_AXES)
    # Chains that stand still in different places can give 0/0.
    stuck = np.isnan(result) & (np.ptp(values, axis=(0, 1)) > 0) & (values.shape[1] >= 4)
    return np.where(stuck, np.inf, result)


def geweke_z(values: np.ndarray) -> np.ndarray:
    """Geweke's (1992) z for the first 10% of the draws against the last 50%; NaN for a constant.

    Each part pools the chains, and the variance of its mean allows for autocorrelation.
    """
    length = values.shape[1]
    first, last = values[:, : max(length // 10, 4)], values[:, length // 2 :]
    error = np.hypot(monte_carlo_error(first), monte_carlo_error(last))
    difference = first.mean(axis=(0, 1)) - last.mean(axis=(0, 1))
    varies = np.ptp(values, axis=(0, 1)) > 0
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(varies, difference / error, np.nan)


def diagnostics_table(
    draws: Draws, names: Sequence[Hashable], only: Sequence[int] | None = None
) -> pd.DataFrame:
    """A row for each variable's bound (or ``only`` some), then σ², τ², size and edge count."""
    scalars, bound = ("sigma2", "tau2", "size", "edges"), draws.bound
    if only is not None:
        bound, names = bound[:, :, only], [names[j] for j in only]
    values = np.dstack([bound, *(getattr(draws, name) for name in scalars)])
    labels = [f"({name})" if name in names else name for name in scalars]
    size = effective_size(values)
    columns = {
        "r_hat": np.minimum(r_hat(values), R_HAT_CAP),
        "ess": size,
        "geweke_z": np.clip(geweke_z(values), -Z_CAP, Z_CAP),
        "mcse": values.std(axis=(0, 1), ddof=1) / np.sqrt(size),
    }
    return pd.DataFrame(columns, index=pd.Index([*names, *labels], tupleize_cols=False))


def chain_gap(values: np.ndarray) -> np.ndarray:
    """For each quantity, the largest mean of a half-chain minus the smallest.

    It is NaN if the chains are too short to halve.
    """
    if values.shape[1] < 2:
        return np.full(values.shape[2], np.nan)
    return np.ptp(_halves(values).mean(axis=1), axis=0)


def disagreements(bound: np.ndarray) -> dict[int, float]:
    """Find the bounds on which the chains disagree.

    The result maps each such variable's position to its `chain_gap`, with the largest first.
    """
    if bound.shape[1] < 8:  # Too few to split and compare.
        return {}
    gap = chain_gap(bound)
    suspect = np.flatnonzero(gap > _RANGE_LIMIT)
    if len(suspect) == 0:
        return {}
    found = suspect[r_hat(bound[:, :, suspect]) > _R_HAT_LIMIT]
    return {int(j): float(gap[j]) for j in found[np.argsort(-gap[found], kind="stable")]}


def describe_disagreement(
    gaps: dict[int, float], names: Sequence[Hashable], method: str
) -> Finding:
    """The warning about the gaps that `disagreements` found."""
    which, is_latent = [names[j] for j in gaps], method == "latent"
    return warning(
        "disagreement",
        f"The chains disagree about {named(which, 3)}: their estimates of a bound differ by up to "
        f"{max(gaps.values()):.2f}.",
        "Raise {warmup} and {draws}" + (", or use {method}." if is_latent else "."),
        which,
        {"method": "averaged"} if is_latent else {},
    )


def warn_on_disagreement(
    bound: np.ndarray, names: Sequence[Hashable], method: str = "latent"
) -> None:
    """Warn if the chains, or their halves, give different estimates of any bound."""
    if gaps := disagreements(bound):
        warn(describe_disagreement(gaps, names, method), ConvergenceWarning)


def close_call(
    bound: np.ndarray, selected: int, cut: float, names: Sequence[Hashable], draws: int
) -> Finding | None:
    """Report it if two standard errors could move a variable across the cut on the running BFDR.

    That happens if the last variable in or the first one out changes side, or they change places.
    It is a note, or a warning if the fit's ``draws`` leave such a variable's bound very uncertain.
    """
    order = np.argsort(bound.mean(axis=(0, 1)), kind="stable")
    edge = [k for k in (selected - 1, selected) if 0 <= k < len(order)]
    margins = [bound[:, :, order[: k + 1]].mean(axis=2) - cut for k in edge]
    concerns = [[k] for k in edge]
    if len(edge) == 2:
        margins.append(bound[:, :, order[selected]] - bound[:, :, order[selected - 1]])
        concerns.append(edge)
    values = np.dstack(margins)
    close = np.abs(values.mean(axis=(0, 1))) < 2 * monte_carlo_error(values)
    ranks = sorted({k for ks, near in zip(concerns, close, strict=True) if near for k in ks})
    if not ranks or cut == 0:
        return None
    which = [names[j] for j in order[ranks]]
    return Finding(
        "warning" if monte_carlo_error(bound[:, :, order[ranks]]).max() > _LARGE_ERROR else "note",
        "close_call",
        f"The selection of {' and '.join(map(label, which))} is within Monte Carlo error of the "
        "cut, so another seed could change it.",
        "To halve the error, use {draws}.",
        which,
        {"draws": 4 * draws},
    )


def _halves(values: np.ndarray) -> np.ndarray:
    """Split each chain in two, which gives twice as many chains of half the length."""
    half = values.shape[1] // 2
    return np.concatenate([values[:, :half], values[:, -half:]])


def _unit_spread(values: np.ndarray) -> np.ndarray:
    """Rescale each quantity to [0, 1], so that squares of tiny probabilities do not underflow."""
    spread = np.ptp(values, axis=(0, 1))
    return (values - values.min(axis=(0, 1))) / np.where(spread > 0, spread, 1)
