"""The data on the scale on which the model is fitted."""

from typing import NamedTuple

import numpy as np

from bkfpaper.inputs.adjusters import without_adjusters
from bkfpaper.inputs.clusters import WHOLE_UP_TO, Pairs, Tree
from bkfpaper.inputs.dataset import Dataset
from bkfpaper.model.augmented import Covariates
from bkfpaper.model.families import Family, Outcome, get_family


class Incomplete(NamedTuple):
    """The covariates X and the adjusters Z, with column means in their missing cells."""

    X: np.ndarray
    holes: np.ndarray  # A row and a column for each.
    Z: np.ndarray
    holes_in_Z: np.ndarray  # True or false for each cell.


class Blocks(NamedTuple):
    """The correlated pairs of columns from which blocks are made, and the most columns in one."""

    pairs: Pairs
    size: int


class Problem(NamedTuple):
    """Covariates and response, with what it takes to return to the user's units."""

    covariates: Covariates
    family: Family
    outcome: Outcome
    x_mean: np.ndarray
    x_scale: np.ndarray
    precision: np.ndarray | None  # Where the user gave them.
    s: np.ndarray | None
    incomplete: Incomplete | None
    tree: Tree | None  # Its roots are the groups, if there are any.
    blocks: Blocks | None

    @property
    def is_sparse(self) -> bool:
        """Whether near copies are expected, which calls for the sparse prior of `PriorSpec`."""
        return self.tree is not None or len(self.x_scale) > WHOLE_UP_TO


def make_problem(
    data: Dataset,
    standardise: bool,
    precision: np.ndarray | None = None,
    s: np.ndarray | None = None,
    block_size: int | None = None,
) -> Problem:
    """Centre X and y. If asked, scale them so that what the adjusters leave has unit variance."""
    family, (n, p), adjusters = get_family(data.family), data.X.shape, data.adjusters
    Z = np.zeros((n, 0)) if adjusters is None else adjusters.values
    x_mean, x_scale = data.X.mean(axis=0), np.ones(p)
    X = data.X - x_mean
    if standardise:
        rest = X if adjusters is None else without_adjusters(X, Z)
        x_scale = np.sqrt(np.einsum("ij,ij->j", rest, rest) / (n - 1 - Z.shape[1]))
        if data.holes is not None:  # The means in the holes have no spread.
            x_scale /= np.sqrt(1 - data.holes.mean(axis=0))
        X /= x_scale
    whole = block_size is None or p <= WHOLE_UP_TO
    covariates, incomplete = Covariates.of(X, standardise, Z, whole), None
    holes_in_Z = None if adjusters is None else adjusters.holes
    if data.holes is not None or holes_in_Z is not None:
        holes = np.argwhere(np.zeros((0, 0)) if data.holes is None else data.holes).copy("C")
        holes_in_Z = np.zeros(Z.shape, dtype=bool) if holes_in_Z is None else holes_in_Z
        incomplete = Incomplete(X, holes, Z, holes_in_Z)
    return Problem(
        covariates,
        family,
        family.outcome(data.y, data.event, covariates),
        x_mean,
        x_scale,
        None if precision is None else precision * np.outer(x_scale, x_scale),
        None if s is None else s / x_scale**2,
        incomplete,
        data.tree,
        None if block_size is None else Blocks(data.pairs, block_size),
    )
