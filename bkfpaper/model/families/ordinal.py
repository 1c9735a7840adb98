"""Ordered levels, such as ratings and counts: only the order of the normal response is seen.

This is the ordered probit under the rank likelihood, so the cut-points need no prior.
"""

import numpy as np
import pandas as pd
from scipy import special

from bkfpaper.inputs.checks import check_complete, label
from bkfpaper.inputs.columns import read_numbers
from bkfpaper.inputs.dataset import Dataset
from bkfpaper.inputs.findings import refusal
from bkfpaper.inputs.scores import normal_scores
from bkfpaper.model.chains import Chain, Hidden, ResponseChain
from bkfpaper.model.families._base import Cases, Family, Outcome, Response
from bkfpaper.model.families._classical import Classical, least_squares, probit_t, supported
from bkfpaper.model.kernels.types import PriorSpec
from bkfpaper.model.prior import Prior

_REFIT_LEVELS = 12


class Ordinal(Family):
    title = "ordered probit"
    has_classes = True

    def read(self, y: pd.Series, event: pd.Series | None) -> Response:
        subject = "y" if y.name is None else f"The response {label(y.name)}"
        if isinstance(y.dtype, pd.CategoricalDtype) and y.dtype.ordered:
            check_complete(y.isna().to_numpy(), subject, y.index)
            used = y.cat.remove_unused_categories().cat
            levels, codes = used.categories.tolist(), used.codes.to_numpy()
        elif (numbers := read_numbers(y, subject)) is not None:
            distinct, codes = np.unique(numbers, return_inverse=True)
            levels = [int(x) if x.is_integer() else x for x in distinct.tolist()]
        else:
            message = f"{subject} holds labels such as {label(y.iloc[0])}, whose order is unknown."
            raise ValueError(refusal("order", message, "List them from the lowest in {levels}."))
        if len(levels) == 1:
            raise ValueError(f"{subject} is {label(levels[0])} in every row: nothing to explain.")
        return Response(codes.astype(float), classes=levels)

    def chain(
        self,
        outcome: Outcome,
        p: int,
        prior: Prior,
        rng: np.random.Generator,
        paired: bool = True,
        **variants: bool,
    ) -> Chain:
        rows, n = np.argsort(outcome.y, kind="stable"), len(outcome.y)
        starts = np.append(np.unique(outcome.y[rows], return_index=True)[1], n)
        start = np.empty(n)
        start[rows] = special.ndtri((np.arange(n) + 0.5) / n)
        hidden = Hidden(rows, np.zeros(0), np.zeros(0), starts)
        # Haar measure on the scale. The order says nothing of an intercept, so none has a prior.
        spec = PriorSpec(0.0, 0.0, scale_free=True, **variants)
        return ResponseChain(start, hidden, p, prior, spec, rng, paired)

    def observe(self, normal: np.ndarray, real: Outcome, rng: np.random.Generator) -> Response:
        return Response(np.sort(real.y)[normal.argsort().argsort()])

    def t_statistics(self, data: Dataset, design: np.ndarray) -> np.ndarray:
        """Each |t| for y's normal scores, checked against a probit for the upper half of y."""
        shares = np.cumsum(np.bincount(data.y.astype(int)))[:-1] / len(data.y)
        upper = data.y > np.abs(shares - 0.5).argmin()
        return supported(least_squares(design, normal_scores(data.y)).t, probit_t(design, upper))

    def refit(self, data: Dataset, design: np.ndarray) -> Classical:
        from statsmodels.miscmodels.ordinal_model import OrderedModel

        y, description = data.y, "Ordered probit regression; its cut-points are not shown."
        if y.max() >= _REFIT_LEVELS:
            edges = np.quantile(y, np.linspace(0, 1, _REFIT_LEVELS + 1)[1:-1], method="lower")
            y = np.searchsorted(np.unique(edges), y)
            description += f" The levels were merged into {y.max() + 1}."
        result = OrderedModel(y, design[:, 1:]).fit(method="bfgs", maxiter=500, disp=False)
        return Classical(description, result, has_intercept=False)

    def effect_on(self, data: Dataset) -> str:
        return f"the probit of the chance that {data.response_name} exceeds any given level"

    def cases(self, data: Dataset) -> Cases:
        counts = np.bincount(data.y.astype(int))
        others = len(data.y) - int(counts.max())
        finding = f"There are {len(counts):,} levels, with {others:,} rows outside the commonest."
        return Cases("Enough rows differ in their level", others, finding)


FAMILY = Ordinal()
