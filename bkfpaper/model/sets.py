"""Sets of variables: each claims that at least one of its members is active."""

from typing import NamedTuple

import numpy as np

from bkfpaper.inputs.clusters import Tree
from bkfpaper.model.kernels import sets

WEAKEST = 0.75  # A set is never reported with a larger bound, however small the others' are.


class Evidence(NamedTuple):
    """For each node of a tree, the probabilities that its W is above 0, and below it.

    W is ``Σ|β| - Σ|β̃|`` over the node. For one variable, they are those of its two states.
    """

    p_original: np.ndarray
    p_knockoff: np.ndarray

    @property
    def bound(self) -> np.ndarray:
        """The upper bound on the probability that a node is null, ``1 - P(W > 0) + P(W < 0)``."""
        return 1 - self.p_original + self.p_knockoff


def weigh(tree: Tree, beta: np.ndarray, tilde: np.ndarray, singly: Evidence) -> Evidence:
    """Estimate each node's `Evidence` from draws of β and β̃, of shape (draws, p, ...).

    The leaves take their values from ``singly``, whose Rao-Blackwellised estimates are more
    precise.
    """
    from scipy.sparse import csr_array

    lead = (np.abs(beta) - np.abs(tilde)).reshape(*beta.shape[:2], -1).sum(axis=2)
    W = csr_array(lead) @ tree.members
    shares = [
        np.bincount(W.indices[side], minlength=len(tree.parent)) / len(lead)
        for side in (W.data > 0, W.data < 0)
    ]
    for share, known in zip(shares, singly, strict=True):
        share[: len(known)] = known
    return Evidence(*shares)


def choose_sets(tree: Tree, bound: np.ndarray, levels: np.ndarray) -> list[np.ndarray]:
    """For each level, disjoint nodes whose mean bound is within it.

    They nearly maximise ``Σ (1 - bound) / size``, as in Spector and Janson's (2025) BLiP.
    """
    nodes = np.flatnonzero((bound < WEAKEST) & (tree.size > 0))
    place = np.full(len(bound) + 1, -1)  # The last entry is for a root's parent.
    place[nodes] = np.arange(len(nodes))
    above = tree.parent[nodes]
    while (skipped := (above >= 0) & (place[above] < 0)).any():
        above[skipped] = tree.parent[above[skipped]]
    chosen = np.zeros((len(levels), len(nodes)), dtype=bool)
    worth = (1 - bound[nodes]) / tree.size[nodes]
    sets.select(place[above], bound[nodes], worth, np.asarray(levels, dtype=float), chosen)
    return [nodes[row] for row in chosen]
