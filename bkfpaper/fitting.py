"""`fit`: the whole method, from the user's data to a `Fit`; and `audit`, which checks it."""

import dataclasses
from typing import Any, cast

import numpy as np

from bkfpaper.inputs.adjusters import Adjust
from bkfpaper.inputs.assumptions import judge_residuals
from bkfpaper.inputs.checks import warn
from bkfpaper.inputs.containers import Table, Vector
from bkfpaper.inputs.dataset import Dataset
from bkfpaper.inputs.groups import Groups
from bkfpaper.inputs.precision import check_precision
from bkfpaper.model.audit import AUDIT_LAYERS, CALIBRATION_SIMULATIONS, simulate
from bkfpaper.model.footprint import check_footprint
from bkfpaper.model.prior import Prior, get_preset
from bkfpaper.model.problem import make_problem
from bkfpaper.model.sampler import sample
from bkfpaper.model.settings import (
    Settings,
    check_count,
    resolve_block_size,
    resolve_crossing,
    resolve_method,
    resolve_prior,
    resolve_s,
    resolve_seed,
)
from bkfpaper.model.smatrix import check_s
from bkfpaper.posterior.answers import USUAL_LEVEL
from bkfpaper.preparation import prepare
from bkfpaper.result import Audit, Fit


def fit(
    X: Table,
    y: Vector,
    *,
    family: str = "gaussian",
    event: Vector | None = None,
    adjust: Adjust = None,
    missing: str = "error",
    groups: Groups = None,
    block_size: int | None = None,
    method: str | None = None,
    calibrate: bool | int = False,
    preset: str = "default",
    prior: Prior | None = None,
    s: str | Vector | None = None,
    precision: Table | None = None,
    transform: str | None = None,
    scores: str = "rank",
    chains: int = 4,
    draws: int = 500,
    warmup: int = 100,
    crossing: bool | None = None,
    knockoff_draws: int = 0,
    seed: int | np.random.Generator | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Fit:
    """Fit the Bayesian knockoff filter. Select at any level afterwards with `Fit.select`.

    Parameters
    ----------
    X
        Covariates, as an array or a DataFrame with a row for each case.
    y
        The response: numbers, class labels, or survival times (not their logs).
    family
        ``"gaussian"``, ``"probit"`` (two classes), ``"multinomial"``, ``"ordinal"`` (ordered
        levels or counts) or ``"aft"`` (log-normal survival times). Each has an intercept.
    event
        True where a survival time was observed, false where it was censored. Implies ``"aft"``.
    adjust
        Names of X's columns, or a table or array of others, that are always in the model and are
        never tested. Categories are allowed. The knockoffs are drawn given them, so ``precision``
        and ``s`` then refer to the tested columns given the adjusters.
    missing
        ``"impute"`` draws missing covariates and adjusters inside the chain, given the rest of
        their row and its response. That assumes that they are missing at random. The response
        must be complete.
    groups
        Draw group knockoffs, so that near copies can be reported together by `Fit.select_sets`.
        ``"auto"`` clusters the columns without looking at y, and ``"factors"`` groups only each
        category's levels. Or give a label for each column, or a mapping of names to columns. A
        category's levels, and a column's exact copies, always stay together.
    block_size
        The most columns that share a graph. Blocks make the cost linear in the number of columns.
        By default the latent method has one graph up to 1,000 columns, and blocks of 64 above that.
        The averaged method has one up to 250, and then blocks that shrink from 200 to 64 as the
        table widens. For one graph at any width, give the number of variables.
    method
        ``"latent"``, the manuscript's model, which with ``preset="manuscript"`` is its method; or
        ``"averaged"``, our extension, which we advise, with ``calibrate``. It averages over draws
        of real knockoffs, and learns a, b and h, so it ignores the prior's. The default is
        latent, but averaged with ``groups`` or more than 1,000 columns.
    calibrate
        Audit the method on this X (see `audit`), and let `Fit.select` use the most generous cut
        whose simulated FDR stays under q. That is evidence from simulation, not a theorem. A
        number sets how many responses of each pattern are simulated; True means 30. With the
        latent method each costs about as much as the response chain of a whole fit.
    preset
        ``"default"`` standardises X and y, so no result depends on their units, and takes the
        maximum-entropy s. ``"manuscript"`` only centres them, and takes the manuscript's prior on
        σ² and its SDP s.
    prior
        A `Prior`, in place of the preset's.
    s
        ``"maxent"``, ``"mvr"``, ``"sdp"`` or ``"equicorrelated"`` (see `solve_s`), or a vector in
        the units of X's variances, in place of the preset's. It is scaled down for any draw of Ω
        for which it is too large.
    precision
        A known precision matrix of X (after any transform), in X's units. Its non-zero pattern
        is the graph, and the graph chain is skipped.
    transform, scores
        Replace ``"X"``, ``"y"`` or ``"both"`` by normal scores, of the form ``"rank"`` or
        ``"truncated"`` (see `normal_scores`). Effects are then in units of the scores.
        ``"auto"`` replaces a Gaussian family's y if it is clearly skewed or heavy-tailed.
    chains, draws
        The number of chains, and of draws stored from each. A draw is several sweeps through all
        the variables, and several draws share a sweep of the graph. Beyond 5,000 columns, the
        stored draws are thinned.
    warmup
        Sweeps of the graph chain, and then draws of the response chain, that each chain discards.
        The averaged method discards this many sweeps on each draw of knockoffs.
    crossing
        Whether the latent chain also makes the moves that cross between modes, which can take ten
        times as long. By default it does from 400 rows, given two rows for each of at most 500
        columns. A multinomial response cannot have them.
    knockoff_draws
        How many posterior draws of the knockoff matrix to keep in `Fit.knockoffs`. The averaged
        method's do not depend on y.
    seed
        The same seed gives the same result for any ``n_jobs``. `Fit.settings` records it.
    n_jobs
        Threads to run chains on; all cores by default.
    progress
        Show a progress bar, and a note while compiling, on standard error.

    Returns
    -------
    Fit
        The posterior, which can be asked for a selection at any level.

    Raises
    ------
    ValueError
        Before any sampling, if the data or an option cannot be used.

    Warns
    -----
    DataWarning
        If the data make the selection doubtful. `Fit.findings` lists every warning and note.
    PassedOverWarning
        If the selection at q = 0.1 leaves out a plain effect (see `Fit.passed_over`).
    ConvergenceWarning
        If the chains disagree (see `Fit.disagreements`).

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> fit = bkf.fit(X, y, method="averaged", seed=0)
    >>> fit.select(q=0.1)
    ['lcavol', 'lweight']

    To adjust for age, and to keep the rows that have a missing cell:

    >>> X.loc[1:5, "lweight"] = float("nan")
    >>> fit = bkf.fit(X, y, adjust=["age"], missing="impute", method="averaged", seed=0)
    >>> fit.names
    ['lcavol', 'lweight', 'lbph', 'lcp', 'pgg45']

    Groups of your own, and a graph that is learnt in blocks of at most three columns:

    >>> X, y = bkf.load_prostate()
    >>> fit = bkf.fit(X, y, groups={"spread": ["lcp", "pgg45"]}, block_size=3, seed=0)
    >>> fit.select_sets(q=0.1)
    [['lcavol'], ['lweight']]
    """
    if block_size is not None:
        block_size = check_count("block_size", block_size, 1)
    data = prepare(
        X,
        y,
        family=family,
        event=event,
        adjust=adjust,
        missing=missing,
        transform=transform,
        scores=scores,
        groups=groups,
        block_size=block_size,
        n_jobs=n_jobs,
    )
    n, p = data.X.shape
    method, notes = resolve_method(method, groups is not None, p)
    data = data.with_findings([*data.findings, *notes])
    block_size = resolve_block_size(block_size, p, precision is not None, data.tree, method)
    s_rule, given_s = resolve_s(s, preset, data.names)
    settings = Settings(
        family=data.family,
        method=method,
        preset=preset,
        prior=resolve_prior(prior, preset),
        s=s_rule,
        known_precision=precision is not None,
        transform=data.transform,
        missing=missing,
        scores=scores,
        chains=chains,
        draws=draws,
        warmup=warmup,
        knockoff_draws=knockoff_draws,
        seed=resolve_seed(seed),
        crossing=resolve_crossing(crossing, method, data.family, n, p, block_size is not None),
        groups=groups if groups is None or isinstance(groups, str) else "given",
        block_size=block_size,
    )
    simulations = _simulations(calibrate)
    known = None if precision is None else check_precision(precision, data.names)
    if given_s is not None:
        check_s(given_s, data.X.var(axis=0, ddof=1), known)
    check_footprint(data, settings, simulations, n_jobs)

    problem = make_problem(data, get_preset(preset).standardise, known, given_s, block_size)
    drawn = sample(problem, settings, n_jobs, progress, AUDIT_LAYERS if simulations else 0)
    calibration = None
    if simulations:
        simulated = simulate(problem, drawn.designs, settings, simulations, n_jobs, progress)
        calibration = Audit.of(method, simulated)
    result = Fit(
        data=_completed(data, drawn.filled),
        settings=settings,
        draws=drawn.draws,
        graphs=drawn.graphs,
        calibration=calibration,
        _precision=drawn.precision if known is None else known,
        _s=drawn.s if given_s is None else given_s,
        knockoffs=drawn.knockoffs,
        _adjuster_effects=drawn.adjuster_effects,
    )
    return _judged(result)


def audit(X: Table, y: Vector, *, simulations: int = 100, **options: Any) -> Audit:
    """Measure a method's FDR and power on this X, with simulated responses whose signals are known.

    X and its graph and knockoff draws stay as they are. Responses of seven patterns are simulated
    (see `Audit`), with errors taken from the real residuals. They keep the adjusters' effect, and
    any missing cells are imputed anew for each.

    Parameters
    ----------
    simulations
        The number of responses of each pattern.
    **options
        The keywords of `fit`, such as ``method="averaged"``, ``family`` and ``seed``.

    Returns
    -------
    Audit
        The simulated FDR and power of each pattern, at any level.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> audit = bkf.audit(X, y, method="averaged", simulations=10, seed=0)
    >>> audit.summary(q=0.1).loc["like the fit", ["fdr", "power"]].round(2).to_dict()
    {'fdr': 0.0, 'power': 0.72}
    """
    if "calibrate" in options:
        raise ValueError("audit takes simulations, not calibrate; Audit.cut gives the cut.")
    result = fit(X, y, calibrate=check_count("simulations", simulations, 2), **options)
    return cast(Audit, result.calibration)


def _judged(result: Fit) -> Fit:
    """Add what the draws show to a new fit's findings, and warn of a doubtful selection."""
    found = [x for x in result.findings(USUAL_LEVEL) if x.weight == "note"]
    if result._family.is_seen and (
        fault := judge_residuals(result.residuals, result.data.transform)
    ):
        warn(fault)
        found.append(fault)
    result = result._with_findings([*result.data.findings, *found])
    result._warn_once(result._of_selection(USUAL_LEVEL))
    return result


def _completed(data: Dataset, filled: tuple[np.ndarray, np.ndarray] | None) -> Dataset:
    """The data with one posterior draw in place of each missing cell.

    A draw keeps the columns' variances, which posterior means would shrink.
    """
    if filled is None:
        return data
    X = data.X if data.holes is None else np.where(data.holes, filled[0], data.X)
    adjusters = data.adjusters and data.adjusters._replace(values=filled[1])
    return dataclasses.replace(data, X=X, adjusters=adjusters)


def _simulations(calibrate: Any) -> int:
    """The number of simulated responses of each pattern that ``calibrate`` asks for."""
    if isinstance(calibrate, bool | np.bool_):
        return CALIBRATION_SIMULATIONS if calibrate else 0
    return check_count("calibrate, if not True or False,", calibrate, 2)
