"""A few numbers that change when a study's data or one of its methods does, but not with rounding.

The data's come from two of the study's own replicates. A method's come from a *probe*: a very short
run under the study's options, on a small data set of the scenario's kind. Studies with the same
options share it. A probe cannot see code that runs only with many columns or rows.
"""

import dataclasses
import json
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypedDict

import numpy as np

from bkfpaper.comparators import Selection
from bkfpaper.model.threads import single_threaded_blas
from bkfpaper.study.designs import wide
from bkfpaper.study.designs.scenarios import Scenario
from bkfpaper.study.methods import METHODS, Method
from bkfpaper.study.plan import Study
from bkfpaper.study.replicate import Replicate
from bkfpaper.study.store import storable

# Each inner list sums up one quantity, and is compared on the scale of its largest number.
Numbers = list[list[float]]
RELATIVE_TOLERANCE, ABSOLUTE_TOLERANCE = 1e-4, 1e-7

_EFFECTS = np.array([0.9, 0, -0.5, 0, 0.25, 0, 0, 0.12] + [0] * 28)
# Generous prior odds keep knockoffs in the model, so that a short probe uses all of their updates.
# A study's own prior is in its file's name.
_GENEROUS = {"a": 6.0}
# A probe goes without the crossing moves, which are slow, and so has few rows.
_MOST_ROWS = 200
_SHORT = {
    "seed": 0,
    "draws": 20,
    "warmup": 5,
    "responses": 1,
    "same_data": False,
    "crossing": False,
}


class Fingerprint(TypedDict):
    """What a row was computed from. ``method`` is None if the method has no probe."""

    data: Numbers
    method: Numbers | None


def of_data(study: Study) -> Numbers:
    """The fingerprint of a study's data, from two replicates that have different draws of X."""
    with single_threaded_blas():
        pairs = zip(study.data(0), study.data(study.responses), strict=True)
        return [sum(found, []) for pair in pairs if (found := list(_numbers(pair)))]


def of_method(study: Study, name: str) -> Numbers | None:
    """The fingerprint of a method; None if it has no probe, or cannot run on the small data."""
    method = METHODS.get(name)
    if method is None or method.probe is False:
        return None
    try:
        with single_threaded_blas(), warnings.catch_warnings(action="ignore"):
            probe = _Probe(_small(study))
            key = json.dumps([probe.study.settings() | {"scenario": ""}, of_data(probe.study)])
            return _PROBES.setdefault(key, probe).numbers(method)
    except Exception:  # Anyone's method may assume its own scenario. A real run reports its faults.
        return None


def forget() -> None:
    """Discard the probes that this process has run, since the code may have changed."""
    _PROBES.clear()


def agree(old: Numbers | None, new: Numbers | None) -> bool:
    """Whether two sets of numbers differ by no more than rounding could explain."""
    if old is None or new is None:
        return old is new
    return list(map(len, old)) == list(map(len, new)) and all(
        abs(a - b) <= ABSOLUTE_TOLERANCE + RELATIVE_TOLERANCE * max(map(abs, before))
        for before, after in zip(old, new, strict=True)
        for a, b in zip(before, after, strict=True)
    )


def _shrunk(scenario: Scenario) -> Scenario:
    """The scenario with 36 columns. It keeps its kind: its censoring, its link and the like."""
    p = len(_EFFECTS)
    covariance = 0.3 ** np.abs(np.subtract.outer(range(p), range(p)))
    precision = np.linalg.inv(covariance).round(10)  # So that its zeros are exact.
    root = np.linalg.cholesky(covariance)
    return dataclasses.replace(
        scenario,
        precision=None if scenario.precision is None else precision.copy,
        covariates=lambda n, rng: rng.standard_normal((n, p)) @ root.T,
        coefficients=lambda rng: _EFFECTS.copy(),
        noise=lambda beta: 1.0,
    )


class _SmallStudy(Study):
    """The study that a probe runs: a small version of the scenario, with fixed seeds."""

    def law(self) -> Scenario:
        # The wide designs bring their own, since `_shrunk` cannot make them small.
        return wide.STAND_INS.get(self.scenario) or _shrunk(super().law())

    def stream(self, purpose: str, index: int) -> np.random.Generator:
        return np.random.default_rng([index, *purpose.encode()])


def _small(study: Study) -> Study:
    options = {field.name: getattr(study, field.name) for field in dataclasses.fields(study)}
    options |= _SHORT | {"n": min(study.n, _MOST_ROWS), "chains": min(study.chains, 2)}
    options["prior"] = {**study.prior, **_GENEROUS}
    return _SmallStudy(**options)


class _Probe(Replicate):
    """A replicate that records the fits and scores that a method computes.

    These change with smaller changes to the code than the selection alone would.
    """

    def __init__(self, study: Study) -> None:
        super().__init__(study)
        self._used: dict[str, Any] = {}
        self._found: dict[Method, Numbers] = {}

    def once(self, name: str, work: Callable[..., Any], **options: Any) -> Any:
        # Work within work is left out: whether it runs depends on which methods came before.
        used, self._used = self._used, {}
        used[name] = super().once(name, work, **options)
        self._used = used
        return used[name]

    def numbers(self, method: Method) -> Numbers:
        if method not in self._found:
            self._used = {}
            selected, extras = (method.probe if callable(method.probe) else method.run)(self)
            chosen = np.isin(np.arange(len(self.data.beta)), np.asarray(selected))
            untimed = {name: x for name, x in extras.items() if not name.startswith("seconds")}
            self._found[method] = list(_numbers([chosen, untimed, self._used]))
        return self._found[method]


_PROBES: dict[str, _Probe] = {}


def _numbers(value: Any) -> Iterator[list[float]]:
    """A summary of each array or number in a value. Objects of other kinds have none."""
    if isinstance(value, Selection):
        yield from _numbers(value.scores)
    elif hasattr(value, "draws") and hasattr(value, "precision"):  # A fit.
        yield from _numbers([value.draws.p_original, value.draws.beta, value.precision])
        if value.calibration is not None:
            yield from _numbers([value.calibration.bfdr, value.cut(0.1), value.cut(0.2)])
    elif isinstance(value, Mapping):
        yield from _numbers([value[name] for name in sorted(value, key=str)])
    elif type(value) in (list, tuple):
        for item in value:
            yield from _numbers(item)
    elif isinstance(value, int | float) or hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.dtype.kind in "biuf" and array.size:
            yield _summary(array.astype(float).ravel())


def _summary(values: np.ndarray) -> list[float]:
    """Reduce a vector to its root mean square and a weighted sum of about the same size.

    The weights differ from place to place, so that reordering the values changes the sum.
    """
    values = np.where(np.isfinite(values), values, np.pi)
    weights = np.cos(np.arange(len(values)) ** 2 % 1009)
    projection = values @ weights / np.sqrt(len(values))
    return storable([projection] if len(values) == 1 else [np.sqrt(np.mean(values**2)), projection])
