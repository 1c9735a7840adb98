"""The manuscript's own sampler as a study method, measured against the package's sampler."""

import numpy as np

from bkfpaper.posterior.selection import running_bfdr
from bkfpaper.reference import sample_reference
from bkfpaper.study.replicate import Answer, Replicate


def reference_method(as_printed: bool, replicate: Replicate, iterations: int = 8000) -> Answer:
    """Select with one chain that discards ``iterations`` and keeps as many, as in the manuscript.

    Beside the mean model ``size`` and the mean of σ², it reports ``state_gap``, the largest
    difference in a state's probability from the package's sampler, and ``frozen``, the number of
    knockoffs that stay in the model through every kept iteration.
    """
    study, data = replicate.study, replicate.data
    replicate.require_uncensored()
    if study.preset != "manuscript" or study.transform is not None:
        raise ValueError("The reference sampler needs preset='manuscript' and no transform.")
    chain = replicate.once(
        f"reference {as_printed}",
        sample_reference,
        prior=study.full_prior(),
        s=study.settings()["s"],
        precision=data.precision if study.known_precision else None,
        iterations=iterations,
        burn_in=iterations,
        as_printed=as_printed,
    )
    draws = replicate.fit.draws
    gaps = [
        chain.p_original - draws.p_original.mean(axis=(0, 1)),
        chain.p_knockoff - draws.p_knockoff.mean(axis=(0, 1)),
    ]
    return np.flatnonzero(running_bfdr(chain.bound) <= study.q), {
        "size": np.count_nonzero(chain.state, axis=1).mean(),
        "sigma2": chain.sigma2.mean(),
        "state_gap": np.abs(gaps).max(),
        "frozen": int(np.sum(chain.p_knockoff == 1)),
    }
