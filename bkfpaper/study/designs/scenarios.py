"""The simulation designs: how to draw the covariates, and then the response given them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from bkfpaper.inputs.checks import check_choice
from bkfpaper.model.families.aft import censor
from bkfpaper.model.settings import check_count, resolve_seed

Generator = np.random.Generator


class Simulated(NamedTuple):
    """A data set and the truth behind it. Where ``event`` is not None, y is a survival time.

    Examples
    --------
    >>> from bkfpaper.study import simulate
    >>> data = simulate("scenario1", seed=0)
    >>> int((data.beta != 0).sum()), data.event
    (6, None)
    """

    X: np.ndarray
    y: np.ndarray
    event: np.ndarray | None
    beta: np.ndarray
    precision: np.ndarray | None  # None if the covariates are not Gaussian.


@dataclass(frozen=True)
class Scenario:
    """A design. Add one to `SCENARIOS`, and studies can name it.

    Attributes
    ----------
    title
        What to call it in a table.
    precision
        Gives Ω, if the covariates are Gaussian; otherwise None, and ``covariates`` draws them.
    coefficients
        Draws β.
    noise
        The error's standard deviation, given β.
    censored
        The expected share of censored cases. If it is positive, the linear model is for log time.
    link
        Turns the linear response into the observed one.
    response
        Draws y from X, β and a generator, in place of the linear model with normal noise.
    holes
        Marks the cells of X that go missing, given the same three. They become NaN.
    options
        Further keywords of `bkfpaper.fit` that the design calls for, such as ``family``.

    Examples
    --------
    >>> import numpy as np
    >>> from bkfpaper.study import Scenario
    >>> design = Scenario("One signal", lambda: np.eye(3), lambda rng: np.array([1.0, 0, 0]))
    >>> rng = np.random.default_rng(0)
    >>> design.draw_response(design.draw_covariates(50, rng), rng).y.shape
    (50,)
    """

    title: str
    precision: Callable[[], np.ndarray] | None
    coefficients: Callable[[Generator], np.ndarray]
    noise: Callable[[np.ndarray], float] = lambda beta: 1.0
    censored: float = 0.0
    covariates: Callable[[int, Generator], np.ndarray] | None = None
    link: Callable[[np.ndarray], np.ndarray] | None = None
    response: Callable[[np.ndarray, np.ndarray, Generator], np.ndarray] | None = None
    holes: Callable[[np.ndarray, np.ndarray, Generator], np.ndarray] | None = None
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle. A scenario from the first release has no ``options``."""
        vars(self).update({"options": {}} | state)

    def draw_covariates(self, n: int, rng: Generator) -> np.ndarray:
        """n rows of X."""
        if self.covariates is not None:
            return self.covariates(n, rng)
        if self.precision is None:
            raise ValueError(f"The scenario {self.title!r} needs a precision or covariates.")
        return gaussian_rows(self.precision(), n, rng)

    def draw_response(self, X: np.ndarray, rng: Generator) -> Simulated:
        """New coefficients and a new response for these covariates."""
        beta = self.coefficients(rng)
        if self.response is None:
            y = X @ beta + self.noise(beta) * rng.standard_normal(len(X))
        else:
            y = self.response(X, beta, rng)
        if self.holes is not None:
            X = np.where(self.holes(X, beta, rng), np.nan, X)
        precision, event = None if self.precision is None else self.precision(), None
        if self.censored:
            log_times, event = censor(y, self.censored, rng)
            y = np.exp(log_times)
        return Simulated(X, y if self.link is None else self.link(y), event, beta, precision)


def gaussian_rows(precision: np.ndarray, n: int, rng: Generator) -> np.ndarray:
    """n centred normal rows with this precision matrix."""
    root = np.linalg.cholesky(np.linalg.inv(precision))
    return rng.standard_normal((n, len(root))) @ root.T


@cache
def _tree() -> tuple[np.ndarray, np.ndarray]:
    """Scenario 2's precision matrix and active nodes, which the manuscript shows only as a figure.

    Each new node joins an old one with probability proportional to its degree.
    """
    rng, ends, precision = np.random.default_rng(0), [0], np.zeros((30, 30))
    for new in range(1, 30):
        old = ends[rng.integers(len(ends))]
        precision[new, old] = precision[old, new] = 0.3
        ends += [new, old] if new > 1 else [new]
    precision += (0.2 - np.linalg.eigvalsh(precision)[0]) * np.eye(30)
    sd = np.sqrt(np.linalg.inv(precision).diagonal())
    return precision * np.outer(sd, sd), np.sort(rng.permutation(30)[:6])


def hub_precision(hubs: int = 40, leaf_noise: float = 0.51) -> np.ndarray:
    """Hubs, each followed by five leaves that are 0.7 times the hub plus noise of this variance."""
    to_errors = np.eye(6)
    to_errors[1:, 0] = -0.7
    block = to_errors.T @ np.diag([1] + [1 / leaf_noise] * 5) @ to_errors
    return np.kron(np.eye(hubs), block)


def random_effects(active: np.ndarray, sizes: list[float], rng: Generator) -> np.ndarray:
    beta = np.zeros(30)
    beta[active] = rng.choice(sizes, len(active)) * rng.choice([-1, 1], len(active))
    return beta


def _hub_effects(leaf: float) -> Callable[[Generator], np.ndarray]:
    return lambda rng: np.outer([5, -5, 3, -3] + [0] * 36, [1] + [leaf] * 5).ravel()


def _half_norm(beta: np.ndarray) -> float:
    return float(np.linalg.norm(beta)) / 2


SCENARIOS: dict[str, Scenario] = {
    "scenario1": Scenario(
        "Scenario 1",
        lambda: np.eye(30),
        lambda rng: random_effects(np.arange(6), [0.5, 1, 1.5], rng),
    ),
    "scenario2": Scenario(
        "Scenario 2",
        lambda: _tree()[0].copy(),
        lambda rng: random_effects(_tree()[1], [0.5, 1], rng),
    ),
    "scenario3": Scenario("Scenario 3", hub_precision, _hub_effects(10**-0.5), _half_norm),
    "aft": Scenario(
        "Scenario 3, censored", hub_precision, _hub_effects(10**-0.5), _half_norm, 0.25
    ),
    "hubs": Scenario("Scenario 3, hubs only", hub_precision, _hub_effects(0.0), _half_norm),
}


def get_scenario(name: str) -> Scenario:
    """The scenario of that name."""
    check_choice("scenario", name, tuple(SCENARIOS))
    return SCENARIOS[name]


def simulate(scenario: str, n: int = 200, seed: Any = None) -> Simulated:
    """One data set of n rows from a scenario in `SCENARIOS`.

    Returns
    -------
    Simulated
        The data, with the true coefficients and precision matrix.

    Examples
    --------
    >>> from bkfpaper.study import simulate
    >>> simulate("scenario1", n=100, seed=0).X.shape
    (100, 30)
    """
    design, rng = get_scenario(scenario), np.random.default_rng(resolve_seed(seed))
    return design.draw_response(design.draw_covariates(check_count("n", n, 3), rng), rng)
