"""Find the effects that are clearly not zero, by a classical regression without knockoffs.

A latent fit can credit a strong effect to knockoffs, and do so in every chain. Neither its bounds
nor its convergence diagnostics then show the fault, so an independent check is needed. An effect
that this check finds is called *plain*.
"""

from collections.abc import Hashable, Sequence

import numpy as np
from scipy import linalg, special

from bkfpaper.inputs.checks import DENSE_UP_TO, label, listing
from bkfpaper.inputs.dataset import Dataset
from bkfpaper.inputs.findings import Finding, warning
from bkfpaper.model.draws import Draws
from bkfpaper.model.families import get_family
from bkfpaper.model.threads import single_threaded_blas

# An effect is plain if its p-value is below that of a z-score of 5, which a null variable reaches
# once in 1.7 million. With 26 more rows than columns, the matching limit on |t| is below 7.
_PLAIN, _SPARE_ROWS = 5.0, 26


class PassedOverWarning(UserWarning):
    """The selection leaves out a variable whose effect is plainly not zero.

    It is not a `ConvergenceWarning`, since a longer run may not help.
    """


def plain_effects(data: Dataset, draws: Draws) -> dict[int, float]:
    """The position and the |t| of each variable whose effect is plain, from the largest.

    The regression is on every column if there are rows enough. Otherwise it is on the columns
    whose posterior effects are clearest, one for every four rows. Choosing them inflates t, so
    the posterior must then put the effect far from zero too.
    """
    n, p = data.X.shape
    rows = n if data.event is None else int(data.event.sum())
    rows -= 0 if data.adjusters is None else len(data.adjusters.names)
    columns, eligible = np.arange(p), np.ones(p, dtype=bool)
    if rows < p + _SPARE_ROWS or p > DENSE_UP_TO:
        clarity = _posterior_z(draws)
        columns = np.argsort(-clarity, kind="stable")[: np.clip(rows, 0, DENSE_UP_TO) // 4]
        eligible = clarity[columns] > _PLAIN
    if not eligible.any():
        return {}
    freedom = rows - len(columns) - 1
    limit = -special.stdtrit(freedom, special.ndtr(-_PLAIN))
    with single_threaded_blas():
        design = _design(data.with_adjusters(columns))
        kept, dependent = _dependence(design)
        t = np.zeros(len(kept))
        t[kept] = get_family(data.family).t_statistics(data, design[:, kept])
    t = np.where(dependent, 0, t)[: len(columns)]
    if data.holes is not None:  # Imputed cells are no evidence.
        t *= 1 - data.holes.mean(axis=0)[columns]
    return {int(columns[k]): float(t[k]) for k in np.argsort(-t) if eligible[k] and t[k] > limit}


def describe(missed: dict[int, float], names: Sequence[Hashable], q: float, method: str) -> Finding:
    """The warning about plain effects that a selection at q leaves out."""
    sizes = {j: f"= {t:.1f}" if t < 100 else "> 100" for j, t in missed.items()}
    which = listing([f"{label(names[j])} (|t| {size})" for j, size in sizes.items()])
    effects = "an effect that is" if len(missed) == 1 else f"{len(missed):,} effects that are"
    found = warning(
        "passed_over",
        f"At a target FDR of {q:g}, the fit passes over {effects} plainly not zero in a classical "
        f"regression: {which}.",
        "A higher target FDR may select more.",
        [names[j] for j in missed],
    )
    if method != "latent":
        return found
    advice = "The latent method can credit a real effect to knockoffs, however long it runs."
    return found.amended(advice=advice + " Use {method}.", remedy={"method": "averaged"})


def _posterior_z(draws: Draws) -> np.ndarray:
    """How many posterior standard deviations each α is from zero, of shape (p,).

    For a multinomial response, it is the largest such number over the classes.
    """
    mean, spread = np.abs(draws.effect.mean(axis=(0, 1))), draws.effect.std(axis=(0, 1))
    z = np.divide(mean, spread, out=np.zeros_like(mean), where=spread > 0)
    return z.reshape(len(z), -1).max(axis=1)


def _dependence(design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the linear dependence among the columns, by a pivoted Cholesky factorisation.

    Both results have a true or false for each column. The first marks a basis of the columns. The
    second marks every column that is a combination of others, and so has no t statistic.
    """
    factor, order, rank, _ = linalg.lapack.dpstrf(design.T @ design / len(design), tol=1e-10)
    basis, kept = order[:rank] - 1, np.zeros(len(order), dtype=bool)
    kept[basis] = True
    dependent = ~kept
    if dependent.any():
        weights = linalg.solve_triangular(factor[:rank, :rank], factor[:rank, rank:])
        dependent[basis] = np.abs(weights).max(axis=1) > 1e-4
    return kept, dependent


def _design(X: np.ndarray) -> np.ndarray:
    """The regression's design matrix: the standardised columns, and then a column of ones."""
    design = np.column_stack([X, X[:, 0]])
    design -= design.mean(axis=0)
    design /= np.sqrt(np.einsum("ij,ij->j", design, design) / len(X))
    design[:, -1] = 1
    return design
