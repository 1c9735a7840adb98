"""The chain of the regression parameters, which carries on from one design to the next."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from bkfpaper.model.augmented import AugmentedDesign, Covariates, empty_design
from bkfpaper.model.kernels import regression
from bkfpaper.model.kernels.types import (
    SCALARS,
    DesignArrays,
    PriorSpec,
    ResponseArrays,
    State,
    Trace,
)
from bkfpaper.model.prior import Prior


class Chain(ABC):
    """A chain for one response, started with every variable out."""

    @property
    @abstractmethod
    def y(self) -> np.ndarray:
        """The normal response, with its last imputed values."""

    @abstractmethod
    def advance(self, design: AugmentedDesign, discard: int, draws: int, sweeps: int) -> Trace:
        """Discard some sweeps, then make draws of ``sweeps`` sweeps each.

        The probabilities of a draw are averaged over its sweeps; its parameters are the last.
        """

    @abstractmethod
    def effects(self, alpha: np.ndarray, trace: Trace) -> np.ndarray:
        """Put draws of α on the scale that is reported: α/τ for a probit model, and otherwise α."""

    def compile(self) -> None:
        """Compile or load the kernel, drawing nothing."""
        self.advance(empty_design(len(self.y)), 0, 0, 0)


class Hidden(NamedTuple):
    """The rows in which the normal response is not seen, and what is known of it there."""

    rows: np.ndarray
    limit: np.ndarray
    side: np.ndarray  # 1 where the value lies above its limit, -1 where below.
    starts: np.ndarray = np.zeros(0, dtype=np.intp)  # For ordered levels: where each one starts.

    @classmethod
    def nothing(cls) -> "Hidden":
        """Every row is seen."""
        return cls(np.zeros(0, dtype=np.intp), np.zeros(0), np.zeros(0))


class ResponseChain(Chain):
    """The chain for one normal response, which may be hidden in some rows.

    ``start`` (n,) is the response, with a first value in each hidden row that respects its limit.
    ``paired`` says whether each variable has a knockoff.
    """

    def __init__(
        self,
        start: np.ndarray,
        hidden: Hidden,
        p: int,
        prior: Prior,
        spec: PriorSpec,
        rng: np.random.Generator,
        paired: bool = True,
    ) -> None:
        width = 2 * p if paired else p
        self._y, self._hidden, self.spec, self.rng = start.copy(), hidden, spec, rng
        self._first = first_scalars(1.0 if spec.scale_free else start.var(), prior)
        totals = np.zeros(width), np.zeros(p), np.zeros(p), np.zeros(len(start))
        self.state = State(np.zeros(width), self._first.copy(), *totals, np.ones(p))
        self._cache = DesignCache(hidden.rows, spec.scale_free)
        self._summarised: Covariates | None = None  # Those for which y's sums were last formed.
        self._Xy: np.ndarray | None = None

    @property
    def y(self) -> np.ndarray:
        return self._y

    def advance(self, design: AugmentedDesign, discard: int, draws: int, sweeps: int) -> Trace:
        state, (rows, *known) = self.state, self._hidden
        trace = empty_trace(draws, len(state.widths), state.coefficients.shape)
        cross, (arrays, basis) = self.cross(design), self._cache.of(design)
        totals = float(len(self._y)), basis, self._basis_cross, self._y, rows
        ordered = len(self._hidden.starts) > 0
        response = ResponseArrays._make(
            [cross, self._sums, self._y[rows], *known, *totals, ordered]
        )
        regression.advance(arrays, response, self.spec, state, trace, discard, sweeps, self.rng)
        if len(rows):
            self._y[rows], self._summarised = response.imputed, None
        return trace

    def restart(self) -> None:
        """Put every variable out again. With no hidden rows, that is as good as a new chain."""
        self.state.coefficients[:], self.state.scalars[:] = 0, self._first

    def cross(self, design: AugmentedDesign) -> np.ndarray:
        """Z'y, with the last imputed values."""
        if self._summarised is not (covariates := design.covariates):
            self._summarised, self._Xy = covariates, None
            self._basis_cross = self._y @ covariates.basis
            self._sums = np.array([self._y.sum(), self._y @ self._y])
        if design.known_cross is not None:
            return design.known_cross
        if self._Xy is None:
            self._Xy = covariates.X.T @ self._y
        return design.cross(self._y, self._Xy)

    def effects(self, alpha: np.ndarray, trace: Trace) -> np.ndarray:
        return alpha / np.sqrt(trace.tau2)[:, None] if self.spec.scale_free else alpha


class DesignCache:
    """Adds to a design's arrays the rows that one chain imputes, and keeps the latest result."""

    def __init__(self, rows: np.ndarray, scale_free: bool) -> None:
        self._rows, self._scale_free = rows, scale_free
        self._design: AugmentedDesign | None = None

    def of(self, design: AugmentedDesign) -> tuple[DesignArrays, np.ndarray]:
        """The design and the adjusters' basis, with the rows that the chain imputes."""
        if design is not self._design:
            basis = np.ascontiguousarray(design.covariates.basis[self._rows].T)
            # With no scale, an adjuster's prior is flat on its effect over τ. That gives back the
            # power of τ that integrating it out took away.
            n = design.arrays.n + self._scale_free * len(basis)
            arrays = design.arrays._replace(imputed_rows=design.rows(self._rows), n=n)
            self._design, self._parts = design, (arrays, basis)
        return self._parts


def first_scalars(sigma2: float, prior: Prior) -> np.ndarray:
    """The scalars of a chain with every variable out."""
    return np.array([(sigma2, prior.a, prior.b, prior.h, 0.0, 0.0)], dtype=SCALARS)


def empty_trace(draws: int, p: int, coefficients: tuple[int, ...]) -> Trace:
    """A zeroed trace, for a kernel to fill."""
    shapes = (draws, p), (draws, p), (draws, *coefficients), (draws,), (draws,)
    return Trace(*(np.zeros(shape) for shape in shapes))
