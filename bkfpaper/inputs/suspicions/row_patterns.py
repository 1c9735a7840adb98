"""Numerical searches for the dependence between rows that `rows` reports."""

from typing import NamedTuple

import numpy as np

from bkfpaper.inputs.suspicions.patterns import rank_scores, spaced, standardised

_COLUMNS = 50  # The most columns whose autocorrelation is measured.
_FEWEST_ROWS = 20
_MOST_KEYS = 5
_NOTICED = 0.4  # The least autocorrelation that is reported.
# If the errors and a null covariate have lag-one autocorrelations a and b, the variance of the
# covariate's t statistic grows by (1 + ab)/(1 - ab). It doubles where ab is the first of these.
_WARNING, _DANGER = 1 / 3, 0.4


class Serial(NamedTuple):
    """Lag-one autocorrelations: the response's, and one that a quarter of the covariates reach."""

    response: float
    covariates: float
    weight: str  # Of the finding that they call for.


def serial_dependence(X: np.ndarray, y: np.ndarray, labels: list[np.ndarray]) -> Serial | None:
    """Measure how much each row resembles the one before, beyond what sorting explains.

    X has shape (n, p), y has shape (n,), and ``labels`` holds the codes of the other columns. The
    result is None if the rows look independent.
    """
    n = len(y)
    varying = np.flatnonzero(np.fmin.reduce(X[:1000], axis=0) < np.fmax.reduce(X[:1000], axis=0))
    if n < _FEWEST_ROWS or not len(varying):
        return None
    values = np.column_stack([y, X[:, varying[spaced(len(varying), _COLUMNS)]]])
    scores, least = rank_scores(values), max(_NOTICED, 2.5 / np.sqrt(n))
    if (r := _autocorrelations(scores))[1:].max() < least:
        return None
    # Under a steep trend, the ranks would hide how the values wander around it.
    scores = np.where(r > 0.9, standardised(values), scores)
    if not _are_trends(scores):
        scores = _without_sorting(scores, np.column_stack([X, *labels, y]))
    r = _autocorrelations(scores)
    response, ranked = r[0], np.sort(r[1:][scores[:, 1:].any(axis=0)])[::-1]
    if not len(ranked):
        return None
    several = ranked[min(max(1, len(ranked) // 4), len(ranked) - 1)]
    most = np.median(ranked) if len(ranked) >= 3 else 0
    if not scores[:, 0].any():  # The response is in order, so only the covariates can tell.
        response = _autocorrelations(rank_scores(y[:, None]))[0]
        weight = "danger" if most**2 >= _DANGER else "warning"
        return Serial(response, most, weight) if most >= least + 0.1 else None
    if response * several >= _DANGER and _errors_drift(scores[:, 0], scores[:, 1:]):
        return Serial(response, several, "danger")
    if max(response * several, most**2) >= _WARNING:
        return Serial(response, several, "warning")
    if min(response, ranked[0]) >= least + 0.1:  # Even one such covariate may be selected for it.
        weight = "warning" if response * ranked[0] >= 2 * _WARNING else "note"
        return Serial(response, ranked[0], weight)
    return Serial(response, several, "note") if min(response, several) >= least else None


def _errors_drift(y: np.ndarray, X: np.ndarray) -> bool:
    """Say whether a regression of y on X would have dependent errors. All columns are centred.

    They are harmless if a few covariates, such as yesterday's response, take up the dependence. A
    slow trend counts in any case, as any column that shares it would take it up.
    """
    lag, errors = max(len(y) // 10, 5), y
    if y[lag:] @ y[:-lag] > 0.3 * y @ y:
        return True
    for _ in range(3):  # Forward selection.
        best = X[:, np.argmax((errors @ X) ** 2 / ((X**2).sum(axis=0) + 1e-9))]
        unit = best / (np.linalg.norm(best) + 1e-300)
        errors, X = errors - unit * (unit @ errors), X - np.outer(unit, unit @ X)
    # In a short series, the regression itself takes up some of the errors' autocorrelation.
    return bool(_autocorrelations(errors[:, None])[0] > max(0.55 - 15 / len(y), 0.25))


def _autocorrelations(Z: np.ndarray) -> np.ndarray:
    """The lag-one autocorrelation of each centred column, or 0 if the column is zero."""
    return (Z[1:] * Z[:-1]).sum(axis=0) / np.maximum((Z**2).sum(axis=0), 1e-300)


def _reversals(X: np.ndarray) -> np.ndarray:
    """Count each column's steps against its usual direction. A sorted column has none."""
    steps = np.diff(X, axis=0)
    return np.minimum((steps > 0).sum(axis=0), (steps < 0).sum(axis=0))


def _are_trends(X: np.ndarray) -> bool:
    """Say whether half of the continuous columns go steadily one way, as sorting would not have it.

    Sorting puts a column exactly in order, and perhaps a function of it. In the other columns,
    about half of the steps are reversals.
    """
    n = len(X)
    counts = _reversals(X)[(np.diff(np.sort(X, axis=0), axis=0) > 0).sum(axis=0) > n / 2]
    steady = counts[counts <= n / 5]
    return len(steady) >= max(2 if steady.any() else 3, len(counts) / 2)


def _without_sorting(scores: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Regress the scores on smooth functions of the columns by which the table seems sorted.

    These keys are a few columns with few values, and at most one other. Each may have a few
    reversals, as a second key starts afresh at each new value of the first. A column that nothing
    is left of becomes zero.
    """
    n, candidates = len(scores), table[:, _reversals(table) <= len(table) // 25]
    keys = standardised(candidates[:, spaced(candidates.shape[1], 1000)])
    keys = keys[:, _autocorrelations(rank_scores(keys)) > _NOTICED]
    # A row number is in order whatever the table is sorted by. It explains only a straight trend.
    steps = np.abs(np.diff(keys, axis=0))
    counts_rows = (np.abs(steps / np.median(steps, axis=0) - 1) < 1e-6).mean(axis=0) > 0.9
    bases, has_measure = [np.ones((n, 1)), keys[:, counts_rows]], False
    for j in [j for j in np.argsort(_reversals(keys), kind="stable") if not counts_rows[j]][
        :_MOST_KEYS
    ]:
        codes = np.unique(keys[:, j], return_inverse=True)[1]
        is_measure = codes.max() > min(n / 8, 50)
        if is_measure and has_measure:
            continue
        has_measure |= is_measure
        # Piecewise linear functions of the key. With a knot at each value, they are indicators.
        pieces = np.clip(n // 40, 1, 10) if is_measure else codes.max()
        distances = np.abs(codes[:, None] * pieces / codes.max() - np.arange(pieces + 1))
        bases += [keys[:, [j]], np.maximum(1 - distances, 0)]
    basis = np.hstack(bases)
    rest = scores - basis @ np.linalg.lstsq(basis, scores, rcond=1e-8)[0]
    return rest * (rest.var(axis=0) > 1e-8)


def components(Z: np.ndarray) -> np.ndarray:
    """Return the leading principal components of `rank_scores`, each with variance 1.

    Z has shape (n, p), and the result (n, k) with k at most p. Columns that all follow one trend or
    one grouping give one component, so they count as one piece of evidence.
    """
    variances, axes = np.linalg.eigh(Z.T @ Z / len(Z))
    leading = np.arange(len(variances))[::-1] < 3
    kept = (variances > 0.3) | (leading & (variances > 1e-6))
    return Z @ axes[:, kept] / np.sqrt(variances[kept])


def comes_in_runs(Z: np.ndarray) -> bool:
    """Say whether the rows come in runs of similar ones, as a subject's visits do.

    Z is the result of `components`. Adjacent rows must be much closer than rows some way apart,
    which rules out a table that is merely sorted. There must also be several large jumps between
    adjacent rows, which rules out a smooth time series.
    """
    n, p = Z.shape
    if n < 20 or p < 3:
        return False
    lag = min(n // 8, 50)
    steps = np.diff(Z, axis=0) ** 2 / 2
    near, far = steps.mean(axis=0), ((Z[lag:] - Z[:-lag]) ** 2 / 2).mean(axis=0)
    jumps = (steps.mean(axis=1) > 0.6).sum()
    return bool(np.median(far - near) > max(0.3, 3 / np.sqrt(n)) and jumps >= max(4, n / 200))


def has_twins(Z: np.ndarray) -> bool:
    """Say whether most rows have a near duplicate anywhere in the table.

    Z is the result of `components`. For up to 100 rows, the squared distance to the nearest row is
    compared with that to the twentieth nearest, or to a nearer one in a small table.
    """
    n, p = Z.shape
    if n < 40 or p < 7:  # in few dimensions, chance alone gives close neighbours
        return False
    lengths, rows = (Z**2).sum(axis=1), spaced(n, 100)
    distances = np.sort(lengths[rows, None] + lengths - 2 * Z[rows] @ Z.T, axis=1)
    return bool(np.median(distances[:, 1] / (distances[:, min(20, n // 4)] + 1e-9)) < 0.25)


def share_between(Z: np.ndarray, groups: np.ndarray) -> float:
    """Return the share of variance that lies between groups, as a median over Z's columns.

    Z has shape (n, k) and standardised columns. ``groups`` has shape (n,) and counts from 0.
    """
    sizes = np.bincount(groups)
    if not Z.size or len(sizes) >= len(Z):
        return 0.0
    sums = np.array([np.bincount(groups, column) for column in Z.T])
    within = (Z**2).sum(axis=0) - (sums**2 / np.maximum(sizes, 1)).sum(axis=1)
    return float(1 - np.median(within) / (len(Z) - np.count_nonzero(sizes)))


def jumps_between(Z: np.ndarray, groups: np.ndarray) -> bool:
    """Say whether adjacent rows differ much more where the group changes than elsewhere."""
    steps, changes = (np.diff(Z, axis=0) ** 2).sum(axis=1), np.diff(groups) != 0
    return bool(changes.all() or steps[changes].mean() > 1.5 * steps[~changes].mean())
