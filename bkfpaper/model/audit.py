"""The audit: plant known signals on the user's own covariates, and analyse each response."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from bkfpaper.inputs.clusters import Tree
from bkfpaper.model.augmented import AugmentedDesign, observed_design
from bkfpaper.model.families import Outcome
from bkfpaper.model.methods import averaged_chain, get_method
from bkfpaper.model.problem import Problem
from bkfpaper.model.reanalysis import Reanalysis, analyse
from bkfpaper.model.sets import choose_sets
from bkfpaper.model.settings import Settings
from bkfpaper.model.threads import running

AUDIT_LAYERS = 12  # How many of a fit's designs the audit reuses.
CALIBRATION_SIMULATIONS = 30
# Calibration never selects a set whose mean bound is above the last of these.
LEVELS = np.concatenate([np.geomspace(1e-5, 0.004, 14), np.arange(1, 101) / 200])
CELLS_AT_ONCE = 2**23  # The responses that are held together take about this many numbers.
PATTERNS = ("no signal", "like the fit", "sparser", "denser", "weaker", "bent", "unequal spread")
_WEAKER = 0.7
_LEAST_BEND = 0.5  # Its standard deviation, over that of the errors.
_CREDIBLE = 0.5  # The least posterior probability of a variable that is planted as a signal.
_BEYOND_NOISE = 0.5  # Added to √(2 log p), about the largest t statistic of p nulls.


class Truth(NamedTuple):
    """A posterior draw of the originals' coefficients, and the errors that it leaves."""

    beta: np.ndarray
    errors: np.ndarray  # With the intercept, and imputed where the response is not observed.
    X: np.ndarray  # With one draw of any missing cells.
    offset: np.ndarray | float = 0.0  # What the adjusters add.


class Simulations(NamedTuple):
    """Each variable's bound, and whether it was a signal: (pattern, simulation, variable)."""

    patterns: tuple[str, ...]
    bound: np.ndarray
    active: np.ndarray
    sets: np.ndarray | None  # With groups, the sets' error and power at each of the LEVELS.


