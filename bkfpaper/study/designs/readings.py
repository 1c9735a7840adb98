"""The manuscript's designs, read in other ways than in `scenarios` where its text allows that."""

from dataclasses import replace
from functools import partial

import numpy as np

from bkfpaper.study.designs.scenarios import (
    SCENARIOS,
    Generator,
    Scenario,
    Simulated,
    hub_precision,
    random_effects,
)


class _UniformCensoring(Scenario):
    """A random share of the subjects are censored, each at a uniform time before their event."""

    def draw_response(self, X: np.ndarray, rng: Generator) -> Simulated:
        data = Scenario.draw_response(replace(self, censored=0.0), X, rng)
        event = rng.permutation(len(X)) >= round(self.censored * len(X))
        fraction = np.where(event, 1, 1 - rng.random(len(X)))
        return data._replace(y=np.exp(data.y) * fraction, event=event)


# R's rnorm takes a standard deviation. A leaf's covariance with its hub is 0.7 either way, but its
# variance is then 0.75, where the manuscript says 1.
_noise_as_sd = partial(hub_precision, leaf_noise=0.51**2)

READING_SCENARIOS: dict[str, Scenario] = {
    # Each node of the tree joins an earlier one, so the first six are connected.
    "scenario2_connected": replace(
        SCENARIOS["scenario2"],
        title="Scenario 2, connected signals",
        coefficients=partial(random_effects, np.arange(6), [0.5, 1]),
    ),
    "scenario3_sd": replace(
        SCENARIOS["scenario3"], title="Scenario 3, noise of sd 0.51", precision=_noise_as_sd
    ),
    "aft_sd": replace(
        SCENARIOS["aft"], title="Scenario 3, censored, noise of sd 0.51", precision=_noise_as_sd
    ),
    "aft_uniform": replace(
        _UniformCensoring(**vars(SCENARIOS["aft"])), title="Scenario 3, censored uniformly"
    ),
}
