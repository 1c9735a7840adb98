"""The designs of the chapter on many rows: autoregressive covariates and up to 20,000 rows."""

from bkfpaper.study.designs.stress import autoregression
from bkfpaper.study.plan import Study

# An effect counts as clear if its least-squares |t| is above this.
PLAIN_T = 7
_COLUMNS, _CORRELATIONS, _ROWS = (10, 20, 30), (-0.9, -0.5, 0.0, 0.7, 0.9), (1000, 5000, 20_000)
GROWTH_SCENARIOS = {
    f"rows_{p}_{rho:g}": autoregression(rho, p, max(4, p // 4), 0.4)
    for p in _COLUMNS
    for rho in _CORRELATIONS
}


def seed_studies() -> list[Study]:
    """Default fits on every pair of width and correlation, with the three lengths in rotation."""
    return [
        Study(f"rows_{p}_{rho:g}", n=_ROWS[(i + j) % len(_ROWS)], preset="default", chains=4)
        for i, p in enumerate(_COLUMNS)
        for j, rho in enumerate(_CORRELATIONS)
    ]
