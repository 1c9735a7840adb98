"""The package's methods, for studies in which several responses share one X.

The graph and the knockoffs do not depend on y, so they are drawn once and used for every response.
At most 100 such draws are kept. A default fit has up to four times as many, and so a little less
Monte Carlo error.

The names given to `Replicate.once` and `Study.stream` set the seeds. Changing one would change the
stored rows.
"""

from typing import Any

import numpy as np

from bkfpaper.model import audit, methods
from bkfpaper.model.augmented import AugmentedDesign
from bkfpaper.model.prior import get_preset
from bkfpaper.model.problem import Problem, make_problem
from bkfpaper.model.sampler import replay, sample
from bkfpaper.model.settings import Settings, resolve_crossing, resolve_seed
from bkfpaper.posterior.selection import running_bfdr
from bkfpaper.posterior.thresholds import e_bh, knockoff_e_values, knockoff_select
from bkfpaper.preparation import prepare
from bkfpaper.result import Audit
from bkfpaper.study.replicate import Answer, Replicate

_DESIGNS = 100


def by_bound(method: str, replicate: Replicate) -> Answer:
    """The method's own selection."""
    return np.flatnonzero(_bfdr(method, replicate) <= replicate.study.q), {}


def calibrated(replicate: Replicate) -> Answer:
    """The averaged method at the cut that its audit gives."""
    problem, designs = _problem(replicate), _designs("averaged", replicate)
    settings = _settings("averaged", replicate, replicate.study.stream("audit", replicate.index))
    few = designs[:: max(len(designs) // audit.AUDIT_LAYERS, 1)][: audit.AUDIT_LAYERS]
    simulated = audit.simulate(problem, few, settings, audit.CALIBRATION_SIMULATIONS, 1, False)
    cut = Audit.of("averaged", simulated).cut(replicate.study.q)
    return np.flatnonzero((_bfdr("averaged", replicate) <= cut) & (cut > 0)), {"cut": cut}


def one_draw(replicate: Replicate) -> Answer:
    """Knockoff+ on the averaged method's first draw."""
    W = _statistics("averaged", replicate)[0]
    return np.flatnonzero(knockoff_select(W, replicate.study.q)), {}


def e_values(replicate: Replicate) -> Answer:
    """E-values over all of the averaged method's draws."""
    q = replicate.study.q
    return np.flatnonzero(e_bh(knockoff_e_values(_statistics("averaged", replicate), q), q)), {}


def _bfdr(method: str, replicate: Replicate) -> np.ndarray:
    return running_bfdr(1 - _statistics(method, replicate).mean(axis=0))


def _statistics(method: str, replicate: Replicate) -> np.ndarray:
    """P(original) - P(knockoff) on each design."""

    def work(X: Any, y: Any, seed: np.random.Generator) -> np.ndarray:
        settings, designs = _settings(method, replicate, 0), _designs(method, replicate)
        lengths = settings.warmup, settings.crossing, methods.KEPT_SWEEPS
        schedule = methods.get_method(method).schedule_of_replay(*lengths)
        batches = replay(_problem(replicate), settings, schedule, designs, 1, seed)
        return np.array([x.trace.p_original[0] - x.trace.p_knockoff[0] for x in batches])

    return replicate.once(f"{method} on shared layers", work)


def _problem(replicate: Replicate) -> Problem:
    def work(X: Any, y: Any, seed: Any) -> Problem:
        checked = prepare(X, y, family=replicate.family, event=replicate.data.event)
        known = replicate.data.precision if replicate.study.known_precision else None
        return make_problem(checked, get_preset(replicate.study.preset).standardise, known)

    return replicate.once("problem", work)


def _settings(method: str, replicate: Replicate, seed: int | np.random.Generator) -> Settings:
    study, family = replicate.study, replicate.family
    crossing = None if methods.get_method(method).has_real_knockoffs else study.crossing
    return Settings(
        family=family,
        method=method,
        preset=study.preset,
        prior=study.full_prior(),
        s=study.settings()["s"],
        known_precision=study.known_precision,
        transform=study.transform,
        scores="rank",
        chains=study.chains,
        draws=study.draws,
        warmup=study.warmup,
        knockoff_draws=0,
        seed=resolve_seed(seed),
        crossing=resolve_crossing(crossing, method, family, *replicate.data.X.shape),
    )


def _designs(method: str, replicate: Replicate) -> list[AugmentedDesign]:
    study, problem, name = replicate.study, _problem(replicate), f"{method} layers"
    if name not in replicate.shared:
        settings = _settings(
            method, replicate, study.stream(name, study.design_of(replicate.index))
        )
        replicate.shared[name] = sample(problem, settings, 1, False, _DESIGNS).designs
    return replicate.shared[name]
