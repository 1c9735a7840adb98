"""The ways in which we read the manuscript, where it is silent or can be read in two ways.

A `Reading` has one of the `SETTINGS`, which all methods share, and one of the `VARIANTS` of each
method. It says which stored rows stand for a result of the manuscript's. ``runs.py`` lists the
studies that were run, and a reading whose rows are not stored counts as not run.
"""

from collections.abc import Iterable, Mapping
from functools import cache
from itertools import product
from typing import NamedTuple

from bkfpaper.study import Study


class Setting(NamedTuple):
    """What a reading changes in the designs, the prior or the data."""

    scenarios: Mapping[str, str] = {}  # The design that stands in for each of the manuscript's.
    printed_v1: bool = False  # Take v₁ = 100 v₀, which is 0.01 unless a study changes v₀.
    edge_once: bool = False  # Halve b, since the samplers count each edge twice in γ'Gγ.
    corrected: bool = False  # Correct the misprint in row 32 of the prostate data.


_NOISE_AS_SD = {"scenario3": "scenario3_sd", "aft": "aft_sd"}
SETTINGS = {
    "our settings": Setting(),
    "the printed v₁": Setting(printed_v1=True),
    "noise of sd 0.51": Setting(_NOISE_AS_SD),
    "noise of sd 0.51 and the printed v₁": Setting(_NOISE_AS_SD, printed_v1=True),
    "each edge counted once": Setting(edge_once=True),
    "uniform censoring": Setting({"aft": "aft_uniform"}),
    "connected signals": Setting({"scenario2": "scenario2_connected"}),
    "row 32 corrected": Setting(corrected=True),
}

# For each of the manuscript's methods, the study methods that could stand for it. Ours, which has
# the method's own name, is left out.
VARIANTS = {
    "latent": {"printed": "the printed sampler"},
    "knockoff_exact": {
        "r_knockoff_exact": "R's filter",
        "r_knockoff_equi": "R's filter, equicorrelated s",
        "r_knockoff_exact_lambdasmax": "R's filter, W from the penalty at entry",
        "knockoff_exact_0": "offset 0",
    },
    "knockoff_glasso": {
        "r_knockoff_second_order": "R's filter, its own estimate of Σ",
        "r_knockoff_glasso_0.01": "R's filter, glasso penalty 0.01",
        "r_knockoff_glasso_0.1": "R's filter, glasso penalty 0.1",
        "knockoff_glasso_0": "offset 0",
    },
    "lasso": {"r_lasso": "R's glmnet"},
    "spike_slab": {
        "printed_spike_slab": "the printed step",
        "printed_spike_slab_unscaled": "the printed step, slab N(0, h)",
        "add_delete_spike_slab": "an add/delete chain",
        "add_delete_spike_slab_unscaled": "an add/delete chain, slab N(0, h)",
    },
    "joint": {
        "joint_same_prior": "BayesKnock's prior",
        "printed_joint": "the printed step",
        "printed_joint_no_half": "the printed step without its ½",
    },
    "nonlocal": {},
}
_LABELS = {name: label for variants in VARIANTS.values() for name, label in variants.items()}

# The changes that bear on a detail which the manuscript omits, and that detail. It does print v₁,
# its sampler, its Ising prior and how it ran the lasso, and a figure marks Scenario 2's signals.
OMITTED = {
    "noise of sd 0.51": "Scenario 3's covariance",
    "uniform censoring": "how times are censored",
    **dict.fromkeys(VARIANTS["knockoff_exact"], "how the filter was called"),
    **dict.fromkeys(VARIANTS["knockoff_glasso"], "how the filter was called"),
    **dict.fromkeys(VARIANTS["spike_slab"], "spike-and-slab's slab and chain"),
    **dict.fromkeys(VARIANTS["joint"], "the Joint model's prior and chain"),
}


def family(method: str) -> str:
    """The manuscript's method whose fit this one uses: ``spike_slab`` for ``spike_slab_bfdr``."""
    return next((name for name in VARIANTS if method.startswith(name)), method)


class Reading(NamedTuple):
    """A name in `SETTINGS`, and the `VARIANTS` that replace our versions of some methods."""

    setting: str = "our settings"
    variants: tuple[str, ...] = ()

    @property
    def changes(self) -> tuple[str, ...]:
        """The setting, unless it is ours, and the variants."""
        return self.variants if self.setting == OURS.setting else (self.setting, *self.variants)

    @property
    def name(self) -> str:
        """The changes in words, which can follow "with"."""
        return " and ".join(_LABELS.get(one, one) for one in self.changes) or self.setting

    @property
    def omitted(self) -> str:
        """The detail that this reading changes, if it changes one and the manuscript omits it."""
        return OMITTED.get(self.changes[0], "") if len(self.changes) == 1 else ""

    def method(self, method: str) -> str:
        """The study method that stands for one of the manuscript's."""
        own = family(method)
        chosen = next((name for name in self.variants if name in VARIANTS.get(own, ())), own)
        return chosen + method.removeprefix(own)

    def study(self, study: Study, method: str) -> Study:
        """The study that stands for one of the manuscript's. Its own changes to the prior stay."""
        setting, prior = SETTINGS[self.setting], dict(study.prior)
        if family(method) in ("latent", "joint"):  # The others have no graph.
            if setting.printed_v1:
                prior.setdefault("v1", 100 * study.full_prior().v0)
            if setting.edge_once:
                prior["b"] = study.full_prior().b / 2
        scenario = setting.scenarios.get(study.scenario, study.scenario)
        return study.replace(scenario=scenario, prior=prior)


OURS = Reading()
PRINTED_SAMPLER = Reading(variants=("printed", "printed_joint"))  # With our v₁ = 1.
AS_PRINTED = PRINTED_SAMPLER._replace(setting="the printed v₁")


@cache
def locate(reading: Reading, study: Study, method: str) -> tuple[str, str]:
    """The file and the study method whose rows a reading uses. Many readings share the same."""
    return reading.study(study, method).file_name, reading.method(method)


def readings_of(methods: Iterable[str]) -> list[Reading]:
    """Each setting with each choice of these methods' variants, those with fewest changes first."""
    options = [("", *VARIANTS[name]) for name in dict.fromkeys(map(family, methods))]
    readings = [
        Reading(setting, tuple(filter(None, variants)))
        for setting, *variants in product(SETTINGS, *options)
    ]
    return sorted(readings, key=lambda reading: len(reading.changes))
