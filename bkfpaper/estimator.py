"""`KnockoffSelector`: the method as a step in a scikit-learn pipeline."""

from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from bkfpaper.fitting import fit
from bkfpaper.inputs.checks import MIN_ROWS, warn
from bkfpaper.inputs.containers import Table, Vector, from_other_library
from bkfpaper.inputs.dataset import TRANSFORMS
from bkfpaper.inputs.findings import as_keyword, spelling
from bkfpaper.inputs.groups import Groups
from bkfpaper.model.prior import Prior
from bkfpaper.model.settings import check_count
from bkfpaper.posterior.selection import check_level


class KnockoffSelector(SelectorMixin, BaseEstimator):
    """Keep the columns that the Bayesian knockoff filter selects at a target FDR.

    A category column of a DataFrame is fitted as indicators, and is kept whole and unchanged if
    any of them is selected. The target then applies to the indicators, not to the columns. To
    keep single levels, put ``OneHotEncoder(drop="first")`` earlier in the pipeline.

    Selecting nothing is a valid result. `transform` then warns and returns no columns, which most
    later steps refuse.

    Parameters
    ----------
    q
        The target false discovery rate.
    family, missing, method, calibrate, preset, prior, s, precision, scores
        As in `bkfpaper.fit`. Missing cells are passed on as they are.
    chains, draws, warmup, crossing, progress
        Likewise.
    groups, block_size
        Likewise. With groups, every member of a selected set is kept.
    adjust
        Names or positions of the columns to adjust for. They are always kept.
    normal_scores
        The ``transform`` of `bkfpaper.fit`. It affects which columns are selected,
        and not the values that are passed on.
    random_state
        A whole number, or a NumPy generator or ``RandomState`` to draw one from.
    n_jobs
        Threads to run chains on; all cores by default.

    Attributes
    ----------
    fit_
        The `Fit`, with its findings, summary, diagnostics and plots.
    support_
        True for each column that is kept.
    n_features_in_, feature_names_in_
        The number of columns, and their names if they are all text.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> selector = bkf.KnockoffSelector(q=0.1, method="averaged", draws=100, random_state=0)
    >>> selector.fit_transform(X, y).shape
    (73, 2)
    """

    def __init__(
        self,
        q: float = 0.1,
        *,
        family: str = "gaussian",
        adjust: Hashable | Sequence[Hashable] = None,
        missing: str = "error",
        groups: Groups = None,
        block_size: int | None = None,
        method: str | None = None,
        calibrate: bool | int = False,
        preset: str = "default",
        prior: Prior | None = None,
        s: str | Vector | None = None,
        precision: Table | None = None,
        normal_scores: str | None = None,
        scores: str = "rank",
        chains: int = 4,
        draws: int = 500,
        warmup: int = 100,
        crossing: bool | None = None,
        random_state: int | np.random.Generator | np.random.RandomState | None = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> None:
        self.q = q
        self.family = family
        self.adjust = adjust
        self.missing = missing
        self.crossing = crossing
        self.groups = groups
        self.block_size = block_size
        self.method = method
        self.calibrate = calibrate
        self.preset = preset
        self.prior = prior
        self.s = s
        self.precision = precision
        self.normal_scores = normal_scores
        self.scores = scores
        self.chains = chains
        self.draws = draws
        self.warmup = warmup
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(self, X: Table, y: Vector, event: Vector | None = None) -> Self:
        """Fit the filter and select.

        For survival data, either y holds the times and ``event`` is true where they were observed,
        or y is a structured array of a true/false field and a time, as in scikit-survival. The
        second form passes through pipelines and cross-validation as it is.

        Returns
        -------
        KnockoffSelector
            The selector itself, fitted.

        Examples
        --------
        >>> selector.fit(X, y).get_feature_names_out().tolist()
        ['lcavol', 'lweight']
        """
        options = self.get_params(deep=False)
        q, seed, transform = (options.pop(key) for key in ("q", "random_state", "normal_scores"))
        check_level(q)
        if transform not in TRANSFORMS:
            raise ValueError(
                f"normal_scores must be None, 'X', 'y', 'both' or 'auto'; got {transform!r}."
            )
        X = from_other_library(X)
        validate_data(self, X, y, skip_check_array=True)
        if not isinstance(X, pd.DataFrame):
            # Missing values are left to bkfpaper.fit, which names their row and column.
            X = check_array(
                X, "csr", ensure_all_finite=False, ensure_min_samples=MIN_ROWS, estimator=self
            )
        if isinstance(y, np.ndarray) and y.dtype.names and event is None:
            y, event = _times_and_events(y)
        if isinstance(seed, np.random.RandomState):
            seed = int(seed.randint(2**31 - 1))
        elif seed is not None and not isinstance(seed, np.random.Generator):
            check_count("random_state", seed, 0)

        with spelling(_as_parameter):
            self.fit_ = fit(X, y, event=event, transform=transform, seed=seed, **options)
        for found in self.fit_.data.findings:
            # A pipeline shows no notes, and in scikit-learn such a response is usually classes.
            if found.kind == "few_values" and found.weight == "note":
                warn(found)
        sets = [self.fit_.select(q)] if self.groups is None else self.fit_.select_sets(q)
        selected = {name for members in sets for name in members}
        data = self.fit_.data
        pairs = list(zip(data.names, data.sources or data.names, strict=True))
        dropped = {source for _, source in pairs} - {x for name, x in pairs if name in selected}
        columns = X.columns if isinstance(X, pd.DataFrame) else range(self.n_features_in_)
        self.support_ = np.array([column not in dropped for column in columns])
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickle. A parameter that is newer than the pickle takes its default."""
        super().__setstate__(KnockoffSelector().get_params() | state)

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self, "support_")
        return self.support_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing == "impute"
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _as_parameter(name: str, value: Any) -> str:
    """Spell an option as the selector's user writes it."""
    return as_keyword("normal_scores" if name == "transform" else name, value)


def _times_and_events(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    fields = sorted(y.dtype.names or (), key=lambda name: y.dtype[name].kind == "b")
    if [y.dtype[name].kind == "b" for name in fields] != [False, True]:
        raise ValueError(
            f"A structured y must have two fields, a true/false event and a time; it has {y.dtype}."
        )
    return y[fields[0]], y[fields[1]]
