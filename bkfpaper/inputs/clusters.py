"""Find the most correlated pairs of columns, and cluster the columns hierarchically.

Only X is used, never the response. A wide X is handled in parts, so that its whole p × p
correlation matrix is never held in memory.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from scipy.sparse import csr_array

NEIGHBOURS = 5
# The least mean |r| between a cluster's two halves, and the most columns in it.
LOOSEST, LARGEST = 0.5, 50
WHOLE_UP_TO = 1000  # Beyond so many columns, they are handled in parts.
_PART, _CHUNK_CELLS, _COPY = 400, 2**22, 1e-10
_Run = Callable[[Iterable[Callable[[], Any]]], list[Any]]


class Pairs(NamedTuple):
    """Pairs of correlated columns, in decreasing order of absolute correlation.

    The three arrays have an entry for each pair: the positions of its columns, with ``first <
    second``, and their correlation ``r``.
    """

    first: np.ndarray
    second: np.ndarray
    r: np.ndarray

    def where(self, keep: np.ndarray) -> "Pairs":
        """Return the pairs that a Boolean mask or an array of positions picks."""
        return Pairs(*(values[keep] for values in self))


@dataclass(frozen=True, eq=False)
class Tree:
    """Nested clusters of the variables, as a forest of binary trees.

    Nodes 0 to p - 1 are the variables, and a parent is numbered after its children. Both arrays
    have an entry for each node.
    """

    parent: np.ndarray  # -1 for a root.
    # The number of the user's columns in a node. It is 0 if the node cannot be reported, because
    # it holds only some of a factor's indicators, or only some of a column's exact copies.
    size: np.ndarray

    @property
    def p(self) -> int:
        """The number of variables. Every other node joins two."""
        return len(self.parent) - int(np.sum(self.parent >= 0)) // 2

    @cached_property
    def members(self) -> "csr_array":
        """A sparse matrix of shape (p, nodes), with 1 where the node contains the variable."""
        from scipy.sparse import csr_array

        rows, nodes = [np.arange(self.p)], [np.arange(self.p)]
        while (alive := self.parent[nodes[-1]] >= 0).any():
            rows.append(rows[-1][alive])
            nodes.append(self.parent[nodes[-1][alive]])
        at = np.concatenate(rows), np.concatenate(nodes)
        return csr_array((np.ones(len(at[0])), at), shape=(self.p, len(self.parent)))

    @cached_property
    def roots(self) -> np.ndarray:
        """The largest node that holds each variable."""
        return np.maximum.reduceat(self.members.indices, self.members.indptr[:-1])

    @cached_property
    def groups(self) -> np.ndarray:
        """For each variable, a number from 0 that it shares with the others under its root."""
        return np.unique(self.roots, return_inverse=True)[1]


def unit_columns(X: np.ndarray, adjusters: np.ndarray | None = None) -> np.ndarray:
    """Centre the columns of X, regress out any adjusters, and scale each to length one.

    X and the result Z have shape (n, p), and the adjusters (n, r). ZᵀZ is then the matrix of
    correlations, or of partial correlations given the adjusters.
    """
    Z = X - X[0]  # This removes a large offset exactly, which subtracting the mean would not.
    Z -= Z.mean(axis=0)
    if adjusters is not None:
        basis = np.linalg.qr(unit_columns(adjusters))[0]
        Z -= basis @ (basis.T @ Z)
    Z /= np.sqrt(np.einsum("ij,ij->j", Z, Z))
    return Z


def _in_turn(tasks: Iterable[Callable[[], Any]]) -> list[Any]:
    return [task() for task in tasks]


def nearest_pairs(Z: np.ndarray, run: _Run = _in_turn) -> Pairs:
    """Pair each column with the `NEIGHBOURS` others that are most correlated with it.

    Z is the result of `unit_columns`, of shape (n, p). The correlations are computed for a batch of
    columns at a time. ``run`` executes those tasks, and may share them among threads.
    """
    n, p = Z.shape
    count, rough = min(NEIGHBOURS, p - 1), Z if p <= WHOLE_UP_TO else Z.astype(np.float32)
    step = int(np.clip(_CHUNK_CELLS // p, 64, 256))

    def nearest(start: int) -> tuple[np.ndarray, np.ndarray]:
        r = rough[:, start : start + step].T @ rough
        rows, strength = np.arange(len(r)), np.abs(r)
        strength[rows, start + rows] = -1
        found = np.empty((len(r), count), dtype=np.intp)
        for k in range(count):
            found[:, k] = strength.argmax(axis=1)
            strength[rows, found[:, k]] = -1
        return found, np.take_along_axis(r, found, axis=1)

    parts = run(partial(nearest, start) for start in range(0, p, step))
    others, r = (np.concatenate(values).ravel() for values in zip(*parts, strict=True))
    own = np.repeat(np.arange(p), count)
    pairs = Pairs(np.minimum(own, others), np.maximum(own, others), r.astype(float))
    pairs = pairs.where(np.unique(pairs.first * p + pairs.second, return_index=True)[1])
    if rough is not Z:  # Single precision cannot tell a copy from a near copy.
        close = np.flatnonzero(np.abs(pairs.r) > 0.9999)
        for at in np.array_split(close, 1 + len(close) * n // _CHUNK_CELLS):
            pairs.r[at] = np.einsum("ij,ij->j", Z[:, pairs.first[at]], Z[:, pairs.second[at]])
    return pairs.where(np.argsort(-np.abs(pairs.r), kind="stable"))


def join(labels: np.ndarray, pairs: Pairs, limit: float) -> np.ndarray:
    """Merge the groups that the pairs link, in order, but let no merger exceed ``limit`` columns.

    ``labels`` gives each column's group, and has shape (p,). The result gives the merged groups in
    the same form, numbered from 0. This is the union-find algorithm.
    """
    heads, sizes = list(range(labels.max() + 1)), np.bincount(labels).tolist()

    def head(k: int) -> int:
        while heads[k] != k:
            heads[k] = heads[heads[k]]
            k = heads[k]
        return k

    for j, k in zip(labels[pairs.first].tolist(), labels[pairs.second].tolist(), strict=True):
        j, k = head(j), head(k)
        if j != k and sizes[j] + sizes[k] <= limit:
            heads[k] = j
            sizes[j] += sizes[k]
    return np.unique([head(k) for k in labels.tolist()], return_inverse=True)[1]


def split_by(labels: np.ndarray) -> list[np.ndarray]:
    """Return, for each label 0, 1, 2 and so on, an array of the positions that have it."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def grow_tree(
    Z: np.ndarray,
    pairs: Pairs,
    sources: Sequence[Hashable],
    groups: np.ndarray | None = None,
    largest: int = LARGEST,
) -> Tree:
    """Cluster the columns by average linkage on the distance ``1 - |r|``.

    Z is the result of `unit_columns`, of shape (n, p), and ``pairs`` that of `nearest_pairs`.
    ``sources`` names the user's column from which each variable came.

    Without ``groups``, two clusters merge only if the mean |r| between them is at least `LOOSEST`
    and they have at most ``largest`` columns together. With ``groups``, of shape (p,), merging goes
    on until each group is one tree. A factor's indicators, and a column's exact copies, are merged
    first and are never separated.
    """
    from scipy.cluster.hierarchy import linkage

    p, codes = Z.shape[1], {source: k for k, source in enumerate(dict.fromkeys(sources))}
    source = np.array([codes[name] for name in sources])
    copies = pairs.where(np.abs(pairs.r) > 1 - _COPY)
    units = join(source, copies, np.inf)
    if groups is not None:
        firsts = np.unique(units, return_index=True)[1][units]
        parts = join(groups, Pairs(firsts, np.arange(p), np.ones(p)), np.inf)
    elif p > WHOLE_UP_TO:
        parts = join(units, pairs.where(np.abs(pairs.r) >= LOOSEST), _PART)
    else:
        parts = np.zeros(p, dtype=np.intp)

    parent, size = [-1] * p, [1] * p
    for part in (part for part in split_by(parts) if len(part) > 1):
        distance = 2 - np.abs(Z[:, part].T @ Z[:, part])  # The added 1 keeps it above 0.
        # Columns that must stay together get the distance 0, so that they merge first.
        distance[units[part, None] == units[part]] = 0
        merges = linkage(distance[np.triu_indices(len(part), 1)], "average")
        nodes, held = part.tolist(), [{k} for k in source[part].tolist()]
        for left, right, height, count in merges:
            children = nodes[int(left)], nodes[int(right)]
            held.append(held[int(left)] | held[int(right)])
            is_cluster = height <= 2 - LOOSEST and count <= largest and min(children) >= 0
            nodes.append(len(parent) if height == 0 or groups is not None or is_cluster else -1)
            if nodes[-1] >= 0:
                for child in children:
                    parent[child], size[child] = nodes[-1], size[child] * (height > 0)
                parent.append(-1)
                size.append(len(held[-1]))
    return Tree(np.array(parent), np.array(size))
