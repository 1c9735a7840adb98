"""The R packages that the manuscript used for its rivals, as a study runs them.

The manuscript names glmnet, knockoff and glasso, but does not say how it called the last two.
`CALLS` has one method for each natural reading. R is optional: ``make check-r`` installs the
versions that computed the stored rows. To use an R of your own, put ``Rscript`` on the PATH, or
give its path in the environment variable ``BKFPAPER_RSCRIPT``.
"""

import atexit
import json
import os
import shutil
import subprocess
import warnings
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bkfpaper.study.plan import Study
from bkfpaper.study.replicate import Answer, Replicate

# Each method's title, and an R expression for the columns that it selects. Sigma is the true
# covariance, and r_packages.R defines the functions that are not from a package.
CALLS = {
    "r_lasso": ("R: lasso", "which(coef(cv.glmnet(X, y), s = 'lambda.1se')[-1] != 0)"),
    "r_knockoff_exact": ("R: knockoff+, true Σ", "run_filter(X, y, q, exact_knockoffs(Sigma))"),
    "r_knockoff_equi": (
        "R: knockoff+, true Σ, equicorrelated s",
        "run_filter(X, y, q, equi_knockoffs(Sigma))",
    ),
    "r_knockoff_exact_lambdasmax": (
        "R: knockoff+, true Σ, W from the penalty at entry",
        "run_filter(X, y, q, exact_knockoffs(Sigma), stat.glmnet_lambdasmax)",
    ),
    "r_knockoff_second_order": (
        "R: knockoff+, its default estimate of Σ",
        "run_filter(X, y, q, create.second_order)",
    ),
    "r_knockoff_glasso_0.01": (
        "R: knockoff+, glasso Σ at penalty 0.01",
        "run_filter(X, y, q, glasso_knockoffs(0.01))",
    ),
    "r_knockoff_glasso_0.1": (
        "R: knockoff+, glasso Σ at penalty 0.1",
        "run_filter(X, y, q, glasso_knockoffs(0.1))",
    ),
}

# The study, methods and number of replicates of each run whose rows are stored for the book.
R_RUNS = (
    (Study("scenario1"), tuple(CALLS), 100),
    (Study("scenario2"), tuple(CALLS), 100),
    (Study("scenario3"), tuple(CALLS), 40),
)

_NEEDS_R = (
    "This needs R with the packages knockoff, glmnet, glasso and jsonlite. `make check-r` installs "
    "them. Put Rscript on the PATH, or give its path in BKFPAPER_RSCRIPT."
)
_ONE_AT_A_TIME = Lock()


def r_method(name: str, replicate: Replicate) -> Answer:
    """Run one of `CALLS` on a replicate, with a seed of its own."""
    replicate.require_uncensored()
    (X, y), expression = replicate.scored, CALLS[name][1]
    arrays: dict[str, ArrayLike] = {"X": X, "y": y, "q": replicate.study.q}
    if "Sigma" in expression:
        covariance = replicate.covariance(known=True)
        arrays["Sigma"] = (covariance + covariance.T) / 2  # R refuses the asymmetry of rounding.
    seed = int(replicate.study.stream(name, replicate.index).integers(2**31))
    return evaluate(expression, seed, **arrays).astype(int) - 1, {}


def evaluate(expression: str, seed: int = 0, **arrays: ArrayLike) -> np.ndarray:
    """The value of an R expression in which the keywords name numbers, vectors or matrices.

    R's errors are raised as ValueError, and its warnings are given as RuntimeWarning.
    """
    values = {name: np.asarray(array, dtype=float) for name, array in arrays.items()}
    shapes = {name: value.shape for name, value in values.items()}
    header = json.dumps({"expression": expression, "seed": seed, "shapes": shapes})
    with _ONE_AT_A_TIME:
        reply = _exchange(
            f"{header}\n".encode() + b"".join(v.tobytes("F") for v in values.values())
        )
    if "error" in reply:
        raise ValueError(f"R could not evaluate {expression}: {reply['error']}")
    for message in reply["warnings"]:
        warnings.warn(f"R warns: {message}", RuntimeWarning, stacklevel=2)
    return np.array(reply["value"])


def _exchange(request: bytes) -> dict[str, Any]:
    """Send R a request, and wait for its reply."""
    process = _r_process()
    assert process.stdin and process.stdout
    try:
        process.stdin.write(request)
        process.stdin.flush()
        reply = next(line for line in process.stdout if line.startswith(b"reply "))
    except BaseException as error:
        # After an interruption, this process would give its late reply to the next request.
        _stop(process)
        if isinstance(error, OSError | StopIteration):
            raise ValueError(f"R stopped without an answer. {_NEEDS_R}") from None
        raise
    return json.loads(reply.removeprefix(b"reply "))


@cache
def _r_process() -> subprocess.Popen[bytes]:
    """One R process for all calls, since loading its packages takes longer than most of them."""
    name = os.environ.get("BKFPAPER_RSCRIPT") or "Rscript"
    if not (rscript := shutil.which(name)):
        raise ValueError(f"There is no program {name}. {_NEEDS_R}")
    process = subprocess.Popen(
        [rscript, "--vanilla", Path(__file__).with_suffix(".R")],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
    )
    atexit.register(_stop, process)
    return process


def _stop(process: subprocess.Popen[bytes]) -> None:
    """End R, so that the next call starts it again."""
    _r_process.cache_clear()
    if process.returncode is None:
        process.communicate()  # R leaves when its input ends, and removes its temporary folder.
