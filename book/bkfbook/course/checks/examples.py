"""The checks that compare a function's results with known ones, on a few examples each.

Where they can, the examples are built from their answers, so that this file solves few exercises.
Each hint comes with a function that makes the mistake which the hint describes.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import stats

from bkfbook.course.checks.compare import Answer, Example, Hints, expect

Examples = Iterator[Example]
CHECKS: dict[str, Callable[..., None]] = {}
_ROUNDS = 3  # of examples that may be shown, and then as many that are not


def _exercise(name: str, hints: Hints) -> Callable[[Callable[[Generator], Examples]], None]:
    def register(examples: Callable[[Generator], Examples]) -> None:
        def check(answer: Answer) -> None:
            rng = np.random.default_rng(0)
            shown, hidden = ([e for _ in range(_ROUNDS) for e in examples(rng)] for _ in range(2))
            expect(answer, shown, hidden, hints)

        CHECKS[name] = check

    return register


def _with_correlations(rng: Generator, y: np.ndarray, r: np.ndarray) -> np.ndarray:
    """Columns, in assorted units, whose sample correlations with y are exactly r."""
    basis = np.linalg.qr(np.c_[np.ones(len(y)), y, rng.normal(size=(len(y), len(r)))]).Q
    along = basis[:, [1]] * np.sign(basis[:, 1] @ y)
    return (along * r + basis[:, 2:] * np.sqrt(1 - r**2)) * rng.uniform(5, 20, len(r)) + 3


def _covariance(rng: Generator, p: int) -> np.ndarray:
    return np.cov(rng.normal(size=(p, 3 * p)) * rng.uniform(1, 3, (p, 1)))


def _table(rng: Generator) -> pd.DataFrame:
    return pd.DataFrame(rng.normal(size=(80, 5)) + [0, 3, -2, 1, 5], columns=list("edcab"))


@_exercise(
    "1.1",
    {
        "This is the share of small p-values. Find each row's FDP.": lambda right, P, level: (
            np.mean(level > P)
        ),
        "An experiment is a row, not a column.": lambda right, P, level: np.mean(
            P.min(axis=0) < level
        ),
    },
)
def _null_fdr(rng: Generator) -> Examples:
    level, hits = rng.uniform(0.01, 0.1), rng.integers(2, 9)
    P = rng.uniform(level + 0.01, 1, (10, 4))
    P[:hits, 1] = P[: hits // 2, 2 : 2 + hits % 3] = level / 2
    yield (rng.permutation(P), level), hits / 10


@_exercise(
    "1.2",
    {
        "Leave out the margins that are exactly zero.": lambda right, W, signal: np.mean(
            W[~signal] > 0
        ),
        "Leave out the signals.": lambda right, W, signal: np.mean(W[W != 0] > 0),
        "Leave out the signals, and the margins that are exactly zero.": lambda right, W, signal: (
            np.mean(W > 0)
        ),
    },
)
def _null_wins(rng: Generator) -> Examples:
    wins, losses = rng.integers(3, 20, 2)
    W = np.r_[np.ones(wins), -np.ones(losses), np.zeros(7), 1, 1, 1, 1, -1]
    signal, order = np.arange(len(W)) >= len(W) - 5, rng.permutation(len(W))
    yield (W[order] * rng.uniform(0.01, 1, len(W)), signal[order]), wins / (wins + losses)


@_exercise(
    "1.3",
    {
        "A negative correlation is as strong as a positive one.": lambda right, X, controls, y: (
            np.corrcoef(y, X.T)[0, 1:] - np.corrcoef(y, controls.T)[0, 1:]
        ),
        "Subtract the control's from the variable's, not the other way round.": lambda right, *_: (
            -right
        ),
    },
)
def _crude(rng: Generator) -> Examples:
    y, sizes = rng.normal(2, 3, 300), rng.uniform(0, 0.9, (2, 60))
    X, controls = (_with_correlations(rng, y, r * rng.choice([-1, 1], 60)) for r in sizes)
    yield (X, controls, y), sizes[0] - sizes[1]


@_exercise(
    "1.4",
    {
        "A negative margin exactly on the line counts as a loss.": lambda right, w, offset: min(
            (offset + sum(w < -t)) / sum(w >= t) for t in w[w > 0]
        ),
        "Use the argument `offset`, which is not always 1.": lambda right, w, offset: min(
            (1 + sum(w <= -t)) / sum(w >= t) for t in w[w > 0]
        ),
    },
)
def _smallest_q(rng: Generator) -> Examples:
    for signs, offset, wanted in [
        ("+++++-+--0", 1, 1 / 5),
        ("++-+++++-+-00", 1, 2 / 7),
        ("-++++++-+0", 0, 1 / 6),
        ("-+-+++++++", 1, 3 / 8),
        ("+++--+", 0, 0.0),
    ]:
        sizes = np.sort(rng.uniform(0.1, 2, len(signs)))[::-1]
        w = sizes * [{"+": 1, "-": -1, "0": 0}[sign] for sign in signs]
        yield (rng.permutation(w), offset), wanted
    yield (np.array([3.0, 2, 1, 1, 1, -1]), 1), 2 / 5
    wins = rng.integers(11, 40)
    yield (np.r_[rng.uniform(1, 2, wins), -0.5], 1), 1 / wins


@_exercise(
    "1.5",
    {
        "Two lists of the same length can still differ.": lambda right, chosen: (
            len(set(chosen.sum(axis=1))),
            right[1],
        ),
        "Count the variables that are in every list, not in any list.": lambda right, chosen: (
            right[0],
            chosen.any(axis=0).sum(),
        ),
    },
)
def _agreement(rng: Generator) -> Examples:
    count = rng.integers(4, 9)
    chosen = np.eye(12, dtype=bool)[np.r_[np.arange(count), rng.integers(count, size=20)]]
    chosen[:, count + 1 :] = True
    yield (chosen,), (count, 11 - count)


@_exercise(
    "2.1",
    {
        "If the variable is in, both slab and noise add variance.": lambda right, b, se, v: (
            stats.norm.pdf(b, 0, np.sqrt(v)) / stats.norm.pdf(b, 0, se)
        ),
        "The ratio is upside down. The slab goes on top.": lambda right, *_: 1 / right,
        "Return the factor itself, not its logarithm.": lambda right, *_: np.log(right),
    },
)
def _bayes_factor(rng: Generator) -> Examples:
    z, se, ratio = rng.uniform(-3, 3), rng.uniform(0.05, 0.5), rng.uniform(0.5, 20)
    yield (z * se, se, ratio * se**2), np.exp(z**2 / 2 / (1 + 1 / ratio)) / np.sqrt(1 + ratio)


@_exercise(
    "2.2",
    {
        "Use `select`. Its list can hold a `p_null` above q.": lambda right, p_null, real, q: tuple(
            x[p_null <= q].sum() / max(1, sum(p_null <= q)) for x in (p_null, ~real)
        ),
        "Both rates are 0 if the list is empty.": lambda right, *_: (
            right if any(right) else (np.nan, np.nan)
        ),
    },
)
def _both_rates(rng: Generator) -> Examples:
    small, order = rng.uniform(0, 0.01), rng.permutation(7)
    p_null = np.array([small, 0.02, 0.04, 0.25, 0.6, 0.9, 0.95])[order]
    real = np.array([1, 1, 1, 0, 0, 1, 0], bool)[order]
    yield (p_null, real, 0.1), ((small + 0.31) / 4, 1 / 4)
    yield (p_null, real, 0.2), ((small + 0.91) / 5, 2 / 5)
    yield (p_null / 2 + 0.3, real, 0.1), (0.0, 0.0)


@_exercise(
    "2.3",
    {
        "A model with two members counts only once.": lambda right, weight, models, members: (
            weight @ models[:, members].sum(axis=1)
        ),
        "One member in the model is enough.": lambda right, weight, models, members: (
            weight @ models[:, members].all(axis=1)
        ),
    },
)
def _at_least_one(rng: Generator) -> Examples:
    models, chance = np.array(list(product([False, True], repeat=8))), rng.uniform(0.1, 0.7, 8)
    weight = np.where(models, chance, 1 - chance).prod(axis=1)
    for members in ([0, 1], [2, 4, 7]):
        yield (weight, models, members), 1 - np.prod(1 - chance[members])


@_exercise(
    "2.4",
    {
        "The slopes have the wrong sign.": lambda right, *_: (-right[0], right[1]),
        "Give a slope for each of the other variables only.": lambda right, Omega, j: (
            np.insert(right[0], j, -1),
            right[1],
        ),
        "That is the residual precision. Return the variance.": lambda right, *_: (
            right[0],
            1 / right[1],
        ),
    },
)
def _regression(rng: Generator) -> Examples:
    Sigma, j = _covariance(rng, 8), int(rng.integers(8))
    rest = np.arange(8) != j
    slopes = np.linalg.solve(Sigma[np.ix_(rest, rest)], Sigma[rest, j])
    yield (np.linalg.inv(Sigma), j), (slopes, Sigma[j, j] - slopes @ Sigma[rest, j])


@_exercise(
    "2.5",
    {
        "Each edge is in the matrix twice.": lambda right, *_: (2 * right[0], 2 * right[1]),
        "Return the missed edges first.": lambda right, *_: right[::-1],
    },
)
def _edge_errors(rng: Generator) -> Examples:
    missed, invented = rng.choice(np.arange(1, 8), 2, replace=False)
    kind = np.zeros((8, 8), int)
    kinds = np.repeat([1, 2, 3, 0], [missed, invented, 5, 23 - missed - invented])
    kind[np.triu_indices(8, 1)] = rng.permutation(kinds)
    kind += kind.T + np.eye(8, dtype=int)
    yield (kind >= 2, kind % 2 == 1), (missed, invented)


@_exercise(
    "4.1",
    {
        "A marker's range is its largest bound less its smallest.": lambda right, bounds: (
            bounds.max(axis=1).idxmax(),
            bounds.max(axis=None),
        ),
        "A marker is a row, not a column.": lambda right, bounds: (
            np.ptp(bounds.values, axis=0).argmax(),
            np.ptp(bounds.values, axis=0).max(),
        ),
    },
)
def _least_steady(rng: Generator) -> Examples:
    ranges = rng.permutation([0.01, 0.1, 0.2, 0.25, 0.3]) * rng.uniform(0.5, 1)
    values = np.outer(ranges, [0.3, 0, 1, 0.6]) + (0.9 - 2 * ranges)[:, None]
    names = ["m3", "m0", "m7", "m1", "m9"]
    yield (pd.DataFrame(values, names),), (names[ranges.argmax()], ranges.max())


@_exercise(
    "4.2",
    {
        "The FDR must also be at most q at every level below the cut.": lambda right, fdr, q: max(
            fdr.index[fdr.max(axis=1) <= q], default=0
        ),
        "Every pattern must be at most q, and not only their mean.": lambda right, fdr, q: max(
            fdr.index[fdr.mean(axis=1).cummax() <= q], default=0
        ),
    },
)
def _calibrated_cut(rng: Generator) -> Examples:
    levels, q = np.arange(1, 11) / 40, rng.uniform(0.05, 0.2)
    for first in (0, rng.integers(2, 8), 10):
        fdr = rng.uniform(0, q / 2, (10, 3))
        fdr[first : first + 1, rng.integers(3)] = (1.2 if first else 4) * q
        yield (pd.DataFrame(fdr, levels, ["none", "few", "many"]), q), first / 40


@_exercise(
    "4.3",
    {
        "Drop the second column.": lambda right, X, first, second: right.join(X[second]),
        "Take the mean of the two columns, not their sum.": lambda right, X, first, second: (
            right.assign(**{first: 2 * right[first]})
        ),
    },
)
def _merge(rng: Generator) -> Examples:
    merged, gap = _table(rng).drop(columns="a"), rng.normal(size=80)
    yield (merged.assign(d=merged["d"] + gap, a=merged["d"] - gap), "d", "a"), merged


@_exercise(
    "4.4",
    {
        "`argsort` gives the order of the values, not their ranks.": lambda right, values: np.sort(
            right
        )[np.argsort(values.to_numpy())],
        "Each score stays in its own value's place.": lambda right, *_: np.sort(right),
        "Divide the ranks by n + 1, or the largest score is infinite.": lambda right, values: (
            stats.norm.ppf(values.rank(pct=True))
        ),
    },
)
def _normal_scores(rng: Generator) -> Examples:
    n = rng.integers(20, 60)
    scores = rng.permutation(stats.norm.ppf(np.linspace(0, 1, n + 2)[1:-1]))
    yield (pd.Series(np.exp(2 * scores)),), scores


@_exercise(
    "4.5",
    {
        "Subtract each column's mean before you square it.": lambda right, X, residuals: (
            X**2
        ).corrwith(pd.Series(residuals)),
        "Keep the sign of each correlation.": lambda right, *_: abs(right),
    },
)
def _curvature(rng: Generator) -> Examples:
    X, residuals = _table(rng), rng.normal(size=80)
    wanted = {name: stats.pearsonr(stats.zscore(X[name]) ** 2, residuals)[0] for name in X}
    yield (X, residuals), pd.Series(wanted)


@_exercise(
    "5.1",
    {
        "The regression needs an intercept.": lambda right, values, Z: (
            values - Z @ np.linalg.lstsq(Z, values)[0]
        ),
        "These are the fitted values. Return what is left.": lambda right, values, Z: (
            values - right
        ),
    },
)
def _adjusted(rng: Generator) -> Examples:
    Z = _table(rng).iloc[:, : rng.integers(2, 5)]
    left = np.linalg.qr(np.c_[np.ones(80), Z, rng.normal(size=80)]).Q[:, -1]
    yield (4 + Z @ rng.normal(size=Z.shape[1]) + left, Z), left


@_exercise(
    "5.2",
    {
        "Knowing the other entries also reduces the variance.": lambda right, row, j, mean, cov: (
            right[0],
            cov[j, j],
        ),
        "Centre the recorded values first.": lambda right, row, j, mean, cov: (
            right[0] + mean[j] - right[1] * np.linalg.solve(cov, mean)[j],
            right[1],
        ),
        "Return the variance, not the standard deviation.": lambda right, *_: (
            right[0],
            np.sqrt(right[1]),
        ),
    },
)
def _conditional(rng: Generator) -> Examples:
    mean, cov, j = rng.normal(size=5), _covariance(rng, 5), int(rng.integers(5))
    row, rest = rng.normal(size=5), np.arange(5) != j
    row[j] = np.nan
    Omega = np.linalg.inv(cov)
    shift = Omega[j, rest] @ (row - mean)[rest] / Omega[j, j]
    yield (row, j, mean, cov), (mean[j] - shift, 1 / Omega[j, j])


@_exercise(
    "5.3",
    {
        "`share` is the share to hide, not the share to keep.": lambda right, column, share: (
            column.mask(column > column.quantile(share))
        ),
        "It is the largest values that go, not the smallest.": lambda right, column, share: (
            column.mask(column < column.quantile(share))
        ),
    },
)
def _hide_largest(rng: Generator) -> Examples:
    ranks, hidden = rng.permutation(40), 4 * rng.integers(1, 5)
    column = pd.Series(np.exp(ranks / 10))
    yield (column, hidden / 40), np.where(ranks < 40 - hidden, column, np.nan)


@_exercise(
    "5.4",
    {
        "A negative correlation counts too.": lambda right, *_: {s for s in right if "g" not in s},
        "Give each pair once.": lambda right, *_: Counter(2 * [*right]),
    },
)
def _near_copies(rng: Generator) -> Examples:
    X = _table(rng)
    a, b = rng.permutation(X.columns)[:2]
    X["f"] = _with_correlations(rng, X[a].to_numpy(), np.array([0.95]))
    X["g"] = _with_correlations(rng, X[b].to_numpy(), np.array([-0.8]))
    yield (X, 0.9), {frozenset([a, "f"])}
    yield (X, 0.7), {frozenset([a, "f"]), frozenset([b, "g"])}


@_exercise(
    "5.5",
    {
        "One signal is enough to make a set true.": lambda right, sets, signals: (
            sum(not set(s) <= set(signals) for s in sets) / max(1, len(sets)),
            sum(1 / len(s) for s in sets if set(s) <= set(signals)) / len(signals),
        ),
        "A true set counts 1/size towards the power.": lambda right, sets, signals: (
            right[0],
            (1 - right[0]) * len(sets) / len(signals),
        ),
    },
)
def _score_sets(rng: Generator) -> Examples:
    a, b, c, d, e, f, g, h = (f"v{j}" for j in rng.permutation(8))
    yield ([[a], [b, c], [d, e, f], [g]], [a, b, d, e, h]), (1 / 4, (1 + 1 / 2 + 1 / 3) / 5)
    yield ([[a, b], [c, d]], [d]), (1 / 2, 1 / 2)
    yield ([], [a]), (0.0, 0.0)
    size = rng.integers(3, 20)
    yield ([[f"w{j}" for j in range(size)]], ["w0"]), (0.0, 1 / size)
