"""An interactive figure, in HTML, of three methods' selections at every target FDR q."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bkfbook.figures.interactive import render
from bkfbook.quiet import no_advice
from bkfpaper import comparators, fitting
from bkfpaper.posterior.thresholds import knockoff_select
from bkfpaper.study.designs.scenarios import Scenario, Simulated
from bkfpaper.study.designs.stress import ar_precision
from bkfpaper.study.metrics import selection_metrics

LEVELS = tuple(k / 100 for k in range(1, 51))
CORRELATION = 0.5
EFFECTS = (0.2, 0.6)  # The weakest and the strongest, in standard deviations of the noise.


class Example(NamedTuple):
    """A data set, and the columns that each method selects from it at each of `LEVELS`."""

    data: Simulated
    selections: dict[str, dict[float, list[Any]]]

    @property
    def active(self) -> list[int]:
        """The active columns, from the strongest to the weakest."""
        order = np.argsort(-np.abs(self.data.beta), kind="stable")
        return order[: np.count_nonzero(self.data.beta)].tolist()

    def counts(self, q: float) -> pd.DataFrame:
        """Each method's true and false discoveries at q, and the share that is false."""
        rows = {method: self.tally(method, q) for method in self.selections}
        return pd.DataFrame.from_dict(rows, orient="index", columns=["True", "False", "FDP"])

    def tally(self, method: str, q: float) -> tuple[int, int, float]:
        """One row of `counts`."""
        _check_on_grid(q)
        active = self.data.beta != 0
        chosen = np.isin(np.arange(len(active)), self.selections[method][q])
        fdp = selection_metrics(chosen, active)["fdr"]
        return int(np.sum(chosen & active)), int(np.sum(chosen & ~active)), fdp


def make_example(signals: int, n: int, p: int, seed: int, **options: Any) -> Example:
    """Simulate, then fit each method once. All get the true Ω and the maximum-entropy s.

    ``options`` are further keywords of `bkfpaper.fit`.
    """
    if not 1 <= signals < p:
        raise ValueError(f"signals must be at least 1 and less than p = {p}; got {signals}.")
    precision, rng = ar_precision(CORRELATION, p), np.random.default_rng([seed, signals])
    beta = np.zeros(p)
    beta[:signals] = np.linspace(*EFFECTS, signals) * rng.choice([-1, 1], signals)
    design = Scenario("Explorer", lambda: precision, lambda rng: rng.permutation(beta))
    data = design.draw_response(design.draw_covariates(n, rng), rng)

    shared: dict[str, Any] = {"s": "maxent", "seed": seed}
    selections = {}
    for method in ("latent", "averaged"):
        fit = fitting.fit(
            data.X, data.y, method=method, precision=precision, progress=False, **shared, **options
        )
        # With so many levels, some variable is always within Monte Carlo error of a threshold.
        # The figure itself marks what is missed.
        with no_advice():
            selections[method.capitalize()] = {q: fit.select(q) for q in LEVELS}
    covariance = np.linalg.inv(precision)
    W = comparators.knockoff_filter(data.X, data.y, covariance=covariance, **shared).scores
    selections["Knockoff+"] = {q: W.index[knockoff_select(W, q)].tolist() for q in LEVELS}
    return Example(data, selections)


def explorer_html(examples: list[Example], q: float = 0.1) -> str:
    """The figure, opening on the first example at level q."""
    _check_on_grid(q)
    views = [_view(example) for example in examples]
    labels = [f"{len(view['active'])} active, {len(view['null'])} null" for view in views]
    data = {"examples": views, "levels": LEVELS}
    return render("target", data, labels=labels, start=LEVELS.index(q))


def _view(example: Example) -> dict[str, Any]:
    """What the script needs: the order of the marks, and a frame for each method and level."""
    return {
        "active": example.active,
        "null": np.flatnonzero(example.data.beta == 0).tolist(),
        "methods": list(example.selections),
        "frames": [[_frame(example, method, q) for q in LEVELS] for method in example.selections],
    }


def _frame(example: Example, method: str, q: float) -> dict[str, Any]:
    true, false, fdp = example.tally(method, q)
    text = f"{true} true, {false} false"
    return {"selected": example.selections[method][q], "text": text, "fdp": round(fdp, 4)}


def _check_on_grid(q: float) -> None:
    if q not in LEVELS:
        raise ValueError(
            f"q must be one of {LEVELS[0]}, {LEVELS[1]}, ..., {LEVELS[-1]}; got {q!r}."
        )
