"""Two classes: only the sign of the normal response is seen."""

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import label, named
from bkfpaper.inputs.dataset import Dataset
from bkfpaper.inputs.findings import refusal
from bkfpaper.model.chains import Chain, Hidden, ResponseChain
from bkfpaper.model.families._base import Family, Outcome, Response, called, read_classes
from bkfpaper.model.families._classical import Classical, probit_t
from bkfpaper.model.kernels.types import PriorSpec
from bkfpaper.model.prior import Prior


class Probit(Family):
    title = "probit regression"
    has_classes = True

    def read(self, y: pd.Series, event: pd.Series | None) -> Response:
        response = read_classes(y)
        if len(classes := response.classes or []) > 2:
            message = f"{called(y)} has {len(classes)} classes: {named(classes)}."
            advice = "Use {family:multinomial}, as {family:probit} needs two classes."
            raise ValueError(refusal("classes", message, advice))
        return response

    def chain(
        self,
        outcome: Outcome,
        p: int,
        prior: Prior,
        rng: np.random.Generator,
        paired: bool = True,
        **variants: bool,
    ) -> Chain:
        side = 2 * outcome.y - 1
        hidden = Hidden(np.arange(len(side)), np.zeros(len(side)), side)
        # Haar measure on the scale, less ½ for the flat intercept, is this improper prior.
        spec = PriorSpec(0.5, 0.0, scale_free=True, **variants)
        return ResponseChain(side, hidden, p, prior, spec, rng, paired)

    def observe(self, normal: np.ndarray, real: Outcome, rng: np.random.Generator) -> Response:
        return Response(1.0 * (normal > np.quantile(normal, 1 - real.y.mean())))

    def t_statistics(self, data: Dataset, design: np.ndarray) -> np.ndarray:
        return probit_t(design, data.y == 1)

    def refit(self, data: Dataset, design: np.ndarray) -> Classical:
        from statsmodels.discrete import discrete_model

        result = discrete_model.Probit(data.y, design).fit(disp=False)
        return Classical(f"Probit regression for {_chance(data)}.", result)

    def effect_on(self, data: Dataset) -> str:
        return f"the probit of {_chance(data)}"


def _chance(data: Dataset) -> str:
    assert data.classes is not None
    return f"the chance that {data.response_name} is {label(data.classes[1])}"


FAMILY = Probit()
