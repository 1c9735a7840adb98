"""Fill Numba's cache, so that parallel tests and notebooks do not each compile the same code.

Two processes share the work, and no kernel is compiled by both.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import bkfpaper as bkf
from bkfpaper import study
from bkfpaper.comparators.covariance import graphical_lasso_covariance

warnings.simplefilter("ignore")  # these runs are too short to converge
X, y = bkf.load_prostate()
SHORT = {"chains": 1, "draws": 20, "warmup": 5, "seed": 0, "progress": False}


def one_response() -> None:
    bkf.fit(X, y, **SHORT)
    bkf.fit(X, y, crossing=True, **SHORT)


def several_classes() -> None:
    classes = y.rank(method="first").astype(int) % 3
    with_holes = X.mask(X.index.to_series() % 9 == 0, axis=0).assign(age=X["age"])
    known = {"family": "multinomial", "precision": X.cov().pipe(np.linalg.inv)}
    bkf.fit(X, classes, **known, **SHORT)
    graphical_lasso_covariance(X)
    study.METHODS["printed_spike_slab"].run(study.Replicate(study.Study("scenario1")))
    bkf.fit(X, classes, family="multinomial", groups="auto", block_size=4, **SHORT).select_sets()
    bkf.fit(with_holes, classes, family="multinomial", missing="impute", **SHORT)


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        for job in [pool.submit(one_response), pool.submit(several_classes)]:
            job.result()
