"""Thousands of covariates: a graph chain on each block of correlated columns."""

import numpy as np

from bkfpaper.inputs.clusters import Pairs
from bkfpaper.model.augmented import Covariates
from bkfpaper.model.covariates.base import CovariateModel
from bkfpaper.model.covariates.graph import SWEEPS_PER_INVERSE, aligned_zeros
from bkfpaper.model.kernels.graph import LANES, Column, GraphState, GraphTarget, update_blocks
from bkfpaper.model.partition import Partition
from bkfpaper.model.prior import Prior
from bkfpaper.model.smatrix import group_root, solve_s
from bkfpaper.model.threads import Tick, no_tick

# Entries of Σ visited in one compiled call, which Ctrl-C cannot interrupt.
_ENTRIES_PER_CALL = 100_000_000


class BlockChain(CovariateModel):
    """Ω is block diagonal, so a sweep costs O(p).

    Each chain shuffles the pairs within their sampling error, and so has blocks of its own. A
    correlation that one chain's blocks cut may then be kept by another's.
    """

    shares_s = False

    def __init__(
        self,
        covariates: Covariates,
        pairs: Pairs,
        groups: np.ndarray,
        size: int,
        prior: Prior,
        rng: np.random.Generator,
    ) -> None:
        n, self._prior, self._rng, self._sweeps = covariates.freedom, prior, rng, 0
        error = (1 - pairs.r**2) / np.sqrt(n) * rng.standard_normal(len(pairs.r))
        shuffled = pairs.where(np.argsort(-np.abs(pairs.r) - error, kind="stable"))
        self.partition = Partition.of(groups, shuffled, size)
        self.observe(covariates)
        count, width = self.partition.members.shape
        padded = -(-width // LANES) * LANES
        self._sizes = np.sum(self.partition.members >= 0, axis=1)
        variances = self._target.scatter.diagonal(axis1=1, axis2=2) + prior.theta
        self._state = GraphState(
            (n + 2) / variances[:, :, None] * np.eye(width),
            np.zeros((count, width, width), dtype=np.uint8),
            aligned_zeros(count * width, padded).reshape(count, width, padded),
            np.zeros((count, padded)),
        )
        self._work = aligned_zeros(len(Column._fields), padded)

    @property
    def precision(self) -> np.ndarray:
        return self._state.precision

    @property
    def graph(self) -> np.ndarray:
        return self._state.graph

    def observe(self, covariates: Covariates) -> None:
        rows, prior = self.partition.gather(covariates.X.T), self._prior
        scatter = np.ascontiguousarray(rows @ rows.mT)
        self._target = GraphTarget(
            scatter, covariates.freedom, prior.v0, prior.v1, prior.xi, prior.theta
        )

    def compile(self) -> None:
        update_blocks(self._state, self._target, self._sizes, self._work, 0, 0, self._rng)
        group_root(np.eye(1), np.zeros(1, dtype=np.intp))

    def sweep(self, tick: Tick = no_tick) -> None:
        state, (count, width) = self._state, self.partition.members.shape
        if self._sweeps % SWEEPS_PER_INVERSE == 0:
            state.covariance[:, :, :width] = np.linalg.inv(state.precision)
            state.pending[:] = 0
        self._sweeps += 1
        step = max(1, _ENTRIES_PER_CALL // width**3)
        for start in range(0, count, step):
            stop = min(start + step, count)
            update_blocks(state, self._target, self._sizes, self._work, start, stop, self._rng)
            tick(0)

    def choose_s(
        self, precision: np.ndarray, rule: str | np.ndarray, groups: np.ndarray | None
    ) -> np.ndarray:
        root = np.zeros_like(precision)
        for k, size in enumerate(self._sizes):
            members, block = self.partition.members[k, :size], precision[k, :size, :size]
            if not isinstance(rule, str):
                root[k, :size, :size] = np.diag(np.sqrt(rule[members]))
            elif rule == "maxent":
                root[k, :size, :size] = group_root(
                    block, members if groups is None else groups[members]
                )
            else:
                root[k, :size, :size] = np.diag(np.sqrt(solve_s(np.linalg.inv(block), rule)))
        return root
