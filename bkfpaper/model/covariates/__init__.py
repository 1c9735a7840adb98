"""Models of the covariates. Each gives a sequence of laws for the knockoffs, and is one file."""

from collections.abc import Sequence

import numpy as np

from bkfpaper.model.augmented import AugmentedDesign
from bkfpaper.model.covariates.base import CovariateModel
from bkfpaper.model.covariates.blocks import BlockChain
from bkfpaper.model.covariates.graph import GraphChain
from bkfpaper.model.covariates.holes import Holes
from bkfpaper.model.covariates.known import KnownGraph
from bkfpaper.model.covariates.replayed import Replayed
from bkfpaper.model.prior import Prior
from bkfpaper.model.problem import Problem


def covariate_model(problem: Problem, prior: Prior, rng: np.random.Generator) -> CovariateModel:
    """One chain of the model that the problem calls for."""
    model: CovariateModel
    if problem.precision is not None:
        model = KnownGraph(problem.precision)
    elif problem.blocks is not None:
        pairs, size = problem.blocks
        groups = np.arange(len(problem.x_scale)) if problem.tree is None else problem.tree.groups
        model = BlockChain(problem.covariates, pairs, groups, size, prior, rng)
    else:
        model = GraphChain(problem.covariates.scatter, problem.covariates.freedom, prior, rng)
    return model if problem.incomplete is None else Holes(model, problem.incomplete, rng)


def model_for_replay(
    problem: Problem, designs: Sequence[AugmentedDesign], rng: np.random.Generator
) -> CovariateModel | None:
    """The covariate model for analysing another response, or None if the designs can be reused.

    Missing cells are imputed given the response, so only the knockoffs' laws can then be reused.
    """
    if problem.incomplete is None:
        return None
    return Holes(Replayed([design.law for design in designs]), problem.incomplete, rng)
