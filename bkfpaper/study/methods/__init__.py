"""The methods that a study can run, by name.

A method takes one `Replicate`, and returns the positions of the columns that it selects and a
dictionary of any further numbers to store. This file has the table `METHODS`, and the methods that
only call `bkfpaper.fit` or a comparator. The others are in these files:

- ``shared_draws.py``: the package's methods, reusing draws of knockoffs for responses with one X.
- ``mixing.py``: comparisons between the latent sampler's chains, and between its seeds.
- ``naive.py``: analyses that fill missing cells with means, or that ignore the adjusters.
- ``sets.py``: the package's selection of sets, and the scoring of sets.
- ``printed.py``: the manuscript's own sampler, as printed and as corrected.
- ``peers.py``: rival methods that select variables, most of them from other packages.
- ``r_packages.py``: the R packages that the manuscript used for its rivals.
- ``set_peers.py``: other packages' methods that select sets.
"""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bkfpaper import comparators, fitting
from bkfpaper.inputs.checks import warn
from bkfpaper.posterior.diagnostics import ConvergenceWarning, geweke_z
from bkfpaper.posterior.selection import Statistic, running_bfdr
from bkfpaper.posterior.thresholds import knockoff_select
from bkfpaper.result import Fit
from bkfpaper.study import as_printed
from bkfpaper.study.methods import mixing, naive, peers, r_packages, set_peers, sets, shared_draws
from bkfpaper.study.methods.printed import SPIKE_SLABS, printed_method, reference_method
from bkfpaper.study.metrics import graph_metrics
from bkfpaper.study.replicate import Answer, Replicate


class Method(NamedTuple):
    """A name for tables, and what to run. Add one to `METHODS`, and studies can name it.

    Stored rows are checked by a short run on small data. ``probe`` is a function to run there in
    place of ``run``, or False to check them by their data alone. What counts is the selection, the
    method's own numbers (unless a name starts with ``seconds``), and the fits, scores and arrays
    that it gets from `Replicate.once`.

    Examples
    --------
    >>> from bkfpaper.study import Method, Replicate, Study
    >>> first_two = Method("Always the first two", lambda replicate: ([0, 1], {}))
    >>> first_two.run(Replicate(Study("scenario1")))
    ([0, 1], {})
    """

    title: str
    run: Callable[[Replicate], Answer]
    probe: Callable[[Replicate], Answer] | bool = True


def _select(fit: Fit, q: float, statistic: Statistic | None = None) -> list[Hashable]:
    """`Fit.select`, with a warning for any close call, since a row records only warnings."""
    for found in fit._of_selection(q, statistic):
        if found.kind == "close_call":
            warn(found, ConvergenceWarning)
    return fit.select(q, statistic)


def _latent(replicate: Replicate) -> Answer:
    fit, data = replicate.fit, replicate.data
    draws, null = fit.draws, data.beta == 0
    scores = geweke_z(np.dstack([draws.beta, draws.beta_tilde]))
    scores = scores[np.isfinite(scores)]
    selected = _select(fit, replicate.study.q)
    extras = {
        "bfdr": draws.bound[:, :, np.array(selected)].mean() if selected else 0.0,
        "size": draws.size.mean(),
        "null_original": draws.p_original[:, :, null].mean(),
        "null_knockoff": draws.p_knockoff[:, :, null].mean(),
        "geweke_mean": scores.mean(),
        "geweke_beyond_2": np.mean(np.abs(scores) > 2),
    }
    if data.precision is not None:
        extras |= graph_metrics(fit.precision, fit.median_graph, data.precision)
    return selected, extras


def _fitted(name: str, replicate: Replicate, **options: Any) -> Answer:
    """`bkfpaper.fit`, just as a user would call it."""
    fit = replicate.once(name, fitting.fit, **replicate.fit_options | options)
    return _select(fit, replicate.study.q), {}


def _with_statistic(statistic: Statistic, replicate: Replicate) -> Answer:
    return _select(replicate.fit, replicate.study.q, statistic), {}


def _dead_zone(beta: np.ndarray, beta_tilde: np.ndarray) -> np.ndarray:
    W = np.abs(beta) - np.abs(beta_tilde)
    return W * (np.abs(W) > 0.25)


