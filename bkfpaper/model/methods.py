"""The two methods, latent and averaged: the design that each uses, and how it runs its chains."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from bkfpaper.inputs.checks import DENSE_UP_TO, check_choice
from bkfpaper.inputs.clusters import WHOLE_UP_TO
from bkfpaper.model import augmented
from bkfpaper.model.augmented import AugmentedDesign, Covariates, KnockoffLaw
from bkfpaper.model.chains import Chain, ResponseChain
from bkfpaper.model.crossing import CrossingChain
from bkfpaper.model.kernels.types import Trace
from bkfpaper.model.prior import Prior
from bkfpaper.model.problem import Problem
from bkfpaper.model.threads import Tick

# On each design, a latent chain discards some sweeps while it adapts to the new Ω, and keeps more.
DISCARDED_SWEEPS = 10
KEPT_SWEEPS = 50


class Schedule(NamedTuple):
    """How many sweeps a regression chain discards, and how many go into each stored draw."""

    warmup: int  # Discarded by a new chain on its first design.
    sweeps: int  # For each stored draw.
    burn_in_runs: int = 0  # Runs of KEPT_SWEEPS that a latent chain discards before its warm-up.
    crossing: bool = False


class Batch(NamedTuple):
    """The draws that a regression chain made on one design, and so under one draw of Ω."""

    design: AugmentedDesign
    trace: Trace
    chain: Chain

    def adjuster_effects(self, alpha: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draws of the adjusters' coefficients, given each of some draws of α."""
        covariates, tau = self.design.covariates, np.sqrt(self.trace.tau2)
        on_basis = covariates.basis.T @ self.chain.y - np.einsum(
            "rp,dp...->dr...", covariates.loadings, alpha
        )
        noise = rng.standard_normal(on_basis.shape)
        if noise.ndim == 3:  # The classes' effects sum to zero.
            noise -= noise.mean(axis=2, keepdims=True)
        on_basis += (noise.T * tau).T
        return np.einsum("kr,dr...->dk...", np.linalg.inv(covariates.root), on_basis)


