"""What the sampler asks of a model of the covariates."""

from abc import ABC, abstractmethod

import numpy as np

from bkfpaper.model.augmented import Covariates, KnockoffLaw, group_knockoff_law, knockoff_law
from bkfpaper.model.methods import Batch
from bkfpaper.model.partition import WHOLE
from bkfpaper.model.smatrix import group_root, shrink_s, shrunk_matrix, solve_s
from bkfpaper.model.threads import Tick, no_tick

CLEARLY_CORRELATED, MOST_NEIGHBOURS = 0.35, 8


class CovariateModel(ABC):
    """A chain of draws of the graph and of Ω."""

    partition = WHOLE
    is_learnt = True  # Whether Ω is estimated from X, and not given.
    shares_s = True  # Whether the chains' means of Ω can be pooled to choose one s.
    covariance_root: np.ndarray | None = None  # A root of the current Ω⁻¹, if one is at hand.
    settling = 0  # Batches to discard as burn-in, if the model depends on the response.

    @property
    @abstractmethod
    def precision(self) -> np.ndarray:
        """The current Ω, which the next draw may overwrite."""

    @property
    @abstractmethod
    def graph(self) -> np.ndarray:
        """The current adjacency matrix, likewise."""

    @abstractmethod
    def sweep(self, tick: Tick = no_tick) -> None:
        """Make the next draw."""

    def warm_up(self, sweeps: int, tick: Tick) -> np.ndarray:
        """Run the chain, and return the mean of Ω over the second half."""
        mean = np.zeros_like(self.precision)
        for sweep in range(sweeps):
            self.sweep(tick)
            if sweep >= sweeps // 2:
                mean += self.precision / (sweeps - sweeps // 2)
            tick(1)
        return mean

    def choose_s(
        self, precision: np.ndarray, rule: str | np.ndarray, groups: np.ndarray | None
    ) -> np.ndarray:
        """Choose s from a mean of Ω. With groups or blocks, return a root of the matrix S."""
        if not isinstance(rule, str):
            return rule
        if groups is None:
            return solve_s(np.linalg.inv(precision), rule)
        return group_root(precision, groups)

    def law(self, s: np.ndarray) -> KnockoffLaw:
        """The knockoffs' law under the current draw, for what `choose_s` gave."""
        if s.ndim == 1:
            gamma, noise = knockoff_law(self.precision, shrink_s(s, self.precision))
        else:
            gamma, noise = group_knockoff_law(self.precision, shrunk_matrix(s, self.precision))
        return KnockoffLaw(gamma, noise, self.graph.copy(), partition=self.partition)

    def compile(self) -> None:  # noqa: B027
        """Compile or load any kernel, drawing nothing."""

    # The rest matter only where cells are missing.

    def observe(self, covariates: Covariates) -> None:  # noqa: B027
        """Replace the data by covariates whose missing cells have just been drawn again."""

    def condition_on(self, batch: Batch) -> None:  # noqa: B027
        """Take note of the regression's last draw, on which the missing cells depend."""

    def heed(self, visit: Batch) -> None:
        """`condition_on`, under the names that it and its argument were released with."""
        self.condition_on(visit)

    def completed(self, covariates: Covariates) -> Covariates:
        """The covariates that go with the current draw."""
        return covariates

    def filled(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The whole of X and of the adjusters, if the model has drawn any of their cells."""
        return None


def neighbourhood(precision: np.ndarray) -> np.ndarray:
    """Join two variables if they are clearly correlated, and each is among the other's nearest.

    Signals cluster among correlated variables, and Ω's graph joins too few of those: two leaves of
    a hub have no edge. It takes stacks of matrices too.
    """
    covariance, p = np.linalg.inv(precision), precision.shape[-1]
    sd = np.sqrt(covariance.diagonal(axis1=-2, axis2=-1))
    strength = np.abs(covariance) / sd[..., None] / sd[..., None, :] * (1 - np.eye(p))
    # Rounded, so that equal correlations are ranked alike on every processor.
    ranks = np.argsort(-strength.round(9), axis=-1, kind="stable").argsort(axis=-1)
    near = (strength > CLEARLY_CORRELATED) & (ranks < MOST_NEIGHBOURS)
    return np.ascontiguousarray(near & near.mT, dtype=np.uint8)
