"""The data of a fit, once they are checked."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bkfpaper.inputs.clusters import Pairs, Tree, nearest_pairs, unit_columns
from bkfpaper.inputs.findings import Finding, gravest_first

TRANSFORMS = (None, "X", "y", "both", "auto")
MISSING = ("error", "impute")


class Adjusters(NamedTuple):
    """The adjusters, coded as numbers in the same way as X.

    `values` has shape (n, r). `holes` marks the missing cells, if there are any, and `sources`
    names the user's column from which each came.
    """

    names: list[Hashable]
    values: np.ndarray
    holes: np.ndarray | None
    sources: list[Hashable]


@dataclass(frozen=True, eq=False)
class Dataset:
    """Finite float64 data in the user's units, after any normal scores; never the user's arrays.

    Under "aft", `y` is the log time and `event` is true where it was observed. Under a family with
    classes, `y` holds positions in `classes`. `names` are X's column labels, or positions.
    `sources` gives the column that each came from, which differs for a category's levels. `notes`
    say what was assumed, and `warnings` what weakens the result. `holes` is true for the missing
    cells, where a fit's `X` has one posterior draw. `transform` is the one that was applied. With
    groups, they are the roots of `tree`, and `group_names` gives the user's name for each
    variable's, if there is one.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> fit = bkf.fit(X, y, chains=2, draws=100, seed=0)
    >>> fit.data.X.shape
    (73, 6)
    """

    X: np.ndarray
    y: np.ndarray
    event: np.ndarray | None
    names: list[Hashable]
    family: str
    classes: list[Any] | None
    response_name: str
    sources: list[Hashable] | None = None
    notes: tuple[str, ...] = ()
    holes: np.ndarray | None = None
    adjusters: Adjusters | None = None
    transform: str | None = None
    tree: Tree | None = None
    group_names: list[Hashable] | None = None
    known_pairs: Pairs | None = field(default=None, repr=False, compare=False)  # Only a cache.
    warnings: tuple[Finding, ...] = ()

    @property
    def findings(self) -> list[Finding]:
        """The dangers, the warnings and then the notes. An old fit's notes are plain sentences."""
        return [*self.warnings, *(Finding.of(text, "note") for text in self.notes)]

    def with_findings(self, findings: Iterable[Finding]) -> "Dataset":
        """Return a copy that has these findings in place of its own."""
        ordered = gravest_first(findings)
        notes = tuple(found for found in ordered if found.weight == "note")
        return replace(self, warnings=tuple(ordered[: len(ordered) - len(notes)]), notes=notes)

    @cached_property
    def pairs(self) -> Pairs:
        """The most correlated pairs of variables, given any adjusters."""
        return self.known_pairs or nearest_pairs(self.unit_columns())

    def unit_columns(self) -> np.ndarray:
        """Return the residuals of X on any adjusters, centred and scaled to length one."""
        return unit_columns(self.X, self.adjusters and self.adjusters.values)

    def with_adjusters(self, columns: Sequence[int] | np.ndarray) -> np.ndarray:
        """Return these columns of X with the adjusters' columns appended."""
        X = self.X.take(columns, axis=1)
        return X if self.adjusters is None else np.hstack([X, self.adjusters.values])