class SamplingMethod(ABC):
    """One run of a method on one response."""

    has_real_knockoffs: bool

    def __init__(
        self,
        problem: Problem,
        prior: Prior,
        schedule: Schedule,
        rng: np.random.Generator,
        tick: Tick,
    ) -> None:
        self.problem, self.prior, self.schedule = problem, prior, schedule
        self.rng, self.tick = rng, tick

    def run(self, designs: Iterable[AugmentedDesign], draws: Iterable[int]) -> Iterator[Batch]:
        """Yield a batch for each design in turn, with the number of draws that ``draws`` gives.

        Fits, audits and studies all run this loop.
        """
        for count, design in zip(draws, designs, strict=False):
            chain, discard = self._chain_for(design)
            yield Batch(design, chain.advance(design, discard, count, self.schedule.sweeps), chain)
            self.tick(0)

    def compile(self) -> None:
        """Compile or load the kernels, drawing nothing."""
        self._new_chain().compile()

    @staticmethod
    @abstractmethod
    def draws_per_design(p: int) -> int:
        """How many stored draws share one Ω.

        With few variables Ω is cheap, and its draws cause most of the Monte Carlo error. With many
        it costs O(p³), against O(p²) for a response sweep, so it is drawn less often.
        """

    @classmethod
    def stored_per_design(cls, p: int) -> int:
        """How many of those draws are stored. Beyond 5,000 variables they are thinned."""
        return max(1, cls.draws_per_design(p) * DENSE_UP_TO // max(p, DENSE_UP_TO))

    @classmethod
    @abstractmethod
    def schedule_of_fit(cls, p: int, warmup: int, crossing: bool) -> Schedule:
        """The schedule of an ordinary fit, which stores `stored_per_design` draws per design."""

    @classmethod
    @abstractmethod
    def schedule_of_replay(cls, warmup: int, crossing: bool, sweeps: int) -> Schedule:
        """The schedule for a new response on a fit's designs, with ``sweeps`` sweeps per draw."""

    @classmethod
    @abstractmethod
    def schedule_of_audit(cls, warmup: int, crossing: bool, ratio: float) -> Schedule:
        """The schedule for an audit, whose fit had ``ratio`` times as many designs as it has."""

    @abstractmethod
    def design(
        self, covariates: Covariates, law: KnockoffLaw, rng: np.random.Generator
    ) -> AugmentedDesign:
        """A design for this run's response."""

    def reusable(self, design: AugmentedDesign, rng: np.random.Generator) -> AugmentedDesign:
        """A design with the same law that suits any response, as a condensed one does not."""
        return design

    @abstractmethod
    def knockoffs(self, batch: Batch, rng: np.random.Generator) -> np.ndarray:
        """A posterior draw of the knockoff matrix, less its regression on the adjusters."""

    @abstractmethod
    def _new_chain(self) -> Chain: ...

    @abstractmethod
    def _chain_for(self, design: AugmentedDesign) -> tuple[Chain, int]:
        """The chain that is to draw on this design, and the sweeps that it should discard."""


class Latent(SamplingMethod):
    """The manuscript's method: U is integrated out, and one chain goes through all designs."""

    has_real_knockoffs = False
    _chain: Chain | None = None
    _design: AugmentedDesign | None = None

    @staticmethod
    def draws_per_design(p: int) -> int:
        return 5 if p < 100 else 10

    @classmethod
    def schedule_of_fit(cls, p: int, warmup: int, crossing: bool) -> Schedule:
        sweeps = math.ceil(KEPT_SWEEPS / cls.stored_per_design(p))
        burn_in_runs = math.ceil(warmup / cls.draws_per_design(p))
        return Schedule(DISCARDED_SWEEPS, sweeps, burn_in_runs, crossing)

    @classmethod
    def schedule_of_replay(cls, warmup: int, crossing: bool, sweeps: int) -> Schedule:
        return Schedule(5 * warmup, sweeps, int(crossing), crossing)

    @classmethod
    def schedule_of_audit(cls, warmup: int, crossing: bool, ratio: float) -> Schedule:
        """As many sweeps as the fit had, or a quarter of them with the crossing moves.

        The chain can mix slowly, and a shorter run would overstate its FDR.
        """
        sweeps = math.ceil(ratio * KEPT_SWEEPS / (4 if crossing else 1))
        return cls.schedule_of_replay(warmup, crossing, sweeps)

    def design(
        self, covariates: Covariates, law: KnockoffLaw, rng: np.random.Generator
    ) -> AugmentedDesign:
        last = self._design
        if last is None or last.law is not law or last.covariates is not covariates:
            last = self._design = augmented.latent_design(covariates, law)
        return last

    def knockoffs(self, batch: Batch, rng: np.random.Generator) -> np.ndarray:
        """Draw ``X̃ = XΓ + U`` given the response and the last parameters of the trace.

        Step 4 of the manuscript's sampler makes this draw. Here it is made only if the user asks
        for knockoffs, and the chain never uses it.

        U and the error are drawn from their prior, and U is then moved by its regression on the
        residual that they leave unexplained, which gives it its conditional distribution.
        """
        design, trace, chain = batch
        X, law, sigma2 = design.covariates.X, design.law, trace.sigma2[-1]
        n, p = X.shape
        tilde = trace.coefficients[-1, p:].reshape(p, -1)
        residual = chain.y.reshape(n, -1) - X @ design.alpha(trace.coefficients)[-1].reshape(p, -1)
        U = law.draw_noise(n, rng)
        gap = residual - U @ tilde - np.sqrt(sigma2) * rng.standard_normal(residual.shape)
        design.covariates.project(gap)  # The flat coefficients absorb their part.
        slope = np.linalg.solve(
            design.error_covariance(trace), law.partition.times(law.noise, tilde).T
        )
        return law.mean(X) + U + gap @ slope

    def _new_chain(self) -> Chain:
        problem = self.problem
        chain = problem.family.chain(problem.outcome, len(problem.x_scale), self.prior, self.rng)
        if self.schedule.crossing and isinstance(chain, ResponseChain):
            return CrossingChain(chain, self.tick)
        return chain

    def _chain_for(self, design: AugmentedDesign) -> tuple[Chain, int]:
        if self._chain is not None:
            return self._chain, DISCARDED_SWEEPS
        self._chain = self._new_chain()
        for _ in range(self.schedule.burn_in_runs):
            self._chain.advance(design, KEPT_SWEEPS, 1, 1)
            self.tick(0)
        if isinstance(self._chain, CrossingChain):
            self._chain.search(design)
        return self._chain, self.schedule.warmup


class Averaged(SamplingMethod):
    """Ours: real knockoffs, and on each draw of them a new chain that learns its prior.

    A chain that starts with every variable out cannot tell an original from its knockoff, so with
    exact knockoffs the sign of a null statistic is a fair coin at any run length.
    """

    has_real_knockoffs = True
    _spare: ResponseChain | None = None  # Restarting it spares a new chain's passes over y.

    @staticmethod
    def draws_per_design(p: int) -> int:
        return 5 if p < 100 else 20 if p <= WHOLE_UP_TO else 50

    @classmethod
    def schedule_of_fit(cls, p: int, warmup: int, crossing: bool) -> Schedule:
        return Schedule(warmup, math.ceil(KEPT_SWEEPS / cls.stored_per_design(p)))

    @classmethod
    def schedule_of_replay(cls, warmup: int, crossing: bool, sweeps: int) -> Schedule:
        return Schedule(warmup, sweeps)

    @classmethod
    def schedule_of_audit(cls, warmup: int, crossing: bool, ratio: float) -> Schedule:
        """Shorter chains than a real fit's."""
        return Schedule(KEPT_SWEEPS, KEPT_SWEEPS // 2)

    def design(
        self, covariates: Covariates, law: KnockoffLaw, rng: np.random.Generator
    ) -> AugmentedDesign:
        if self._condensed is None:
            return augmented.observed_design(covariates, law, rng)
        return augmented.condensed_design(covariates, self._condensed, law, rng)

    def reusable(self, design: AugmentedDesign, rng: np.random.Generator) -> AugmentedDesign:
        if self._condensed is None:
            return design
        return augmented.observed_design(self.problem.covariates, design.law, rng)

    def knockoffs(self, batch: Batch, rng: np.random.Generator) -> np.ndarray:
        X, law = batch.design.covariates.X, batch.design.law
        return law.mean(X) + law.draw_noise(len(X), rng)

    @cached_property
    def _condensed(self) -> np.ndarray | None:
        """The data in p + 1 rows, where that saves time."""
        covariates, family, outcome = self.problem[:3]
        n, p = covariates.X.shape
        is_seen = family.is_seen if outcome.event is None else outcome.event.all()
        if self.problem.incomplete or not covariates.scatter.size:
            return None
        if not is_seen or n - len(covariates.root) < 500 + 3 * p:
            return None
        return augmented.condense(covariates, outcome.y)

    def _new_chain(self) -> Chain:
        return averaged_chain(self.problem, self.prior, self.rng)

    def _chain_for(self, design: AugmentedDesign) -> tuple[Chain, int]:
        if self._spare is not None:
            self._spare.restart()
        chain = self._spare or self._new_chain()
        if isinstance(chain, ResponseChain) and self.problem.family.is_seen:
            self._spare = chain
        return chain, self.schedule.warmup


def averaged_chain(
    problem: Problem, prior: Prior, rng: np.random.Generator, paired: bool = True
) -> Chain:
    """A new chain of the averaged method, for one draw of the knockoffs.

    The slab starts narrow. Correlated signals then enter together, where under a wide slab the
    first to enter would take the others' effects and keep them out.
    """
    n, p = problem.covariates.X.shape
    start = _start(prior, n, p, problem.is_sparse)
    variants = {"learn_prior": True, "moment": True, "sparse": problem.is_sparse}
    return problem.family.chain(problem.outcome, p, start, rng, paired, **variants)


@lru_cache(maxsize=8)
def _start(prior: Prior, n: int, p: int, sparse: bool) -> Prior:
    """The values of a, b and h from which a chain starts to learn them."""
    if sparse:
        return prior.replace(a=-math.log(p), b=0, h=10 / n)
    return prior.replace(a=-2, b=0, h=2 / n)


METHODS: dict[str, type[SamplingMethod]] = {"latent": Latent, "averaged": Averaged}


def get_method(name: str) -> type[SamplingMethod]:
    """The method of that name."""
    check_choice("method", name, tuple(METHODS))
    return METHODS[name]