def _knockoff_filter(known: bool, offset: int, replicate: Replicate, s: str = "sdp") -> Answer:
    replicate.require_uncensored()
    name = f"knockoff {'exact' if known else 'glasso'} {s}"
    options = {"covariance": replicate.covariance(known), "s": s, "n_jobs": 1}
    W = replicate.once(name, comparators.knockoff_filter, **options).scores.to_numpy()
    return np.flatnonzero(knockoff_select(W, replicate.study.q, offset)), {}


def _derandomised(replicate: Replicate) -> Answer:
    replicate.require_uncensored()
    options = {"covariance": replicate.covariance(True), "q": replicate.study.q, "n_jobs": 1}
    return replicate.once(
        "derandomised", comparators.derandomised_knockoffs, **options
    ).selected, {}


def _lasso(replicate: Replicate) -> Answer:
    replicate.require_uncensored()
    return replicate.once("lasso", comparators.lasso).selected, {}


def _newton(replicate: Replicate) -> Answer:
    return np.flatnonzero(running_bfdr(1 - replicate.spike_slab.scores) <= replicate.study.q), {}


def _joint(a: float | None, replicate: Replicate) -> Answer:
    prior = replicate.study.full_prior()
    options = replicate.chain_options | {
        "fit": replicate.fit,
        "preset": replicate.study.preset,
        "prior": prior if a is None else prior.replace(a=a),
    }
    return replicate.once(f"joint {a}", comparators.joint, **options).selected, {}


def _nonlocal(replicate: Replicate) -> Answer:
    options = replicate.chain_options
    return replicate.once("nonlocal", comparators.nonlocal_prior, **options).selected, {}


def _probe_calibrated(replicate: Replicate) -> Answer:
    """The method, and a whole audit: the cut alone is too coarse to show a change in one."""
    options = replicate.fit_options | {"method": "averaged", "calibrate": True, "crossing": None}
    audit = replicate.once("audited", fitting.fit, **options).calibration
    selected, extras = shared_draws.calibrated(replicate)
    return selected, extras | {"audit": audit.bfdr}


def _reference(title: str, as_printed: bool) -> Method:
    run = partial(reference_method, as_printed)
    return Method(title, run, probe=partial(run, iterations=20))


def _printed(
    title: str,
    variant: as_printed.Variant,
    rule: str,
    per_graph: int = as_printed.ITERATIONS_PER_GRAPH,
) -> Method:
    run = partial(printed_method, variant, rule, per_graph=per_graph)
    return Method(title, run, probe=partial(run, iterations=200))


def _peer(title: str, run: Callable[[Replicate], Answer]) -> Method:
    """Not probed: its package is optional, and its random numbers may depend on the platform."""
    return Method(title, run, probe=False)


