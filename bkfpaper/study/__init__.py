"""Simulation studies: scenarios, methods, metrics and a resumable runner.

>>> rows = run(Study("scenario1"), ["latent", "lasso"], replicates=5, folder="results")
>>> summarise(rows)
"""

from bkfpaper._moved import old_submodules
from bkfpaper.study.designs.contest import CONTEST_SCENARIOS, contest_studies
from bkfpaper.study.designs.growth import GROWTH_SCENARIOS
from bkfpaper.study.designs.readings import READING_SCENARIOS
from bkfpaper.study.designs.scenarios import SCENARIOS, Scenario, Simulated, simulate
from bkfpaper.study.designs.stress import STRESS_SCENARIOS, stress_studies
from bkfpaper.study.designs.untidy import UNTIDY_SCENARIOS
from bkfpaper.study.designs.wide import BLOCK_SCENARIOS, SET_SCENARIOS
from bkfpaper.study.methods import METHODS, Method
from bkfpaper.study.metrics import graph_metrics, selection_metrics, summarise
from bkfpaper.study.plan import Study
from bkfpaper.study.replicate import Replicate
from bkfpaper.study.runner import StudyError, run

SCENARIOS.update(STRESS_SCENARIOS | GROWTH_SCENARIOS | UNTIDY_SCENARIOS)
SCENARIOS.update(BLOCK_SCENARIOS | SET_SCENARIOS | CONTEST_SCENARIOS | READING_SCENARIOS)

__all__ = [
    "METHODS",
    "SCENARIOS",
    "Method",
    "Replicate",
    "Scenario",
    "Simulated",
    "Study",
    "StudyError",
    "contest_studies",
    "graph_metrics",
    "run",
    "selection_metrics",
    "simulate",
    "stress_studies",
    "summarise",
]
__getattr__ = old_submodules(__name__)
