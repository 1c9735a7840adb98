"""A response that is seen as it is."""

import numpy as np
import pandas as pd

from bkfpaper.inputs.dataset import Dataset
from bkfpaper.model.chains import Chain, Hidden, ResponseChain
from bkfpaper.model.families._base import Family, Outcome, Response, read_quantity
from bkfpaper.model.families._classical import Classical, least_squares
from bkfpaper.model.kernels.types import PriorSpec
from bkfpaper.model.prior import Prior


class Gaussian(Family):
    title = "linear regression"
    is_seen = True

    def read(self, y: pd.Series, event: pd.Series | None) -> Response:
        return Response(read_quantity(y, "gaussian"))

    def chain(
        self,
        outcome: Outcome,
        p: int,
        prior: Prior,
        rng: np.random.Generator,
        paired: bool = True,
        **variants: bool,
    ) -> Chain:
        spec = PriorSpec(prior.a_sigma, prior.b_sigma, **variants)
        return ResponseChain(outcome.y, self.hidden(outcome), p, prior, spec, rng, paired)

    def hidden(self, outcome: Outcome) -> Hidden:
        """The rows in which y is only a limit."""
        return Hidden.nothing()

    def observe(self, normal: np.ndarray, real: Outcome, rng: np.random.Generator) -> Response:
        return Response(normal)

    def t_statistics(self, data: Dataset, design: np.ndarray) -> np.ndarray:
        return least_squares(design, (data.y - data.y.mean()) / data.y.std()).t

    def refit(self, data: Dataset, design: np.ndarray) -> Classical:
        from statsmodels.regression.linear_model import OLS

        centre, scale = data.y.mean(), data.y.std()
        result = OLS((data.y - centre) / scale, design).fit()
        description = f"Ordinary least squares, with R² = {result.rsquared:.2f}."
        return Classical(description, result, centre, scale, freedom=result.df_resid)

    def effect_on(self, data: Dataset) -> str:
        return data.response_name


FAMILY = Gaussian()
