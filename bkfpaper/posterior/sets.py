"""The sets that a fit reports, as a table and in words."""

from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import listing
from bkfpaper.inputs.clusters import grow_tree, unit_columns
from bkfpaper.inputs.dataset import Dataset
from bkfpaper.model.draws import Draws
from bkfpaper.model.sets import Evidence, choose_sets, weigh

_COLUMNS = (
    "label",
    "members",
    "size",
    "bound",
    "p_original",
    "p_knockoff",
    "correlation",
    "lead",
    "group",
    "group_size",
)
CLAIM = "A set claims that at least one of its members matters."
VOUCHED = (
    "The knockoffs vouch for a whole group. Narrowing it to a set, or to one variable, rests on "
    "the posterior alone."
)
# For `hides_in_clusters`: the |r| from which a pair is strongly correlated, and the mean inclusion
# probability above which its members are often in the model.
_STRONG_CORRELATION, _OFTEN_IN = 0.85, 0.25


class SetEvidence:
    """For every candidate set, the bound on the probability that none of its members is active.

    The candidates are the nodes of a hierarchical clustering of the columns. A fit with groups
    already has that tree. For any other fit it is made here.
    """

    def __init__(self, data: Dataset, draws: Draws) -> None:
        self._data, self._sources = data, data.sources or data.names
        self.tree = data.tree or grow_tree(data.unit_columns(), data.pairs, self._sources)
        beta, tilde = (c.reshape(-1, *c.shape[2:]) for c in (draws.beta, draws.beta_tilde))
        singly = Evidence(draws.p_original.mean(axis=(0, 1)), draws.p_knockoff.mean(axis=(0, 1)))
        self.evidence = weigh(self.tree, beta, tilde, singly)
        self._members = self.tree.members.tocsc()

    @property
    def in_likely_group(self) -> np.ndarray:
        """For each variable, whether its group's bound is under one half."""
        return self.evidence.bound[self.tree.roots] < 0.5

    def table(self, cut: float) -> pd.DataFrame:
        """The selected sets, whose mean bound is at most ``cut``, in order of their bounds."""
        bound = self.evidence.bound
        nodes = choose_sets(self.tree, bound, np.array([cut]))[0]
        rows = [
            self._row(node) for node in nodes[np.argsort(bound[nodes], kind="stable")] if cut > 0
        ]
        return pd.DataFrame(rows, columns=list(_COLUMNS), dtype=object).astype(
            dict.fromkeys(("bound", "p_original", "p_knockoff", "correlation"), float)
            | dict.fromkeys(("size", "group_size"), int)
        )

    def nearest_miss(self) -> str:
        """A sentence that names the set with the smallest bound, for when none is selected."""
        bound = np.where(self.tree.size > 0, self.evidence.bound, np.inf)
        node = int(bound.argmin())
        return f"The surest would be {self._row(node)[0]}, with a bound of {bound[node]:.2f}."

    def positions(self, node: int) -> np.ndarray:
        """The positions in X of the variables in a node of the tree, in increasing order."""
        return np.sort(self._members.indices[slice(*self._members.indptr[node : node + 2])])

    def _row(self, node: int) -> tuple[Hashable | list[Hashable], ...]:
        """The values of `_COLUMNS` for one node of the tree."""
        data, (p_original, p_knockoff), members = self._data, self.evidence, self.positions(node)
        unit = unit_columns(data.X[:, members], data.adjusters and data.adjusters.values)
        between = np.abs(unit.T @ unit)[np.triu_indices(len(members), 1)]
        root = node if data.tree is None else self.tree.roots[members[0]]
        title = data.group_names and data.group_names[members[0]]
        group = self._label(root) if title is None else str(title)
        return (
            group if node == root and len(members) > 1 else self._label(node),
            [data.names[j] for j in members],
            self.tree.size[node],
            1 - p_original[node] + p_knockoff[node],
            p_original[node],
            p_knockoff[node],
            between.mean() if len(between) else np.nan,
            data.names[members[p_original[members].argmax()]],
            group,
            self.tree.size[root],
        )

    def _label(self, node: int) -> str:
        names = [*map(str, dict.fromkeys(self._sources[j] for j in self.positions(node)))]
        return names[0] if len(names) == 1 else f"{{{listing(names, 3)}}}"


def count_sets(count: int) -> str:
    """A number of sets in words, such as "No set" or "3 sets"."""
    return f"{count:,} sets" if count > 1 else f"{count or 'No'} set"


def brief_labels(
    table: pd.DataFrame, width: int, show: Callable[[Hashable], str] = str
) -> list[str]:
    """A label of about ``width`` characters for each set in the table.

    A set that has a name keeps it. Any other lists its members, the likeliest first.
    """
    labels = []
    for label, members, lead in zip(table["label"], table["members"], table["lead"], strict=True):
        names = [show(name) for name in dict.fromkeys([lead, *members])]
        texts = (listing(names, count) for count in range(min(len(names), width // 3), 0, -1))
        text = next((x for x in texts if len(x) <= width), listing(names, 1))
        labels.append(text if len(names) == 1 or label.startswith("{") else label)
    return labels


def describe_sets(table: pd.DataFrame, q: float) -> str:
    """The sets in a sentence or two."""
    if table.empty:
        return f"No set is selected at a target FDR of {q:g}."
    count = "1 set is" if len(table) == 1 else f"{len(table):,} sets are"
    return (
        f"At a target FDR of {q:g}, {count} selected: {listing(table['label'].tolist(), 20)}. "
        + CLAIM
    )


def hides_in_clusters(data: Dataset, draws: Draws, selected: np.ndarray) -> bool:
    """Whether two strongly correlated variables may be hiding each other from the selection.

    That is suspected if neither is selected, and either they or their knockoffs are often in the
    model, or nothing at all is selected.
    """
    first, second, _ = data.pairs.where(np.abs(data.pairs.r) >= _STRONG_CORRELATION)
    left_out = ~selected[first] & ~selected[second]
    if not selected.any() or not left_out.any():
        return bool(left_out.any())
    chance = draws.p_original.mean(axis=(0, 1)) + draws.p_knockoff.mean(axis=(0, 1))
    return bool((left_out & (chance[first] + chance[second] > 2 * _OFTEN_IN)).any())
