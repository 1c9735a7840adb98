"""Bayesian variable selection with a controlled false discovery rate, through latent knockoffs.

>>> import bkfpaper as bkf
>>> X, y = bkf.load_prostate()
>>> "lcavol" in bkf.fit(X, y, method="averaged", seed=0, progress=False).select(q=0.1)
True
"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from bkfpaper import _moved

if TYPE_CHECKING:
    from bkfpaper.estimator import KnockoffSelector as KnockoffSelector
    from bkfpaper.fitting import audit as audit
    from bkfpaper.fitting import fit as fit
    from bkfpaper.inputs.bundled import load_prostate as load_prostate
    from bkfpaper.inputs.checks import DataWarning as DataWarning
    from bkfpaper.inputs.findings import Finding as Finding
    from bkfpaper.inputs.scores import normal_scores as normal_scores
    from bkfpaper.model.prior import Prior as Prior
    from bkfpaper.model.smatrix import solve_s as solve_s
    from bkfpaper.posterior.diagnostics import ConvergenceWarning as ConvergenceWarning
    from bkfpaper.posterior.plain_effects import PassedOverWarning as PassedOverWarning
    from bkfpaper.result import Audit as Audit
    from bkfpaper.result import Fit as Fit
    from bkfpaper.result import load as load
    from bkfpaper.tables import read_table as read_table

_moved.install()
__version__ = version("bkfpaper")

# Each name is imported on first use, so that the command line starts at once.
_HOMES = {
    "Audit": "result",
    "ConvergenceWarning": "posterior.diagnostics",
    "DataWarning": "inputs.checks",
    "Finding": "inputs.findings",
    "Fit": "result",
    "KnockoffSelector": "estimator",
    "PassedOverWarning": "posterior.plain_effects",
    "Prior": "model.prior",
    "audit": "fitting",
    "fit": "fitting",
    "load": "result",
    "load_prostate": "inputs.bundled",
    "normal_scores": "inputs.scores",
    "read_table": "tables",
    "solve_s": "model.smatrix",
}
_SUBPACKAGES = ("comparators", "study")
__all__ = [*_HOMES, *_SUBPACKAGES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"bkfpaper.{name}")
    if name in _HOMES:
        return getattr(import_module(f"bkfpaper.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'bkfpaper' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
