"""Choose disjoint nodes of a tree whose mean bound is at most q, as finely as possible."""

import numpy as np

from bkfpaper.model.kernels import kernel, step

_HALVINGS = 40


@kernel
def select(
    parent: np.ndarray, bound: np.ndarray, worth: np.ndarray, levels: np.ndarray, chosen: np.ndarray
) -> None:
    """Mark in ``chosen`` (levels, nodes) the nodes that are selected at each target FDR.

    ``parent``, ``bound`` and ``worth`` have shape (nodes,). A parent comes after its children, and
    a root's parent is -1. The aim is to maximise the total worth of disjoint nodes, subject to ``Σ
    (bound - level) ≤ 0``. Bisection finds the least Lagrange multiplier, or *price*, at which the
    best selection meets that constraint. Any slack is then used up node by node.
    """
    below, covered = np.empty(len(parent)), np.empty(len(parent), np.bool_)
    for row, level in enumerate(levels):
        low, high = 0.0, 1.0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            if at_price(parent, bound, worth, level, middle, chosen[row], below, covered) > 0:
                low = middle
            else:
                high = middle
        excess = at_price(parent, bound, worth, level, high, chosen[row], below, covered)
        _spend(parent, bound, worth, level, -excess, chosen[row], below, covered)


@step
def at_price(
    parent: np.ndarray,
    bound: np.ndarray,
    worth: np.ndarray,
    level: float,
    price: float,
    chosen: np.ndarray,
    below: np.ndarray,
    covered: np.ndarray,
) -> float:
    """Maximise the total of ``(1 - price) worth - price (bound - level)``, in one pass up the tree.

    It returns the total by which the chosen bounds exceed the level.
    """
    for k in range(len(parent)):
        below[k] = 0.0
    for k, above in enumerate(parent):
        own = (1 - price) * worth[k] - price * (bound[k] - level)
        chosen[k] = own > below[k]
        if above >= 0:
            below[above] += max(own, below[k])
    excess = 0.0
    for k in range(len(parent) - 1, -1, -1):
        taken = parent[k] >= 0 and covered[parent[k]]
        chosen[k] = chosen[k] and not taken
        covered[k] = taken or chosen[k]
        excess += chosen[k] * (bound[k] - level)
    return excess


@step
def _spend(
    parent: np.ndarray,
    bound: np.ndarray,
    worth: np.ndarray,
    level: float,
    room: float,
    chosen: np.ndarray,
    below: np.ndarray,
    covered: np.ndarray,
) -> None:
    """Use the slack ``room``: add a node, or swap one for a descendant, while that gains worth."""
    while True:
        for k in range(len(parent)):
            covered[k] = chosen[k]  # Here, whether it or anything under it is chosen.
        for k, above in enumerate(parent):
            if above >= 0 and covered[k]:
                covered[above] = True
        best, replaced, most, cost = -1, -1, 1e-12, 0.0
        for k in range(len(parent) - 1, -1, -1):
            holder = int(below[parent[k]]) if parent[k] >= 0 else -1
            below[k] = k if chosen[k] else holder
            gain = worth[k] - (worth[holder] if holder >= 0 else 0.0)
            price = bound[k] - (bound[holder] if holder >= 0 else level)
            if not covered[k] and gain > most and price <= room:
                best, replaced, most, cost = k, holder, gain, price
        if best < 0:
            return
        chosen[best], room = True, room - cost
        if replaced >= 0:
            chosen[replaced] = False
