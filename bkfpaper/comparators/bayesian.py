"""Bayesian selection without knockoffs: the package's own kernel, on X alone.

The three models differ only in the prior on inclusion and in the slab. Each takes a Gaussian or a
censored response, and the first two a binary one.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bkfpaper import fitting
from bkfpaper.comparators.selection import Selection, check_width
from bkfpaper.inputs.checks import check_choice
from bkfpaper.inputs.dataset import Dataset
from bkfpaper.model.augmented import plain_design
from bkfpaper.model.chains import Chain
from bkfpaper.model.covariates.base import neighbourhood
from bkfpaper.model.families import FAMILIES
from bkfpaper.model.methods import averaged_chain
from bkfpaper.model.prior import Prior, get_preset
from bkfpaper.model.problem import Problem, make_problem
from bkfpaper.model.settings import MIN_DRAWS, check_count, resolve_prior, resolve_seed
from bkfpaper.model.threads import Tick, running
from bkfpaper.posterior.diagnostics import warn_on_disagreement
from bkfpaper.posterior.selection import check_level, running_bfdr
from bkfpaper.preparation import prepare
from bkfpaper.result import Fit

RULES = ("median", "bfdr")
_SWEEPS = 5  # The sweeps over the variables that make one draw.
_DRAWS_PER_CALL = 20


def spike_slab(
    X: Any,
    y: Any,
    *,
    family: str = "gaussian",
    event: Any = None,
    rule: str = "median",
    q: float = 0.1,
    preset: str = "default",
    prior: Prior | None = None,
    chains: int = 4,
    draws: int = 500,
    warmup: int = 100,
    seed: Any = None,
    n_jobs: int | None = None,
) -> Selection:
    """Discrete spike-and-slab regression, with a uniform prior on the inclusion probability.

    The scores are posterior inclusion probabilities. ``rule="median"`` selects those above one
    half; ``rule="bfdr"`` is Newton's rule, the largest set whose mean probability of being null
    is at most q. Of ``prior``, only h, a_sigma and b_sigma matter. The rest is as in `fit`.

    Returns
    -------
    Selection
        The scores are posterior inclusion probabilities.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> bkf.comparators.spike_slab(X, y, rule="bfdr", q=0.1, seed=0).selected
    ['lcavol', 'lweight']
    """
    sampler = _SelectionSampler(rule, q, chains, draws, warmup, seed, n_jobs)
    data = _prepare(X, y, family, event)
    prior = resolve_prior(prior, preset).replace(a=0, b=0)
    return sampler.select("spike-and-slab", data, preset, prior, None, learn_sparsity=True)


def learnt_spike_slab(
    X: Any,
    y: Any,
    *,
    fit: Fit | None = None,
    family: str = "gaussian",
    event: Any = None,
    q: float = 0.1,
    chains: int = 20,
    draws: int = 200,
    warmup: int = 200,
    seed: Any = None,
) -> Selection:
    """The averaged method's own regression without its knockoffs, under Newton's rule.

    It learns the same slab and the same Ising prior, on the correlations of ``fit``, a `Fit` on
    the same X; without one, that is made here. ``draws`` and ``warmup`` count each chain's sweeps.

    Returns
    -------
    Selection
        The scores are posterior inclusion probabilities.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> bkf.comparators.learnt_spike_slab(X, y, q=0.1, seed=0).selected
    ['lcavol', 'lweight', 'lbph']
    """
    _SelectionSampler("bfdr", q, chains, draws, warmup, seed, 1)  # This only checks the options.
    data = _prepare(X, y, family, event)
    if fit is None:
        options = {"family": family, "event": event, "seed": seed, "progress": False}
        fit = fitting.fit(X, y, method="averaged", draws=MIN_DRAWS, **options)
    problem = make_problem(data, standardise=True)
    design = plain_design(problem.covariates, neighbourhood(np.asarray(fit.precision)))
    scores = np.zeros(len(data.names))
    for rng in np.random.default_rng(resolve_seed(seed)).spawn(chains):
        chain = averaged_chain(problem, Prior(), rng, paired=False)
        scores += chain.advance(design, warmup, 1, draws).p_original[0] / chains
    chosen = running_bfdr(1 - scores) <= q
    return Selection.of("learnt spike-and-slab, Newton's rule", data.names, scores, chosen)


def joint(
    X: Any,
    y: Any,
    *,
    fit: Fit | None = None,
    family: str = "gaussian",
    event: Any = None,
    rule: str = "median",
    q: float = 0.1,
    preset: str = "default",
    prior: Prior | None = None,
    chains: int = 4,
    draws: int = 500,
    warmup: int = 100,
    seed: Any = None,
    n_jobs: int | None = None,
) -> Selection:
    """The Joint model of Peterson et al. (2016): an Ising prior on the covariates' graph.

    The graphs are those of ``fit``, a `Fit` on the same X with any response; without one, it is
    made here. With no knockoffs to absorb it, the manuscript's ``a = 0.5`` lets most variables in,
    so unless a ``prior`` is given, a is -2.75, as in Peterson et al.'s own example. The scores and
    the other options are as in `spike_slab`.

    Returns
    -------
    Selection
        The scores are posterior inclusion probabilities.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> bkf.comparators.joint(X, y, seed=0).selected
    ['lcavol', 'lweight']
    """
    sampler = _SelectionSampler(rule, q, chains, draws, warmup, seed, n_jobs)
    data = _prepare(X, y, family, event)
    prior = get_preset(preset).prior.replace(a=-2.75) if prior is None else resolve_prior(prior, "")
    if fit is None:
        fit = fitting.fit(
            X,
            y,
            family=family,
            event=event,
            preset=preset,
            prior=prior.replace(a=-2.75),
            chains=chains,
            draws=draws,
            warmup=warmup,
            seed=seed,
            n_jobs=n_jobs,
            progress=False,
        )
    elif not isinstance(fit, Fit) or not np.array_equal(fit.data.X, data.X):
        raise ValueError("fit must be a Fit on this same X, with no transform of X, or None.")
    return sampler.select("the Joint model", data, preset, prior, fit)


def nonlocal_prior(
    X: Any,
    y: Any,
    *,
    event: Any = None,
    rule: str = "median",
    q: float = 0.1,
    tau: float | None = None,
    chains: int = 4,
    draws: int = 500,
    warmup: int = 100,
    seed: Any = None,
    n_jobs: int | None = None,
) -> Selection:
    """Johnson and Rossell's (2012) product-moment prior, with the defaults of R's mombf.

    A non-zero coefficient has density ``c²/(τσ²) N(c; 0, τσ²)``, which vanishes at 0. τ is 0.348,
    or 0.192 for survival times; the model size is uniform; σ² is IG(0.005, 0.005); X and y are
    standardised. The scores and the other options are as in `spike_slab`.

    Returns
    -------
    Selection
        The scores are posterior inclusion probabilities.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> bkf.comparators.nonlocal_prior(X, y, seed=0).selected
    ['lcavol', 'lweight']
    """
    sampler = _SelectionSampler(rule, q, chains, draws, warmup, seed, n_jobs)
    data = _prepare(X, y, "gaussian", event)
    if tau is None:
        tau = 0.348 if event is None else 0.192
    prior = Prior(a=0, b=0, h=tau, a_sigma=0.005, b_sigma=0.005)
    variants = {"moment": True, "learn_sparsity": True}
    return sampler.select("the non-local prior", data, "default", prior, None, **variants)


def _prepare(X: Any, y: Any, family: str, event: Any) -> Dataset:
    check_choice("family", family, [name for name, kind in FAMILIES.items() if not kind.by_class])
    data = prepare(X, y, family=family, event=event)
    check_width(len(data.names))
    return data


@dataclass(frozen=True)
class _SelectionSampler:
    """The sampler that the Bayesian comparators share. Its options are checked on creation."""

    rule: str
    q: float
    chains: int
    draws: int
    warmup: int
    seed: Any
    n_jobs: int | None

    def __post_init__(self) -> None:
        check_choice("rule", self.rule, RULES)
        check_level(self.q)
        for name, minimum in {"chains": 1, "draws": MIN_DRAWS, "warmup": 1}.items():
            check_count(name, getattr(self, name), minimum)

    def select(
        self, name: str, data: Dataset, preset: str, prior: Prior, fit: Fit | None, **variants: bool
    ) -> Selection:
        """Run the chains, and select by the posterior inclusion probabilities.

        The Ising prior uses the graphs of ``fit``, or the empty graph if that is None.
        """
        problem = make_problem(data, get_preset(preset).standardise)
        p = len(data.names)
        streams = np.random.default_rng(resolve_seed(self.seed)).spawn(self.chains)
        with running(0, self.n_jobs, False, "") as runner:
            tasks = []
            for i, rng in enumerate(streams):
                chain = problem.family.chain(
                    problem.outcome, p, prior, rng, paired=False, **variants
                )
                chain.compile()
                if fit is None:
                    count = -(-self.draws // _DRAWS_PER_CALL)
                    graphs: Iterable[np.ndarray] = [np.zeros((p, p), dtype=np.uint8)] * count
                else:
                    count = fit.graphs.counts.shape[1]
                    graphs = fit.graphs.of_chain(i % fit.settings.chains)
                tasks.append(partial(self._draw, problem, chain, graphs, count, runner.tick))
            inclusion = np.array(runner.run(tasks))
        warn_on_disagreement(1 - inclusion, data.names)
        scores = inclusion.mean(axis=(0, 1))
        if self.rule == "median":
            return Selection.of(f"{name}, median model", data.names, scores, scores > 0.5)
        chosen = running_bfdr(1 - scores) <= self.q
        return Selection.of(f"{name}, Newton's rule", data.names, scores, chosen)

    def _draw(
        self,
        problem: Problem,
        chain: Chain,
        graphs: Iterable[np.ndarray],
        count: int,
        tick: Tick,
    ) -> np.ndarray:
        """Run one chain, and return its inclusion probabilities, of shape (draw, p).

        The draws are shared equally among the ``count`` graphs. After each change of graph, a few
        sweeps are discarded so that the chain can adjust to it.
        """
        kept = []
        for i, graph in enumerate(graphs):
            design = plain_design(problem.covariates, graph)
            discard = _SWEEPS * (self.warmup if i == 0 else 2)
            kept.append(chain.advance(design, discard, -(-self.draws // count), _SWEEPS).p_original)
            tick(0)
        return np.concatenate(kept)
