"""The manuscript's own sampler as study methods: compiled, and in plain NumPy."""

from typing import Any

import numpy as np

from bkfpaper.posterior.selection import running_bfdr
from bkfpaper.reference import sample_reference
from bkfpaper.study import as_printed
from bkfpaper.study.replicate import Answer, Replicate

# The manuscript gives neither the slab nor the chain of its spike-and-slab regression.
SPIKE_SLABS = {
    "printed_spike_slab": ("printed step", as_printed.SPIKE_SLAB),
    "printed_spike_slab_unscaled": (
        "printed step, slab N(0, h)",
        as_printed.SPIKE_SLAB._replace(scaled_slab=False),
    ),
    "add_delete_spike_slab": ("add/delete step", as_printed.SPIKE_SLAB._replace(corrected=True)),
    "add_delete_spike_slab_unscaled": (
        "add/delete step, slab N(0, h)",
        as_printed.SPIKE_SLAB._replace(corrected=True, scaled_slab=False),
    ),
}


def printed_method(
    variant: as_printed.Variant,
    rule: str,
    replicate: Replicate,
    iterations: int = as_printed.ITERATIONS,
    per_graph: int = as_printed.ITERATIONS_PER_GRAPH,
) -> Answer:
    """Select with the compiled add/delete chain, under the study's prior.

    ``rule`` is as in `PrintedDraws.chosen`. One draw of the graph serves ``per_graph`` iterations.
    The further numbers are the mean model ``size`` and the mean of σ².
    """
    study, data, prior = replicate.study, replicate.data, replicate.study.full_prior()
    if study.preset != "manuscript" or study.law().options or study.law().holes:
        raise ValueError(
            "The printed sampler needs preset='manuscript', and a continuous or survival response "
            "on complete covariates, with no adjusters or groups."
        )

    def graphs(X: np.ndarray, y: np.ndarray, seed: np.random.Generator) -> as_printed.Graphs:
        return as_printed.draw_graphs(X, prior, -(-2 * iterations // per_graph), study.warmup, seed)

    def chain(X: np.ndarray, y: np.ndarray, seed: np.random.Generator) -> as_printed.PrintedDraws:
        if study.known_precision:
            drawn = as_printed.known_graph(np.asarray(data.precision))
        elif variant.ising:
            drawn = replicate.once(f"printed graphs {per_graph}", graphs)
        else:  # Spike-and-slab regression has no graph.
            drawn = as_printed.known_graph(np.eye(X.shape[1]))
        options: dict[str, Any] = {"event": data.event, "s": study.settings()["s"]}
        return as_printed.sample_printed(
            X, y, drawn, prior, seed, variant=variant, iterations=iterations, **options
        )

    draws = replicate.once(f"printed {tuple(variant)} {per_graph}", chain)
    chosen = draws.chosen(rule, study.q)
    size = np.count_nonzero(draws.state, axis=1).mean()
    return np.flatnonzero(chosen), {"size": size, "sigma2": draws.sigma2.mean()}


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
