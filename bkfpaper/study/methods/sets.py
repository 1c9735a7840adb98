"""The package's selection of sets as a study method, and the scoring of any method's sets."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bkfpaper import fitting
from bkfpaper.study.metrics import selection_metrics
from bkfpaper.study.replicate import Answer, Replicate


def score_sets(sets: Sequence[Sequence[Any]], beta: np.ndarray) -> Answer:
    """The columns that are reported alone, and the error and power of all the sets.

    A set is false if it holds no signal. A true one counts as 1/size of a signal found.
    """
    sizes = np.array([len(members) for members in sets])
    true = np.array([beta[list(members)].any() for members in sets], dtype=bool)
    signals = np.count_nonzero(beta) or np.nan
    return sorted(members[0] for members in sets if len(members) == 1), {
        "set_fdr": np.sum(~true) / max(len(sets), 1),
        "set_power": np.sum(1 / sizes[true]) / signals,
        "sets": len(sets),
        "true_sets": int(true.sum()),
    }


def in_sets(calibrate: bool, replicate: Replicate) -> Answer:
    """Select sets with groups found from X, and score them with `score_sets`.

    It also records the FDR and power of the same fit's selection of single columns.
    """
    options = replicate.fit_options | {"groups": "auto", "calibrate": calibrate}
    fit = replicate.once(f"sets {calibrate}", fitting.fit, **options)
    q, beta = replicate.study.q, replicate.data.beta
    alone, extras = score_sets(fit.select_sets(q), beta)
    columns = selection_metrics(np.isin(np.arange(len(beta)), np.array(fit.select(q))), beta != 0)
    return alone, extras | {
        "column_fdr": columns["fdr"],
        "column_power": columns["tpr"],
        "cut": fit.set_cut(q),
    }
