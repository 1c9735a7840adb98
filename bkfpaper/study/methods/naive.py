"""Naive analyses of untidy data, which show what imputation and adjustment gain."""

from typing import Any

import numpy as np

from bkfpaper import fitting
from bkfpaper.study.replicate import Answer, Replicate


def with_means(replicate: Replicate) -> Answer:
    """The averaged method, with each column's mean in its missing cells."""

    def work(X: np.ndarray, y: np.ndarray, **options: Any) -> Any:
        return fitting.fit(np.where(np.isnan(X), np.nanmean(X, axis=0), X), y, **options)

    fit = replicate.once("means", work, **replicate.fit_options, method="averaged")
    return fit.select(replicate.study.q), {}


def without_adjusters(replicate: Replicate) -> Answer:
    """The averaged method, with the adjusters left out of the table."""
    options = replicate.fit_options | {"method": "averaged"}
    kept = np.setdiff1d(np.arange(len(replicate.data.beta)), options.pop("adjust", []))

    def work(X: np.ndarray, y: np.ndarray, **options: Any) -> Any:
        return fitting.fit(X[:, kept], y, **options)

    return kept[replicate.once("unadjusted", work, **options).select(replicate.study.q)], {}
