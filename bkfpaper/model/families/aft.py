"""Log-normal survival times, some of which are censored."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bkfpaper.inputs.checks import check_complete, label, listing
from bkfpaper.inputs.dataset import Dataset
from bkfpaper.inputs.findings import refusal
from bkfpaper.model.chains import Hidden
from bkfpaper.model.families._base import Cases, Outcome, Response, called, read_quantity
from bkfpaper.model.families._classical import JITTER, Classical, least_squares, supported, wald
from bkfpaper.model.families.gaussian import Gaussian


class Survival(Gaussian):
    title = "log-normal survival times"
    has_event = True
    is_seen = False

    def read(self, y: pd.Series, event: pd.Series | None) -> Response:
        assert event is not None
        times = read_quantity(y, "aft")
        if (bad := times <= 0).any():
            i = int(times.argmin())
            message = (
                f"{called(y)} has {bad.sum():,} row(s) with a time of zero or less, such as "
                f"{times[i]:g} in row {label(y.index[i])}, but survival times must be positive."
            )
            advice = "Correct them, or leave those rows out with {drop_nonpositive_times}."
            advice += " If these are logs, give the times themselves." * int(times[i] < 0)
            raise ValueError(refusal("nonpositive_times", message, advice))
        return Response(np.log(times), _read_event(event))

    def hidden(self, outcome: Outcome) -> Hidden:
        rows = np.flatnonzero(~_events(outcome))
        return Hidden(rows, outcome.y[rows], np.ones(len(rows)))

    def observe(self, normal: np.ndarray, real: Outcome, rng: np.random.Generator) -> Response:
        return Response(*censor(normal - normal.mean(), float(np.mean(~_events(real))), rng))

    def t_statistics(self, data: Dataset, design: np.ndarray) -> np.ndarray:
        """Wald's statistics are in Olsen's (1978) parameters: β/σ, and then 1/σ."""
        y, event = (data.y - data.y.mean()) / data.y.std(), _events(data)
        rough = least_squares(design, y)
        start = np.append(rough.estimates, 1) / rough.noise
        z = wald(np.column_stack([design, -y]), event, start, JITTER * len(y))[:-1]
        # Maximum likelihood takes no account of the degrees of freedom that it has used.
        return supported(rough.t, z * np.sqrt(1 - design.shape[1] / event.sum()))

    def refit(self, data: Dataset, design: np.ndarray) -> Classical:
        centre, scale = data.y.mean(), data.y.std()
        result = _censored_regression((data.y - centre) / scale, design, _events(data))
        sigma = scale * np.exp(result.params[-1])
        description = f"Censored normal regression of the log time, with scale {sigma:.3g}."
        return Classical(description, result, centre, scale)

    def effect_on(self, data: Dataset) -> str:
        return f"the log of {data.response_name} (positive means longer)"

    def cases(self, data: Dataset) -> Cases:
        count = int(_events(data).sum())
        finding = f"{count:,} times are observed and {len(data.y) - count:,} are censored."
        return Cases("There are enough events", count, finding)


def censor(
    log_times: np.ndarray, share: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Censor about this share of log times with mean 0; return them, and which were observed.

    The limits are normal and independent of the times, with their variance and a shift.
    """
    shift = np.sqrt(2) * special.ndtri(share)
    limit = log_times.std() * (rng.standard_normal(len(log_times)) - shift)
    return np.minimum(log_times, limit), log_times <= limit


def _events(record: Dataset | Outcome) -> np.ndarray:
    assert record.event is not None
    return record.event


def _read_event(event: pd.Series) -> np.ndarray:
    subject = called(event, "event")
    check_complete(event.isna().to_numpy(), subject, event.index)
    cells = event.to_numpy(dtype=object)
    observed = cells == 1
    bad = ~(observed | (cells == 0))
    if bad.any():
        i = int(bad.argmax())
        values = listing(sorted(set(map(label, cells))))
        message = (
            f"{subject} must be 1 or true where the time was observed, and 0 or false where it was "
            f"censored, but row {label(event.index[i])} has {label(cells[i])}. Its values are "
            f"{values}."
        )
        advice = "Name those that mark an event, with {event_value}."
        raise ValueError(refusal("event_coding", message, advice))
    if not observed.any():
        raise ValueError(f"{subject} marks no events: every time is censored. Check its coding.")
    return observed


def _censored_regression(y: np.ndarray, design: np.ndarray, observed: np.ndarray) -> Any:
    """Maximum likelihood under right-censoring. The parameters are the coefficients, then log σ."""
    from scipy import stats
    from statsmodels.base.model import GenericLikelihoodModel
    from statsmodels.tools.numdiff import approx_fprime

    class Censored(GenericLikelihoodModel):
        def loglikeobs(self, params: np.ndarray) -> np.ndarray:
            z = (y - design @ params[:-1]) / np.exp(params[-1])
            return np.where(observed, stats.norm.logpdf(z) - params[-1], special.log_ndtr(-z))

        def score(self, params: np.ndarray) -> np.ndarray:
            z = (y - design @ params[:-1]) / np.exp(params[-1])
            residual = np.where(observed, z, np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2)))
            return np.append(
                design.T @ residual / np.exp(params[-1]), residual @ z - observed.sum()
            )

        def hessian(self, params: np.ndarray) -> np.ndarray:
            return approx_fprime(params, self.score, centered=True)

    model = Censored(y, design, extra_params_names=["log sigma"])
    rough = model.fit(np.zeros(design.shape[1] + 1), "bfgs", maxiter=500, disp=False)
    return model.fit(rough.params, "newton", maxiter=35, disp=False)


FAMILY = Survival()
