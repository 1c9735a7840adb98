"""The fast sampler's outer loop: draw the graph and Ω, then run the regression given them."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from functools import partial
from itertools import cycle, islice, repeat
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bkfpaper.model.augmented import AugmentedDesign
from bkfpaper.model.covariates import CovariateModel, covariate_model, model_for_replay
from bkfpaper.model.covariates.base import neighbourhood
from bkfpaper.model.draws import Draws, GraphDraws
from bkfpaper.model.methods import Batch, SamplingMethod, Schedule, get_method
from bkfpaper.model.problem import Problem
from bkfpaper.model.settings import Settings
from bkfpaper.model.threads import Tick, no_tick, running

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Sample(NamedTuple):
    """The result of a run, in the user's units, with any designs kept for other responses."""

    draws: Draws
    graphs: GraphDraws
    precision: "np.ndarray | csr_array"
    s: np.ndarray
    knockoffs: np.ndarray
    adjuster_effects: np.ndarray | None
    filled: tuple[np.ndarray, np.ndarray] | None  # One draw of X and the adjusters, if incomplete.
    designs: list[AugmentedDesign]


class _Tuning(NamedTuple):
    """What is fixed after the warm-up: s, and the Ising prior's graph if that is not Ω's."""

    s: np.ndarray
    neighbours: np.ndarray | None = None


