"""From a problem to its draws: a method's run nested in each of several covariate chains."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from functools import partial
from itertools import cycle, islice, repeat
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bkfpaper.model.covariates import CovariateModel, covariate_model, model_for_replay
from bkfpaper.model.covariates.base import neighbourhood
from bkfpaper.model.draws import Draws, GraphDraws
from bkfpaper.model.layers import Layer
from bkfpaper.model.methods import Method, Schedule, Visit, get_method
from bkfpaper.model.problem import Problem
from bkfpaper.model.settings import Settings
from bkfpaper.model.threads import Tick, no_tick, running

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Sample(NamedTuple):
    """The result of a run, in the user's units, with any layers kept for other responses."""

    draws: Draws
    graphs: GraphDraws
    precision: "np.ndarray | csr_array"
    s: np.ndarray
    knockoffs: np.ndarray
    adjuster_effects: np.ndarray | None
    filled: tuple[np.ndarray, np.ndarray] | None  # One draw of X and the adjusters, if incomplete.
    layers: list[Layer]


class _Choice(NamedTuple):
    """What is settled after the warm-up: s, and any other graph for the Ising prior."""

    s: np.ndarray
    neighbours: np.ndarray | None = None


def sample(
    problem: Problem, settings: Settings, n_jobs: int | None, progress: bool, keep_layers: int = 0
) -> Sample:
    """Warm up the covariate chains, solve for s on their pooled mean of Ω, then draw.

    Up to ``keep_layers`` of the layers, spread over the run, are kept.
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
        choices = runner.run(partial(chain.choose, mean, rule, groups) for chain, mean in pairs)
        del means, pairs
        wanted = map(len, np.array_split(np.arange(settings.knockoff_draws), len(chains)))
        kept = -(-keep_layers // len(chains))
        work = zip(chains, cycle(choices), wanted)
        runner.run(partial(chain.draw, choice, count, kept) for chain, choice, count in work)
    return _pool(problem, chains)


def replay(
    problem: Problem,
    settings: Settings,
    schedule: Schedule,
    layers: Sequence[Layer],
    chains: int,
    rng: np.random.Generator,
    tick: Tick = no_tick,
    draws: int = 1,
) -> Iterator[Visit]:
    """Analyse another response on kept layers, with so many draws from each."""

    def method() -> Method:
        return get_method(settings.method)(problem, settings.prior, schedule, rng, tick)

    if model := model_for_replay(problem, layers, rng):
        yield from _visits(method(), model, _Choice(np.zeros(0)), [draws] * len(layers), rng)
    else:
        for chain in range(chains):
            yield from method().run(layers[chain::chains], repeat(draws))


def _visits(
    method: Method,
    model: CovariateModel,
    choice: _Choice,
    counts: list[int],
    rng: np.random.Generator,
) -> Iterator[Visit]:
    """Draw from the covariates' model and the response's in turn, once both have settled."""

    def layers() -> Iterator[Layer]:
        while True:
            model.sweep(method.tick)
            law = model.law(choice.s)
            if choice.neighbours is not None:
                law = law._replace(neighbours=choice.neighbours)
            yield method.layer(model.completed(method.problem.covariates), law, rng)

    def heeded() -> Iterator[Visit]:
        for visit in method.run(layers(), counts[:1] * model.settling + counts):
            model.heed(visit)
            yield visit

    return islice(heeded(), model.settling, None)


class _Chain:
    """One chain of the covariates' model, the method's run on its laws, and what they drew."""

    def __init__(
        self, problem: Problem, settings: Settings, rng: np.random.Generator, tick: Tick
    ) -> None:
        # Separate streams, so that asking for knockoffs or layers changes no other result.
        model_rng, method_rng, self._knockoff_rng, self._layer_rng, self._spare_rng = rng.spawn(5)
        (self._adjuster_rng,) = rng.spawn(1)
        kind, p = get_method(settings.method), len(problem.x_scale)
        schedule = kind.schedule_of_fit(p, settings.warmup, settings.crossing)
        self.model = covariate_model(problem, settings.prior, model_rng)
        self.method = kind(problem, settings.prior, schedule, method_rng, tick)
        self.each, unthinned = kind.stored_per_layer(p), kind.draws_per_layer(p)
        self._steps = np.diff([*range(0, settings.draws, unthinned), settings.draws])
        self.adjuster_effects: list[np.ndarray] = []
        self.draws: list[Draws] = []
        self.graphs: list[np.ndarray] = []
        self.knockoffs: list[np.ndarray] = []
        self.layers: list[Layer] = []

    def choose(
        self, precision: np.ndarray, rule: str | np.ndarray, groups: np.ndarray | None
    ) -> _Choice:
        """From a mean of Ω."""
        neighbours = None
        if self.method.has_real_knockoffs and groups is None:
            neighbours = neighbourhood(precision)
        elif self.method.has_real_knockoffs:
            # Near copies can cancel each other, so any pull between them would let them all in.
            neighbours = np.zeros(precision.shape, dtype=np.uint8)
        return _Choice(self.model.choose_s(precision, rule, groups), neighbours)

    def draw(self, choice: _Choice, knockoffs: int, layers: int) -> None:
        """Draw on each law in turn, keeping so many knockoff matrices and layers."""
        method, counts = self.method, self._steps.clip(max=self.each).tolist()
        partition, mean_precision = self.model.partition, np.zeros_like(self.model.precision)
        knockoffs_at, layers_at = _spread(knockoffs, len(counts)), _spread(layers, len(counts))
        for i, visit in enumerate(_visits(method, self.model, choice, counts, self._layer_rng)):
            mean_precision += self.model.precision / len(counts)
            self._keep(visit)
            if layers_at[i]:
                self.layers.append(method.reusable(visit.layer, self._spare_rng))
            for _ in range(knockoffs_at[i]):
                covariates = visit.layer.covariates
                rest = method.knockoffs(visit, self._knockoff_rng)
                self.knockoffs.append(rest + covariates.basis @ covariates.loadings)
            method.tick(int(self._steps[i]))
        self.precision = partition.assemble(mean_precision)
        s = choice.s
        self.s = s if s.ndim == 1 else partition.scatter(np.vecdot(s, s))

    def _keep(self, visit: Visit) -> None:
        layer, trace, chain = visit
        p, alpha = trace.p_original.shape[1], layer.alpha(trace.coefficients)
        j, k, _ = layer.law.partition.entries(layer.law.graph.view(bool))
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
        if len(layer.covariates.root):
            if not self.method.problem.family.is_seen:  # Only the last imputed response is known.
                alpha = alpha[[-1] * len(alpha)]
                visit = visit._replace(trace=trace._replace(tau2=trace.tau2[[-1] * len(alpha)]))
            effects = visit.adjuster_effects(alpha, self._adjuster_rng)
            self.adjuster_effects.append(chain.effects(effects, visit.trace))


def _spread(count: int, layers: int) -> np.ndarray:
    """How many of so many things fall to each layer, if they are spaced evenly."""
    return np.bincount(np.arange(count) * layers // max(count, 1), minlength=layers)


def _pool(problem: Problem, chains: list[_Chain]) -> Sample:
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
        layers=[layer for chain in chains for layer in chain.layers],
    )
