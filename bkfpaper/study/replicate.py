"""One data set of a study, and the work that its methods share."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bkfpaper import comparators, fitting
from bkfpaper.inputs.assumptions import departure_from_normal
from bkfpaper.inputs.scores import normal_scores
from bkfpaper.model.families import FAMILIES, choose_family
from bkfpaper.result import Fit
from bkfpaper.study.designs.scenarios import Simulated
from bkfpaper.study.plan import Study

# Positions of the selected variables, and any further numbers worth storing.
Answer = tuple[Sequence[Hashable] | np.ndarray, dict[str, Any]]


@dataclass
class Replicate:
    """One data set of a study. ``shared`` keeps what depends on X alone, for its other responses.

    Each piece of work has a seed stream of its own, so no result depends on which others are run.

    Examples
    --------
    >>> from bkfpaper.study import Replicate, Study
    >>> replicate = Replicate(Study("scenario1"), index=0)
    >>> replicate.data.X.shape
    (200, 30)
    """

    study: Study
    index: int = 0
    shared: dict[str, Any] = field(default_factory=dict)
    _done: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def data(self) -> Simulated:
        """The data and the truth."""
        return self.study.data(self.index)

    @property
    def family(self) -> str:
        """The response family that the design calls for."""
        name = self.study.law().options.get("family", "gaussian")
        return choose_family(name, self.data.event is not None)

    @cached_property
    def scored(self) -> tuple[np.ndarray, np.ndarray]:
        """X and y after the study's transform, which every method is given alike."""
        (X, y), transform = self.data[:2], self.study.transform
        if transform == "auto":
            is_seen = FAMILIES[self.family].is_seen and self.data.event is None
            transform = "y" if is_seen and departure_from_normal(y) else None
        if transform in ("y", "both") and self.data.event is not None:
            raise ValueError("Normal scores of y do not suit a censored response.")
        X = normal_scores(X) if transform in ("X", "both") else X
        return X, normal_scores(y) if transform in ("y", "both") else y

    def once(self, name: str, work: Callable[..., Any], **options: Any) -> Any:
        """``work(X, y, seed=..., **options)`` on `scored`, done at most once for this replicate.

        Returns
        -------
        object
            What ``work`` returned the first time that this name was asked for.

        Examples
        --------
        >>> from bkfpaper.comparators import lasso
        >>> replicate.once("lasso", lasso) is replicate.once("lasso", lasso)
        True
        """
        if name not in self._done:
            seed = self.study.stream(name, self.index)
            self._done[name] = work(*self.scored, seed=seed, **options)
        return self._done[name]

    @property
    def chain_options(self) -> dict[str, Any]:
        """The keywords that every Bayesian method takes."""
        lengths = {name: getattr(self.study, name) for name in ("chains", "draws", "warmup")}
        return lengths | {"event": self.data.event, "n_jobs": 1}

    @property
    def fit_options(self) -> dict[str, Any]:
        """The keywords of `bkfpaper.fit`."""
        study, scenario = self.study, self.study.law()
        return {
            **self.chain_options,
            **scenario.options,
            **({} if scenario.holes is None else {"missing": "impute"}),
            "preset": study.preset,
            "prior": study.full_prior(),
            "s": study.s,
            "precision": self.data.precision if study.known_precision else None,
            "crossing": study.crossing,
            "progress": False,
        }

    @property
    def fit(self) -> Fit:
        """The latent knockoff fit."""
        return self.once("latent", fitting.fit, **self.fit_options)

    @property
    def spike_slab(self) -> comparators.Selection:
        """Spike-and-slab regression under the same slab and prior on σ²."""
        options = {"preset": self.study.preset, "prior": self.study.full_prior()}
        return self.once("spike_slab", comparators.spike_slab, **options, **self.chain_options)

    def covariance(self, known: bool) -> np.ndarray:
        """The true covariance of X if ``known``, and otherwise the graphical lasso's estimate.

        Examples
        --------
        >>> replicate.covariance(known=True).shape
        (30, 30)
        """
        if known and self.data.precision is None:
            raise ValueError(f"The scenario {self.study.scenario!r} has no known covariance.")
        if known:
            return np.linalg.inv(np.asarray(self.data.precision))
        if "glasso" not in self.shared:
            self.shared["glasso"] = comparators.graphical_lasso_covariance(self.scored[0])
        return self.shared["glasso"]

    def require_uncensored(self) -> None:
        """Raise ValueError if any time is censored, for a method that cannot allow for that.

        Examples
        --------
        >>> replicate.require_uncensored()  # a censored replicate would raise ValueError
        """
        if self.data.event is not None:
            raise ValueError("This method cannot analyse censored responses.")
