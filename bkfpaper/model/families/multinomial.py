"""Several classes: each has a normal utility, and only the largest one's class is seen."""

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import label
from bkfpaper.inputs.dataset import Dataset
from bkfpaper.model.augmented import AugmentedDesign
from bkfpaper.model.chains import Chain, DesignCache, empty_trace, first_scalars
from bkfpaper.model.families._base import Family, Outcome, Response, read_classes
from bkfpaper.model.families._classical import Classical, probit_t
from bkfpaper.model.kernels import classes
from bkfpaper.model.kernels.types import PriorSpec, Trace
from bkfpaper.model.prior import Prior


class Multinomial(Family):
    title = "multinomial probit"
    has_classes = True
    by_class = True

    def read(self, y: pd.Series, event: pd.Series | None) -> Response:
        return read_classes(y)

    def chain(
        self,
        outcome: Outcome,
        p: int,
        prior: Prior,
        rng: np.random.Generator,
        paired: bool = True,
        **variants: bool,
    ) -> Chain:
        """A new chain. It always has knockoffs, and a normal slab in place of a moment one."""
        labels = outcome.y.astype(np.intp)
        spec = PriorSpec(labels.max() / 2, 0.0, scale_free=True, **variants | {"moment": False})
        return ClassChain(labels, p, prior, spec, rng)

    def observe(self, normal: np.ndarray, real: Outcome, rng: np.random.Generator) -> Response:
        return Response(np.unique(normal.argmax(axis=1), return_inverse=True)[1].astype(float))

    def t_statistics(self, data: Dataset, arrays: np.ndarray) -> np.ndarray:
        """The largest over the classes, each against the rest."""
        return np.max([probit_t(arrays, data.y == k) for k in np.unique(data.y)], axis=0)

    def refit(self, data: Dataset, arrays: np.ndarray) -> Classical:
        from statsmodels.discrete.discrete_model import MNLogit

        first, *others = data.classes or []
        description = (
            f"Multinomial logit: the log odds of each class against {label(first)}. The "
            "selection used a probit, so its effects are on another scale."
        )
        result = MNLogit(data.y, arrays).fit(disp=False)
        return Classical(description, result, equations=[f": {name}" for name in others])

    def effect_on(self, data: Dataset) -> str:
        return "the leaning towards each class (they sum to zero)"


class ClassChain(Chain):
    """The multinomial chain. Its y is the utilities, and its coefficients have a class axis."""

    def __init__(
        self, labels: np.ndarray, p: int, prior: Prior, spec: PriorSpec, rng: np.random.Generator
    ) -> None:
        from scipy.linalg import helmert

        n, m = len(labels), int(labels.max())
        contrasts = np.ascontiguousarray(helmert(m + 1).T)
        totals = (m, n), (m, 2 * p), (m, p), (p,), (m, m), (m, m), (0, n)
        self._state = classes.ClassState(
            labels,
            contrasts,
            np.ascontiguousarray(contrasts[labels].T),
            np.zeros((2 * p, m)),
            first_scalars(1.0, prior),
            *(np.zeros(shape) for shape in totals),
        )
        self._rules, self._rng, self._cache = spec, rng, DesignCache(np.arange(n), True)

    @property
    def y(self) -> np.ndarray:
        return (self._state.contrasts @ self._state.y).T

    def advance(self, design: AugmentedDesign, discard: int, draws: int, sweeps: int) -> Trace:
        arrays, basis = self._cache.of(design)
        state = self._state._replace(basis=basis)
        trace = empty_trace(draws, len(state.neighbours), state.coefficients.shape)
        classes.advance(arrays, self._rules, state, trace, discard, sweeps, self._rng)
        return trace._replace(coefficients=trace.coefficients @ state.contrasts.T)

    def effects(self, alpha: np.ndarray, trace: Trace) -> np.ndarray:
        """Here τ is the root mean variance of the contrasts."""
        return alpha / np.sqrt(trace.tau2)[:, None, None]


FAMILY = Multinomial()