def sample(
    problem: Problem, settings: Settings, n_jobs: int | None, progress: bool, keep_designs: int = 0
) -> Sample:
    """Warm up the covariate chains, solve for s on their pooled mean of Ω, then draw.

    Up to ``keep_designs`` of the designs, spread over the run, are kept.
    """
    streams = np.random.default_rng(settings.seed).spawn(settings.chains)
    total = settings.chains * (settings.warmup + settings.draws)
    with running(total, n_jobs, progress, "Sampling") as runner:
        chains = runner.run(partial(_Chain, problem, settings, rng, runner.tick) for rng in streams)
        # Here, on the main thread, Ctrl-C can interrupt the compiler.
        chains[0].model.compile()
        chains[0].method.compile()
        means = runner.run(partial(c.model.warm_up, settings.warmup, runner.tick) for c in chains)
        rule = settings.s if problem.s is None else problem.s
        groups = None if problem.tree is None else problem.tree.groups
        if chains[0].model.shares_s:
            means = [sum(means[1:], means[0]) / len(means)]
        pairs = zip(chains, means, strict=False)
        tunings = runner.run(partial(chain.choose, mean, rule, groups) for chain, mean in pairs)
        del means, pairs
        wanted = map(len, np.array_split(np.arange(settings.knockoff_draws), len(chains)))
        kept = -(-keep_designs // len(chains))
        work = zip(chains, cycle(tunings), wanted)
        runner.run(partial(chain.draw, tuning, count, kept) for chain, tuning, count in work)
    return _pool(problem, chains)


def replay(
    problem: Problem,
    settings: Settings,
    schedule: Schedule,
    designs: Sequence[AugmentedDesign],
    chains: int,
    rng: np.random.Generator,
    tick: Tick = no_tick,
    draws: int = 1,
) -> Iterator[Batch]:
    """Analyse another response on the designs that a fit kept, with ``draws`` draws on each."""

    def method() -> SamplingMethod:
        return get_method(settings.method)(problem, settings.prior, schedule, rng, tick)

    if model := model_for_replay(problem, designs, rng):
        yield from _batches(method(), model, _Tuning(np.zeros(0)), [draws] * len(designs), rng)
    else:
        for chain in range(chains):
            yield from method().run(designs[chain::chains], repeat(draws))


def _batches(
    method: SamplingMethod,
    model: CovariateModel,
    tuning: _Tuning,
    counts: list[int],
    rng: np.random.Generator,
) -> Iterator[Batch]:
    """Alternate a sweep of the covariates' model with a batch of the regression's draws.

    ``counts`` gives the number of draws in each batch. With missing cells the two chains depend on
    each other, so a few batches are first run and discarded.
    """

    def designs() -> Iterator[AugmentedDesign]:
        while True:
            model.sweep(method.tick)  # Step 3 of the manuscript's sampler: the graph and Ω.
            law = model.law(tuning.s)
            if tuning.neighbours is not None:
                law = law._replace(neighbours=tuning.neighbours)
            # Step 4 of the manuscript's sampler needs no draw: see `latent_design`.
            # `method.run` then makes steps 1 and 2.
            yield method.design(model.completed(method.problem.covariates), law, rng)

    def conditioned() -> Iterator[Batch]:
        for batch in method.run(designs(), counts[:1] * model.settling + counts):
            model.condition_on(batch)
            yield batch

    return islice(conditioned(), model.settling, None)


class _Chain:
    """One of a fit's independent chains: a covariate model, a method, and the draws they made."""

    def __init__(
        self, problem: Problem, settings: Settings, rng: np.random.Generator, tick: Tick
    ) -> None:
        # Separate streams, so that asking for knockoffs or designs changes no other result.
        model_rng, method_rng, self._knockoff_rng, self._design_rng, self._spare_rng = rng.spawn(5)
        (self._adjuster_rng,) = rng.spawn(1)
        kind, p = get_method(settings.method), len(problem.x_scale)
        schedule = kind.schedule_of_fit(p, settings.warmup, settings.crossing)
        self.model = covariate_model(problem, settings.prior, model_rng)
        self.method = kind(problem, settings.prior, schedule, method_rng, tick)
        self.each, unthinned = kind.stored_per_design(p), kind.draws_per_design(p)
        self._steps = np.diff([*range(0, settings.draws, unthinned), settings.draws])
        self.adjuster_effects: list[np.ndarray] = []
        self.draws: list[Draws] = []
        self.graphs: list[np.ndarray] = []
        self.knockoffs: list[np.ndarray] = []
        self.designs: list[AugmentedDesign] = []

    def choose(
        self, precision: np.ndarray, rule: str | np.ndarray, groups: np.ndarray | None
    ) -> _Tuning:
        """Choose s and the Ising prior's graph from the warm-up's mean of Ω, of shape (p, p)."""
        neighbours = None
        if self.method.has_real_knockoffs and groups is None:
            neighbours = neighbourhood(precision)
        elif self.method.has_real_knockoffs:
            # Near copies' coefficients can cancel, so a prior that linked them would let all in.
            neighbours = np.zeros(precision.shape, dtype=np.uint8)
        return _Tuning(self.model.choose_s(precision, rule, groups), neighbours)

    def draw(self, tuning: _Tuning, knockoffs: int, designs: int) -> None:
        """Make this chain's draws, and keep the given numbers of knockoff matrices and designs."""
        method, counts = self.method, self._steps.clip(max=self.each).tolist()
        partition, mean_precision = self.model.partition, np.zeros_like(self.model.precision)
        knockoffs_at, designs_at = _spread(knockoffs, len(counts)), _spread(designs, len(counts))
        for i, batch in enumerate(_batches(method, self.model, tuning, counts, self._design_rng)):
            mean_precision += self.model.precision / len(counts)
            self._keep(batch)
            if designs_at[i]:
                self.designs.append(method.reusable(batch.design, self._spare_rng))
            for _ in range(knockoffs_at[i]):
                covariates = batch.design.covariates
                rest = method.knockoffs(batch, self._knockoff_rng)
                self.knockoffs.append(rest + covariates.basis @ covariates.loadings)
            method.tick(int(self._steps[i]))
        self.precision = partition.assemble(mean_precision)
        s = tuning.s
        self.s = s if s.ndim == 1 else partition.scatter(np.vecdot(s, s))

    def _keep(self, batch: Batch) -> None:
        """Store a batch's graph and draws, with the effects that follow from them."""
        design, trace, chain = batch
        p, alpha = trace.p_original.shape[1], design.alpha(trace.coefficients)
        j, k, _ = design.law.partition.entries(design.law.graph.view(bool))
        self.graphs.append((j * p + k)[j < k].astype(np.int32 if p * p < 2**31 else np.int64))
        draws = Draws(
            p_original=trace.p_original,
            p_knockoff=trace.p_knockoff,
            beta=trace.coefficients[:, :p],
            beta_tilde=trace.coefficients[:, p:],
            effect=chain.effects(alpha, trace),
            sigma2=trace.sigma2,
            tau2=trace.tau2,
            edges=np.full(len(trace.tau2), len(self.graphs[-1])),
        )
        self.draws.append(draws)
        if len(design.covariates.root):
            if not self.method.problem.family.is_seen:  # Only the last imputed response is known.
                alpha = alpha[[-1] * len(alpha)]
                batch = batch._replace(trace=trace._replace(tau2=trace.tau2[[-1] * len(alpha)]))
            effects = batch.adjuster_effects(alpha, self._adjuster_rng)
            self.adjuster_effects.append(chain.effects(effects, batch.trace))


def _spread(count: int, designs: int) -> np.ndarray:
    """Spread ``count`` items evenly over the designs, and return how many each one gets."""
    return np.bincount(np.arange(count) * designs // max(count, 1), minlength=designs)


def _pool(problem: Problem, chains: list[_Chain]) -> Sample:
    """Join the chains' draws, and return them to the user's units."""
    (n, p), scale = problem.covariates.X.shape, problem.x_scale

    def stacked(name: str) -> np.ndarray:
        values = np.concatenate([getattr(part, name) for chain in chains for part in chain.draws])
        return values.reshape(len(chains), -1, *values.shape[1:])

    draws = Draws(**{field.name: stacked(field.name) for field in fields(Draws)})
    np.moveaxis(draws.effect, 2, -1)[...] *= problem.outcome.scale / scale
    graphs = GraphDraws(
        p,
        np.concatenate([edges for chain in chains for edges in chain.graphs]),
        np.array([[len(edges) for edges in chain.graphs] for chain in chains]),
        chains[0].each,
    )
    precision = (
        sum(chain.precision for chain in chains) * (1 / scale / len(chains))[:, None] * (1 / scale)
    )
    knockoffs = np.array([draw for chain in chains for draw in chain.knockoffs]).reshape(-1, n, p)
    adjusted = [part for chain in chains for part in chain.adjuster_effects]
    filled = chains[0].model.filled()
    return Sample(
        draws=draws,
        graphs=graphs,
        precision=precision if isinstance(precision, np.ndarray) else precision.tocsr(),
        s=np.mean([chain.s for chain in chains], axis=0) * scale**2,
        knockoffs=knockoffs * scale + problem.x_mean,
        adjuster_effects=np.concatenate(adjusted) * problem.outcome.scale if adjusted else None,
        filled=filled and (filled[0] * scale + problem.x_mean, filled[1]),
        designs=[design for chain in chains for design in chain.designs],
    )
