"""Other people's ways of reporting sets, as a study runs them. Their packages are optional."""

from importlib.util import find_spec

import numpy as np

from bkfpaper.study.designs.wide import wide_study
from bkfpaper.study.methods.peers import _covariance, _data, _seed_numpy
from bkfpaper.study.methods.sets import score_sets
from bkfpaper.study.replicate import Answer, Replicate

# knockpy's groups are fixed beforehand, so it is tried with both statistics at each of these cuts.
CUTS = (0.95, 0.9)
KNOCKPY_GROUPS = {
    f"knockpy_groups_{statistic}_{cut}": (statistic, cut)
    for statistic in ("lasso", "mlr")
    for cut in CUTS
}
SET_PEERS = ("pyblip", "susie", *KNOCKPY_GROUPS)


def peers_for(scenario: str) -> list[str]:
    """The rival methods to run on a design.

    Knockoff+ selects at least 1/q groups or none. So a design with fewer than ten signals is run
    with only one of knockpy's filters.
    """
    signals = np.count_nonzero(wide_study(scenario).data().beta)
    return list(SET_PEERS) if signals >= 10 else ["pyblip", "susie", "knockpy_groups_mlr_0.9"]


def set_peers_installed() -> bool:
    """Whether the packages that this module needs are installed."""
    return all(find_spec(name) for name in ("knockpy", "pyblip", "pysusie"))


def blip(replicate: Replicate) -> Answer:
    """pyblip's spike-and-slab sampler and then BLiP, as in the example in BLiP's documentation."""
    _require_peers()
    import pyblip

    X, y = _data(replicate)
    _seed_numpy(replicate.study.stream("pyblip", replicate.index))
    model = pyblip.linear.LinearSpikeSlab(X=X - X.mean(axis=0), y=y)
    model.sample(N=1000, chains=10, bsize=2)
    found = pyblip.blip.BLiP(samples=model.betas, q=replicate.study.q, error="fdr", verbose=False)
    return score_sets([[int(j) for j in x.group] for x in found], replicate.data.beta)


def susie(replicate: Replicate) -> Answer:
    """SuSiE's credible sets at a coverage of 1 - q. It is allowed five more than there are signals.

    Two of its sets can share a column, and both then count.
    """
    _require_peers()
    import pysusie

    (X, y), beta = _data(replicate), replicate.data.beta
    most = max(10, int(np.count_nonzero(beta)) + 5)
    found = pysusie.susie(X, y, L=most, coverage=1 - replicate.study.q).sets["cs"] or []
    sets = found.values() if isinstance(found, dict) else found
    return score_sets([[int(j) for j in members] for members in sets], beta)


def knockpy_groups(statistic: str, cut: float, replicate: Replicate) -> Answer:
    """knockpy's filter on MVR group knockoffs, for clusters by average linkage cut at this |r|."""
    _require_peers()
    from knockpy import KnockoffFilter, dgp, smatrix

    (X, y), study, name = _data(replicate), replicate.study, f"knockpy groups {cut}"
    covariance = _covariance(replicate, X)
    covariance = (covariance + covariance.T) / 2  # An inverse is symmetric only up to rounding.
    if name not in replicate.shared:
        _seed_numpy(study.stream(name, study.design_of(replicate.index)))
        groups = dgp.create_grouping(covariance, cutoff=cut, method="average").astype(int)
        replicate.shared[name] = groups, smatrix.compute_smatrix(covariance, groups, method="mvr")
    groups, S = replicate.shared[name]
    _seed_numpy(study.stream(f"{name} {statistic}", replicate.index))
    chosen = KnockoffFilter(ksampler="gaussian", fstat=statistic).forward(
        X=X,
        y=y,
        Sigma=covariance,
        groups=groups.copy(),
        fdr=study.q,
        knockoff_kwargs={"S": S},
        fstat_kwargs={},
    )
    sets = [np.flatnonzero(groups == k + 1).tolist() for k in np.flatnonzero(chosen)]
    return score_sets(sets, replicate.data.beta)


def _require_peers() -> None:
    if not set_peers_installed():
        raise ValueError("This needs knockpy, pyblip and pysusie: install bkfpaper's peers extra.")
