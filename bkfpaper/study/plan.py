"""A study's settings, and the data and seeds of its replicates."""

import dataclasses
import hashlib
import json
import zlib
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from bkfpaper.inputs.checks import check_choice
from bkfpaper.inputs.dataset import TRANSFORMS
from bkfpaper.model.prior import Prior, get_preset
from bkfpaper.model.settings import MIN_DRAWS, check_count
from bkfpaper.model.smatrix import S_METHODS
from bkfpaper.posterior.selection import check_level
from bkfpaper.study.designs.scenarios import Scenario, Simulated, get_scenario


@dataclasses.dataclass(frozen=True)
class Study:
    """Everything that a replicate's result depends on, beside its number and its method.

    Attributes
    ----------
    scenario, n
        A name in `SCENARIOS`, and the number of rows.
    q
        The target FDR.
    seed
        Studies with the same seed and scenario analyse the same data, whatever their options.
    preset, s, transform, chains, draws, warmup, crossing
        As in `bkfpaper.fit`, but for two defaults: the preset is the manuscript's, and two chains
        are enough, since Monte Carlo error averages out over the replicates.
    prior
        Changes to the preset's prior, such as ``{"v1": 0.01}``.
    known_precision
        Give the Bayesian methods the true Ω.
    y_factor
        Multiply the response by this, as a change of its units would.
    responses
        How many replicates share one draw of X, and the work that depends on X alone.
    same_data
        Give every replicate the first one's data, so that only the methods' seeds vary.

    Examples
    --------
    >>> from bkfpaper.study import Study
    >>> study = Study("scenario1", n=100, prior={"v1": 0.01})
    >>> study.q, study.preset
    (0.1, 'manuscript')
    """

    scenario: str
    _: dataclasses.KW_ONLY
    n: int = 200
    q: float = 0.1
    seed: int = 0
    preset: str = "manuscript"
    prior: Mapping[str, float] = dataclasses.field(default_factory=dict, hash=False)
    s: str | None = None
    transform: str | None = None
    chains: int = 2
    draws: int = 500
    warmup: int = 100
    known_precision: bool = False
    y_factor: float = 1.0
    responses: int = 1
    same_data: bool = False
    crossing: bool | None = None

    def __post_init__(self) -> None:
        scenario = get_scenario(self.scenario)
        check_level(self.q)
        check_choice("s", self.s, (None, *S_METHODS))
        check_choice("transform", self.transform, TRANSFORMS)
        least = {"n": 10, "seed": 0, "chains": 1, "draws": MIN_DRAWS, "warmup": 1, "responses": 1}
        for name, minimum in least.items():
            object.__setattr__(self, name, check_count(name, getattr(self, name), minimum))
        if not isinstance(self.y_factor, Real) or not 0 < self.y_factor < np.inf:
            raise ValueError(f"y_factor must be a positive number, not {self.y_factor!r}.")
        for name in ("known_precision", "same_data"):
            if (value := getattr(self, name)) not in (True, False):
                raise ValueError(f"{name} must be True or False, not {value!r}.")
            object.__setattr__(self, name, bool(value))
        if not (self.crossing is None or isinstance(self.crossing, bool)):
            raise ValueError(f"crossing must be True, False or None, not {self.crossing!r}.")
        if self.known_precision and scenario.precision is None:
            raise ValueError(f"The scenario {self.scenario!r} has no known precision matrix.")
        if not isinstance(self.prior, Mapping):
            raise ValueError(f"prior must hold changes, such as {{'a': -1}}; got {self.prior!r}.")
        object.__setattr__(self, "prior", dict(self.prior))
        self.full_prior()

    def replace(self, **changes: Any) -> "Study":
        """A copy with some settings changed.

        Examples
        --------
        >>> study.replace(n=400).n
        400
        """
        return dataclasses.replace(self, **changes)

    def full_prior(self) -> Prior:
        """The preset's prior with this study's changes."""
        return get_preset(self.preset).prior.replace(**self.prior)

    def settings(self) -> dict[str, Any]:
        """The settings with the preset resolved, so that equal studies give equal results here."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        if self.crossing is None:  # As in the files that were stored before there was a choice.
            del values["crossing"]
        return values | {
            "q": float(self.q),
            "y_factor": float(self.y_factor),
            "prior": dataclasses.asdict(self.full_prior()),
            "s": self.s or get_preset(self.preset).s,
        }

    @property
    def file_name(self) -> str:
        """The name under which its results are stored; other settings give another name."""
        digest = hashlib.sha256(json.dumps(self.settings(), sort_keys=True).encode()).hexdigest()
        return f"{self.scenario}-{digest[:10]}.jsonl"

    def design_of(self, replicate: int) -> int:
        """The number of the draw of X that a replicate uses. Several replicates may share one."""
        return 0 if self.same_data else replicate // self.responses

    def stream(self, purpose: str, index: int) -> np.random.Generator:
        """A random generator for one purpose in one replicate or design, independent of others."""
        key = (zlib.crc32(self.scenario.encode()), zlib.crc32(purpose.encode()), index)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))

    def law(self) -> Scenario:
        """The scenario that draws the data."""
        return get_scenario(self.scenario)

    def data(self, replicate: int = 0) -> Simulated:
        """The data set that a replicate analyses.

        Returns
        -------
        Simulated
            The same data on every call with this replicate's number.

        Examples
        --------
        >>> study.data(replicate=3).X.shape
        (100, 30)
        """
        scenario = self.law()
        X = scenario.draw_covariates(self.n, self.stream("X", self.design_of(replicate)))
        data = scenario.draw_response(X, self.stream("y", 0 if self.same_data else replicate))
        return data._replace(y=data.y * self.y_factor)