def simulate(
    problem: Problem,
    designs: Sequence[AugmentedDesign],
    settings: Settings,
    simulations: int,
    n_jobs: int | None,
    progress: bool,
) -> Simulations:
    """Simulate responses of each pattern, and analyse them on designs kept from a fit."""
    (n, p), shape = problem.covariates.X.shape, (len(PATTERNS), simulations)
    sets = None if problem.tree is None else np.zeros((*shape, len(LEVELS), 2))
    result = Simulations(PATTERNS, np.ones((*shape, p)), np.zeros((*shape, p), dtype=bool), sets)
    rng = np.random.default_rng([settings.seed, 1])

    def respond(at: tuple[int, ...], rng: np.random.Generator) -> Reanalysis:
        truth = truths[at[1] * len(truths) // simulations]
        outcome, result.active[at] = plant(PATTERNS[at[0]], truth, problem, rng)
        return Reanalysis(problem._replace(outcome=outcome), rng)

    def score(at: tuple[int, ...], response: Reanalysis) -> None:
        result.bound[at] = response.evidence().bound
        if problem.tree is not None and sets is not None:
            bound = response.evidence_of_sets(problem.tree).bound
            sets[at] = _score_sets(problem.tree, bound, result.active[at])

    cases = list(zip(np.ndindex(shape), rng.spawn(shape[0] * simulations), strict=True))
    step = max(CELLS_AT_ONCE // (n + 2 * p), 1)
    with running(len(cases) * len(designs), n_jobs, progress, "Auditing") as runner:
        truths = plausible_truths(problem, designs, settings, rng)
        for start in range(0, len(cases), step):
            some = cases[start : start + step]
            responses = runner.run(partial(respond, at, stream) for at, stream in some)
            analyse(responses, designs, settings, runner)
            runner.run(partial(score, at, x) for (at, _), x in zip(some, responses, strict=True))
    return result


def _score_sets(tree: Tree, bound: np.ndarray, active: np.ndarray) -> np.ndarray:
    """At each level, the share of the sets that are false, and Σ 1/size over the true ones."""
    worth = (active @ tree.members > 0) / np.maximum(tree.size, 1)
    chosen = [worth[nodes] for nodes in choose_sets(tree, bound, LEVELS)]
    return np.array([(np.count_nonzero(x == 0) / max(len(x), 1), x.sum()) for x in chosen])


def plausible_truths(
    problem: Problem,
    designs: Sequence[AugmentedDesign],
    settings: Settings,
    rng: np.random.Generator,
) -> list[Truth]:
    """Draw coefficients and errors that could have produced the real response.

    They come from the averaged method, whichever is being audited, because it learns how sparse the
    signals are. The latent method's prior is dense on purpose, so its draws would make most
    variables active. Variables that are seldom in are left out: as faint signals they would turn
    false discoveries into true ones, and flatter the FDR.
    """
    p, draws, chances = len(problem.x_scale), [], []
    for design in designs:
        if not get_method(settings.method).has_real_knockoffs:
            design = observed_design(design.covariates, design.law, rng)
        chain = averaged_chain(problem, settings.prior, rng)
        for discard in (130, 0, 0):
            trace = chain.advance(design, discard, 1, 20)
            draws.append((trace.coefficients[0, :p], chain.y.copy(), design.covariates))
            chances.append(trace.p_original[0])
    chance = np.mean(chances, axis=0)
    if problem.tree is not None:  # Near copies share their probability.
        chance = np.bincount(problem.tree.groups, chance)[problem.tree.groups]
    doubtful = chance < _CREDIBLE
    truths = []
    for beta, y, covariates in draws:
        beta[doubtful] = 0
        offset = covariates.basis @ (covariates.basis.T @ y)
        errors = y - covariates.X @ beta - offset
        _restore_plain_effects(beta, errors, covariates.X)
        errors *= np.sqrt((len(y) - 1) / covariates.freedom)  # Fitting the adjusters shrank them.
        truths.append(Truth(beta, errors, covariates.X, offset))
    return truths


def _restore_plain_effects(beta: np.ndarray, errors: np.ndarray, X: np.ndarray) -> None:
    """Add to β, by forward selection, each clear effect that is left in the errors, in place.

    Near copies share a signal's probability, so that none of them is credible alone. These are the
    signals that cause false discoveries, and the audit must not leave them out.
    """
    norms, plain = np.einsum("ij,ij->j", X, X), np.sqrt(2 * np.log(X.shape[1])) + _BEYOND_NOISE
    for _ in range(len(X) // 4):
        slopes = X.T @ errors
        squares = (slopes**2).reshape(len(norms), -1).max(axis=1) / norms
        j = int(squares.round(9).argmax())  # So that exact copies tie on every processor.
        if squares[j] <= plain**2 * errors.var(axis=0).max():
            return
        beta[j] += slopes[j] / norms[j]
        errors -= np.multiply.outer(X[:, j], slopes[j] / norms[j])


def plant(
    pattern: str, truth: Truth, problem: Problem, rng: np.random.Generator
) -> tuple[Outcome, np.ndarray]:
    """A response of the real one's family, and which variables are active in it."""
    covariates, family, real = problem[:3]
    n, p = covariates.X.shape
    # With no signal the real response is shuffled, unless that would lose the adjusters' effect.
    if pattern != "no signal" or len(covariates.root):
        beta = _vary(pattern, truth, rng)
        linear = truth.X @ beta
        normal = linear + truth.offset + _errors(pattern, linear, truth.errors, rng)
        y, event, _ = family.observe(normal, real, rng)
        if np.ptp(y) > 0:  # Otherwise one class took every case.
            return family.outcome(y, event, covariates), _is_active(beta)
    order = rng.permutation(n)
    event = None if real.event is None else real.event[order]
    return family.outcome(real.y[order], event, covariates), np.zeros(p, dtype=bool)


def _errors(
    pattern: str, linear: np.ndarray, real: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Simulate errors for a pattern, usually by resampling the real ones.

    "bent" adds a quadratic in the linear predictor. "unequal spread" keeps each real error in its
    own row, and gives it a random sign.
    """
    n, centre = len(real), real.mean(axis=0)
    if pattern == "unequal spread":
        return centre + ((real - centre).T * rng.choice([-1, 1], n)).T
    errors = real[rng.integers(n, size=n)]
    if pattern == "bent" and (square := linear**2).std(axis=0).min() > 0:
        square = (square - square.mean(axis=0)) / square.std(axis=0)
        seen = np.mean(square * real, axis=0)  # The bend that the real errors have.
        errors += square * np.copysign(np.maximum(abs(seen), _LEAST_BEND * real.std(axis=0)), seen)
    return errors


def _is_active(beta: np.ndarray) -> np.ndarray:
    return np.asarray(beta.reshape(len(beta), -1).any(axis=1))


def _vary(pattern: str, truth: Truth, rng: np.random.Generator) -> np.ndarray:
    """The true coefficients under a pattern: the drawn ones, with some removed, added or shrunk."""
    beta, is_in = truth.beta.copy(), _is_active(truth.beta)
    active, idle = rng.permutation(np.flatnonzero(is_in)), rng.permutation(np.flatnonzero(~is_in))
    if pattern == "no signal":
        beta[:] = 0
    elif pattern == "sparser":
        beta[active[: len(active) // 2]] = 0
    elif pattern == "weaker":
        beta *= _WEAKER
    elif pattern == "denser":
        for j in idle[: min(max(len(active), 2), len(idle) // 2)]:
            if len(active):
                beta[j] = rng.choice([-1, 1]) * beta[rng.choice(active)]
            else:  # With nothing to copy, take effects of about four standard errors.
                direction = rng.standard_normal(beta.shape[1:])
                size = 4 * truth.errors.std() / np.sqrt(len(truth.errors))
                beta[j] = size * direction / np.linalg.norm(direction)
    return beta