METHODS: dict[str, Method] = {
    "latent": Method("BayesKnock", _latent),
    "latent_chains": Method("Latent, chains compared", mixing.chains_compared),
    "latent_seeds": Method("Latent, seeds compared", mixing.seeds_compared),
    "latent_squares": Method("W = β² − β̃²", partial(_with_statistic, lambda b, t: b**2 - t**2)),
    "latent_signed": Method("W = β − β̃", partial(_with_statistic, np.subtract)),
    "latent_dead_zone": Method("W = 0 within ±0.25", partial(_with_statistic, _dead_zone)),
    "knockoff_exact": Method("Knockoff+, true Σ", partial(_knockoff_filter, True, 1)),
    "knockoff_glasso": Method("Knockoff+, glasso Σ", partial(_knockoff_filter, False, 1)),
    "knockoff_exact_0": Method("Offset 0, true Σ", partial(_knockoff_filter, True, 0)),
    "knockoff_glasso_0": Method("Offset 0, glasso Σ", partial(_knockoff_filter, False, 0)),
    "knockoff_maxent": Method(
        "Knockoff+, true Σ, max-entropy s", partial(_knockoff_filter, True, 1, s="maxent")
    ),
    "derandomised": Method("Derandomised knockoffs", _derandomised),
    "lasso": Method("Lasso", _lasso),
    "spike_slab": Method("Spike-and-slab", lambda replicate: (replicate.spike_slab.selected, {})),
    "spike_slab_bfdr": Method("Spike-and-slab, Newton's rule", _newton),
    "joint": Method("Joint, a = −2.75", partial(_joint, -2.75)),
    "joint_same_prior": Method("Joint, BayesKnock's prior", partial(_joint, None)),
    "nonlocal": Method("Non-local prior", _nonlocal),
    "latent_shared": Method("Latent", partial(shared_draws.by_bound, "latent")),
    "averaged": Method("Averaged", partial(shared_draws.by_bound, "averaged")),
    "calibrated": Method("Calibrated", shared_draws.calibrated, _probe_calibrated),
    "averaged_one": Method("Averaged, knockoff+ on one draw", shared_draws.one_draw),
    "averaged_e": Method("Averaged, e-values", shared_draws.e_values),
    "fit_latent": Method("Latent", partial(_fitted, "latent")),
    "fit_averaged": Method("Averaged", partial(_fitted, "averaged", method="averaged")),
    "fit_calibrated": Method(
        "Calibrated", partial(_fitted, "calibrated", method="averaged", calibrate=True)
    ),
    "fit_as_numbers": Method(
        "Averaged, y as numbers", partial(_fitted, "numbers", method="averaged", family="gaussian")
    ),
    "fit_means": Method("Averaged, means in the holes", naive.with_means),
    "fit_unadjusted": Method("Averaged, not adjusted", naive.without_adjusters),
    "sets": Method("Sets", partial(sets.in_sets, False)),
    "sets_calibrated": Method("Calibrated sets", partial(sets.in_sets, True)),
    "bh": Method("Benjamini–Hochberg", peers.benjamini_hochberg),
    "knockpy_lasso": _peer("knockpy, lasso", partial(peers.knockpy_filter, "lasso")),
    "knockpy_mlr": _peer("knockpy, MLR", partial(peers.knockpy_filter, "mlr")),
    "hidimstat": _peer("hidimstat, e-values", partial(peers.hidimstat_filter, True)),
    "hidimstat_guarded": _peer("hidimstat, guarded", peers.hidimstat_guarded),
    "hidimstat_one": _peer("hidimstat, one draw", partial(peers.hidimstat_filter, False)),
    "hidimstat_corrected": _peer(
        "hidimstat, e-values", partial(peers.hidimstat_guarded, corrected=True)
    ),
    "hidimstat_corrected_one": _peer(
        "hidimstat, one draw", partial(peers.hidimstat_filter, False, corrected=True)
    ),
    "filter_sdp": Method("Glasso filter, SDP", partial(peers.glasso_filter, "sdp")),
    "filter_maxent": Method("Glasso filter, max-entropy", partial(peers.glasso_filter, "maxent")),
    "learnt_spike_slab": Method("Spike-and-slab, learnt prior", peers.learnt_spike_slab),
    **{
        name: _peer(title, partial(r_packages.r_method, name))
        for name, (title, _) in r_packages.CALLS.items()
    },
    "pyblip_columns": _peer("pyblip", peers.blip_columns),
    "pyblip": _peer("pyblip", set_peers.blip),
    "susie": _peer("SuSiE", set_peers.susie),
    **{
        name: _peer(
            f"knockpy, {'MLR' if statistic == 'mlr' else statistic}, groups at {cut}",
            partial(set_peers.knockpy_groups, statistic, cut),
        )
        for name, (statistic, cut) in set_peers.KNOCKPY_GROUPS.items()
    },
    "printed": _printed("BayesKnock, as printed", as_printed.BAYESKNOCK, "bfdr"),
    "printed_every_graph": _printed(
        "BayesKnock, as printed, a new graph each time", as_printed.BAYESKNOCK, "bfdr", per_graph=1
    ),
    "printed_joint": _printed("Joint, as printed", as_printed.JOINT, "median"),
    "printed_joint_no_half": _printed(
        "Joint, as printed but for the ½", as_printed.JOINT_NO_HALF, "median"
    ),
    **{
        name + ending: _printed(f"Spike-and-slab, {title}{how}", variant, rule)
        for name, (title, variant) in SPIKE_SLABS.items()
        for ending, how, rule in [("", "", "median"), ("_bfdr", ", Newton's rule", "bfdr")]
    },
    "reference_printed": _reference("U kept, as printed", True),
    "reference_corrected": _reference("U kept, corrected", False),
}
