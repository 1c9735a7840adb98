"""The studies that try other readings of the manuscript. `make readings` computes those not stored.

A reading is something that an author might plausibly have typed where the text is silent or can be
read in two ways. Each is a choice among a few alternatives, never a tuned number, and every reading
that we ran is in `RUNS`.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

from bkfbook.replication.readings import Reading
from bkfpaper import study
from bkfpaper.study import Study
from bkfpaper.study.methods.printed import SPIKE_SLABS

# The changes that two of the settings make to the manuscript's prior.
PRINTED_V1 = Reading("the printed v₁").study(Study("scenario1"), "latent").prior
EDGE_ONCE = Reading("each edge counted once").study(Study("scenario1"), "latent").prior

FULL = 100  # As many replicates as the manuscript has.
SLOW = 20  # For the further readings of a slow method on 240 covariates.
SATURATED = 20  # For the printed chain where it holds so many variables that it is slowest.


class Run(NamedTuple):
    """Some methods on the first replicates of a study."""

    study: Study
    methods: list[str]
    replicates: int


_SMALL, _LARGE, _SD = ("scenario1", "scenario2"), ("scenario3", "aft"), ("scenario3_sd", "aft_sd")
_PRINTED_JOINTS = ["printed_joint", "printed_joint_no_half"]
_PRINTED = ["printed", *_PRINTED_JOINTS]
# The Joint model takes its graphs from the latent method's fit, so these three run together.
_STATED = ["latent", "joint", "joint_same_prior"]
_ADD_DELETE = [name + rule for name in SPIKE_SLABS for rule in ("", "_bfdr")]
_WITHOUT_GRAPH = ["spike_slab", "spike_slab_bfdr", "nonlocal", *_ADD_DELETE]
_FILTERS = ["knockoff_exact", "knockoff_glasso"]
_TABLE_3_B = [{"b": b} for b in (-2.5, -0.5, 2.5)]

RUNS = [
    # The sampler, and the slab and chain of spike-and-slab regression.
    *(Run(Study(name), _PRINTED + _ADD_DELETE, FULL) for name in _SMALL + _LARGE),
    *(Run(Study("scenario2", prior=prior), ["printed"], FULL) for prior in _TABLE_3_B),
    # The printed v₁, under either sampler.
    *(Run(Study(name, prior=PRINTED_V1), _STATED + _PRINTED, FULL) for name in _SMALL),
    *(Run(Study(name, prior=PRINTED_V1), _STATED, FULL) for name in _LARGE),
    *(Run(Study(name, prior=PRINTED_V1), _PRINTED, SATURATED) for name in _LARGE),
    # Scenario 3's noise, with either v₁.
    Run(Study("scenario3_sd"), ["lasso"], FULL),
    *(Run(Study(name), _WITHOUT_GRAPH, FULL) for name in _SD),
    Run(Study("scenario3_sd"), _FILTERS, SLOW),
    *(Run(Study(name), _STATED + _PRINTED_JOINTS, SLOW) for name in _SD),
    *(Run(Study(name, prior=PRINTED_V1), _STATED, SLOW) for name in _SD),
    # How the times are censored.
    Run(Study("aft_uniform"), _WITHOUT_GRAPH, FULL),
    Run(Study("aft_uniform"), _STATED + _PRINTED_JOINTS, SLOW),
    # Each edge counted once.
    *(Run(Study(name, prior=EDGE_ONCE), _STATED + _PRINTED, FULL) for name in _SMALL),
    *(Run(Study(name, prior=EDGE_ONCE), _STATED + _PRINTED_JOINTS, SLOW) for name in _LARGE),
    *(Run(Study(name, prior=EDGE_ONCE), ["printed"], SATURATED) for name in _LARGE),
    # Which nodes of Scenario 2's tree are active.
    Run(
        Study("scenario2_connected"),
        [*_STATED, *_PRINTED, *_WITHOUT_GRAPH, *_FILTERS, "lasso"],
        FULL,
    ),
    *(Run(Study("scenario2_connected", prior=prior), ["latent"], FULL) for prior in _TABLE_3_B),
    # Not a reading: what it changes that one draw of the graph serves many printed iterations.
    Run(Study("scenario2"), ["printed_every_graph"], SLOW),
]


def main() -> None:
    """Compute and store the rows that are missing. An interrupted run resumes."""
    parser = argparse.ArgumentParser("python -m bkfbook.replication.runs", description=main.__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("data", "results"))
    folder = parser.parse_args().folder
    for number, run in enumerate(RUNS, 1):
        print(f"{number} of {len(RUNS)}: {run.study.file_name}", flush=True)
        study.run(*run, folder=folder)


if __name__ == "__main__":
    main()
