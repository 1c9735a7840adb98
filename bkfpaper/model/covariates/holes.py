"""Covariates with missing cells, which are drawn inside the chain of another model.

A cell is drawn given its row's other values *and its response*. Without the response, a null
neighbour would keep information about a missing signal, and would no longer be null.
"""

from typing import NamedTuple

import numpy as np

from bkfpaper.model.augmented import Covariates, KnockoffLaw
from bkfpaper.model.covariates.base import CovariateModel
from bkfpaper.model.covariates.near_copies import DifferenceChain
from bkfpaper.model.kernels import cells
from bkfpaper.model.methods import Batch
from bkfpaper.model.partition import WHOLE
from bkfpaper.model.problem import Incomplete
from bkfpaper.model.threads import Tick, no_tick

_SCANS = 3
# A row's cells are also drawn together in columns whose variance inflation factor is above this.
_COLLINEAR = 10.0


class Regression(NamedTuple):
    """A response and its effects, a column for each class, with standard normal errors."""

    y: np.ndarray
    alpha: np.ndarray


class Holes(CovariateModel):
    """Each sweep redraws the missing cells, and then sweeps the model of the completed table."""

    settling = 5

    def __init__(self, model: CovariateModel, table: Incomplete, rng: np.random.Generator) -> None:
        self._model, self._rng, self._table = model, rng, table
        self.partition, self.shares_s = model.partition, model.shares_s
        self.X, self.Z = table.X.copy(), table.Z.copy()
        self._factors: tuple[np.ndarray, np.ndarray] | None = None  # QR, of the intercept and Z.
        self._variances = table.X.var(axis=0)
        # The cells are drawn from this chain's Ω, and the knockoffs from the model's.
        self._imputing, self._adapting = DifferenceChain(model, table, rng), False
        self.regression = Regression(np.zeros((len(self.X), 0)), np.zeros((self.X.shape[1], 0)))

    @property
    def precision(self) -> np.ndarray:
        return self._model.precision

    @property
    def graph(self) -> np.ndarray:
        return self._model.graph

    def compile(self) -> None:
        self._model.compile()
        self._draw_covariates(self.X, np.zeros((len(self.X), 0)), compiling=True)

    def warm_up(self, sweeps: int, tick: Tick) -> np.ndarray:
        self._adapting = self._model.is_learnt
        mean = super().warm_up(sweeps, tick)
        self._adapting = False
        return mean

    def sweep(self, tick: Tick = no_tick) -> None:
        self.redraw()
        # Neither X nor its knockoffs are standardised again, so that they are treated alike.
        self._completed = Covariates.of(
            self.X - self.X.mean(axis=0), False, self.Z, self.partition is WHOLE
        )
        self._model.observe(self._completed)
        self._model.sweep(tick)
        self.partition = self._model.partition
        if self._adapting:
            self._imputing.adapt(self._completed)
        self._imputing.sweep(self._completed, tick)

    def choose_s(
        self, precision: np.ndarray, rule: str | np.ndarray, groups: np.ndarray | None
    ) -> np.ndarray:
        return self._model.choose_s(precision, rule, groups)

    def law(self, s: np.ndarray) -> KnockoffLaw:
        return self._model.law(s)._replace(precision=self._imputing.precision.copy())

    def completed(self, covariates: Covariates) -> Covariates:
        return self._completed

    def filled(self) -> tuple[np.ndarray, np.ndarray]:
        return self.X, self.Z

    def condition_on(self, batch: Batch) -> None:
        """Keep the batch's last y and α, scaled to unit error variance, for the next `redraw`."""
        design, trace, chain = batch
        n, p = self.X.shape
        root = np.linalg.cholesky(design.error_covariance(trace))
        whiten = np.linalg.inv(root).T
        alpha = design.alpha(trace.coefficients[-1:]).reshape(p, -1)
        self.regression = Regression(chain.y.reshape(n, -1) @ whiten, alpha @ whiten)

    def redraw(self) -> None:
        """Draw the regressions of X and y on the intercept and adjusters, then the cells."""
        X, rng, (y, alpha) = self.X, self._rng, self.regression
        if self._factors is None or self._table.holes_in_Z.any():
            self._factors = np.linalg.qr(np.column_stack([np.ones(len(X)), self.Z]))
        basis, root = self._factors
        white = rng.standard_normal((*self.precision.shape[:-1], len(root)))
        noise = self._imputing.scaled(white)
        for_X = basis.T @ X + self.partition.scatter(noise).T
        residuals = y - X @ alpha
        for_y = basis.T @ residuals + rng.standard_normal((len(root), y.shape[1]))
        deviations, residuals = X - basis @ for_X, residuals - basis @ for_y
        if self._table.holes_in_Z.any():
            slopes = (np.linalg.solve(root, values)[1:] for values in (for_X, for_y))
            self._draw_adjusters(deviations, residuals, *slopes)
        where = tuple(self._table.holes.T)
        means = X[where] - deviations[where]
        self._draw_covariates(deviations, residuals)
        X[where] = means + deviations[where]

    def _draw_covariates(
        self, deviations: np.ndarray, residuals: np.ndarray, compiling: bool = False
    ) -> None:
        """Draw the cells one at a time, and then draw together those that are collinear."""
        holes = self._table.holes[:0] if compiling else self._table.holes
        precision, (members, slots) = self._imputing.precision, self.partition
        width, p = precision.shape[-1], len(self._variances)
        shared = precision.reshape(-1, width), members, slots, self.regression.alpha, residuals
        cells.redraw(deviations, holes, *shared, _SCANS, self._rng)
        diagonal = self.partition.scatter(precision.diagonal(axis1=-2, axis2=-1))
        holes = holes[(diagonal * self._variances > _COLLINEAR)[holes[:, 1]]]
        if holes.size == 0 and not compiling:
            return
        # A number for each pair of a row and a block.
        runs = holes[:, 0] * p + (slots[holes[:, 1]] // width if len(slots) else 0)
        order = np.argsort(runs, kind="stable")
        starts = np.append(np.unique(runs[order], return_index=True)[1], len(runs))
        cells.redraw_together(deviations, holes[order], *shared, starts, self._rng)

    def _draw_adjusters(
        self, deviations: np.ndarray, residuals: np.ndarray, on_X: np.ndarray, on_y: np.ndarray
    ) -> None:
        """Draw the adjusters' missing cells, taking them as normal with a vague Wishart prior.

        ``on_X`` (r, p) and ``on_y`` (r, classes) are the slopes of X and y on the r adjusters.
        """
        Z, rng, (n, r) = self.Z, self._rng, self.Z.shape
        centred = Z - Z.mean(axis=0)
        spread = np.linalg.cholesky(np.linalg.inv(centred.T @ centred + np.diag(Z.var(axis=0))))
        rows = rng.standard_normal((n + r, r)) @ spread.T
        own = rows.T @ rows
        centred -= np.linalg.solve(np.linalg.cholesky(n * own).T, rng.standard_normal(r))
        for k in np.flatnonzero(self._table.holes_in_Z.any(axis=0)):
            at = self._table.holes_in_Z[:, k]
            weighted_slopes = self.partition.times(self._imputing.precision, on_X[k, :, None])[:, 0]
            precision = own[k, k] + on_X[k] @ weighted_slopes + on_y[k] @ on_y[k]
            slope = (
                deviations[at] @ weighted_slopes + residuals[at] @ on_y[k] - centred[at] @ own[k]
            )
            change = slope / precision + rng.standard_normal(len(slope)) / np.sqrt(precision)
            Z[at, k] += change
            centred[at, k] += change
            deviations[at] -= np.outer(change, on_X[k])
            residuals[at] -= np.outer(change, on_y[k])
