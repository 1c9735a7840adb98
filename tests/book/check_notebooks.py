"""Run every notebook by plain papermill under other parameters: `make check-notebooks`.

`make test` leaves this file out, and runs a few such cases from test_rerun.py.
"""

import pytest

from tests.book.standalone import NOTEBOOKS, run_faults

# Each notebook gets those of these that it declares, and then its own.
SHARED = {"seed": 1, "q": 0.2, "quick": True, "replicates": 2}
STUDY = {"n": 100, "methods": ["latent"]}
OWN = {
    "aft": STUDY,
    "check-asymptotics": {"graph_sizes": [100, 1000], "fdr_sizes": [50, 100], "replicates": 10},
    "check-bound": {"replicates": 20},
    "check-knockoffs": {"p": 4, "rho": 0.3},
    "explore": {"signals": [12], "n": 100, "p": 30},
    "many-rows": {"rows": [100, 300]},
    "prostate": {"draws": 300, "v1_grid": [0.1, 1]},
    "quickstart": {"draws": 400, "n": 120, "p": 12},
    "real-table": {"draws": 100},
    "recipes": {"n": 150, "draws": 100},
    "scenario": STUDY | {"scenario": 2},
    "scorecard": {"seeds": 2},
    "sensitivity": STUDY,
    "stability": STUDY,
    "your-data": {"response": "svi", "adjust": ["age"], "drop": ["lpsa"], "method": "bayesknock"},
    "your-design": {"p": 12, "rho": -0.3, "signals": 3, "methods": ["lasso"]},
}
CASES = [(name, OWN.get(name, {})) for name in NOTEBOOKS] + [
    ("scenario", {"scenario": 3, "n": 100, "methods": ["lasso"]}),
    ("scenario", {"scenario": "two_classes", "n": 100, "replicates": 1}),
    ("scenario", {"scenario": "biopsies", "n": 100, "replicates": 1}),
    ("scenario", {"scenario": "survival", "n": 100, "replicates": 1}),
    ("aft", {"n": 100, "methods": ["spike_slab"]}),
    ("stability", {"n": 100, "methods": ["knockoff_exact"]}),
]


@pytest.mark.parametrize(("name", "own"), CASES, ids=[name for name, _ in CASES])
def test_a_notebook_stands_alone_under_other_parameters(name, own, tmp_path):
    assert run_faults(name, own, tmp_path, where_declared=SHARED) == []
