"""The hyperparameters of the model, and the two presets."""

import dataclasses
import math
from numbers import Real
from typing import NamedTuple

from bkfpaper.inputs.checks import check_choice


@dataclasses.dataclass(frozen=True, kw_only=True)
class Prior:
    """Hyperparameters, on the scale on which the model is fitted (standardised by default).

    Attributes
    ----------
    a, b
        The Ising prior on inclusion, ``p(γ) ∝ exp(a Σγ + b γ'Gγ)``. The quadratic form counts
        each edge twice, so an included neighbour adds ``2b`` to the log odds.
    h
        A non-zero coefficient is ``N(0, hσ²)``.
    a_sigma, b_sigma
        ``σ² ~ InverseGamma(a_sigma, b_sigma)``. Probit models have no scale and ignore them.
    v0, v1
        The variance of an off-diagonal entry of the precision matrix, without and with an edge.
    xi
        The prior probability of an edge.
    theta
        A diagonal entry of the precision matrix is exponential with rate ``theta / 2``.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> sparse = bkf.Prior(a=-2.0)
    >>> bkf.fit(X, y, prior=sparse, seed=0).settings.prior.a
    -2.0
    """

    a: float = 0.5
    b: float = 0.5
    h: float = 1.0
    a_sigma: float = 2.0
    b_sigma: float = 0.01
    v0: float = 1e-4
    v1: float = 1.0
    xi: float = 0.01
    theta: float = 2.0

    def __post_init__(self) -> None:
        for name, value in dataclasses.asdict(self).items():
            if not isinstance(value, Real) or not math.isfinite(value):
                raise ValueError(f"Prior: {name} must be a finite number, not {value!r}.")
            if name not in ("a", "b") and value <= 0:
                raise ValueError(f"Prior: {name} must be positive, not {value!r}.")
            object.__setattr__(self, name, float(value))
        if self.xi >= 1:
            raise ValueError(f"Prior: xi is a probability and must be below 1, not {self.xi}.")
        if self.v0 > self.v1:
            raise ValueError(
                f"Prior: the spike variance v0 = {self.v0} must not exceed the slab variance "
                f"v1 = {self.v1}."
            )

    @classmethod
    def preset(cls, name: str) -> "Prior":
        """The prior of the ``"default"`` or the ``"manuscript"`` preset.

        Examples
        --------
        >>> bkf.Prior.preset("manuscript").b_sigma
        2.0
        """
        return get_preset(name).prior

    def replace(self, **changes: float) -> "Prior":
        """A copy with some hyperparameters changed, as in ``prior.replace(v1=0.01)``.

        Examples
        --------
        >>> bkf.Prior.preset("manuscript").replace(v1=0.01).v1
        0.01
        """
        for name in changes:
            check_choice("hyperparameter", name, tuple(dataclasses.asdict(self)))
        return dataclasses.replace(self, **changes)


class Preset(NamedTuple):
    """A prior, a rule for s, and whether X and y are standardised or only centred."""

    prior: Prior
    s: str
    standardise: bool


PRESETS = {
    "default": Preset(Prior(), "maxent", standardise=True),
    "manuscript": Preset(Prior(b_sigma=2.0), "sdp", standardise=False),
}


def get_preset(name: str) -> Preset:
    """The preset of that name."""
    check_choice("preset", name, tuple(PRESETS))
    return PRESETS[name]
