"""What a family of response must say about itself, with the parts that families share."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import CONSTANT, check_complete, label, spread_faults
from bkfpaper.inputs.columns import MAX_LEVELS, read_numbers
from bkfpaper.inputs.dataset import Dataset
from bkfpaper.inputs.findings import Finding, refusal
from bkfpaper.inputs.suspicions import suspect
from bkfpaper.model.augmented import Covariates
from bkfpaper.model.chains import Chain
from bkfpaper.model.families._classical import Classical
from bkfpaper.model.prior import Prior


class Response(NamedTuple):
    """The values that are modelled, and what they stand for, as in `Dataset`."""

    y: np.ndarray
    event: np.ndarray | None = None
    classes: list[Any] | None = None


class Outcome(NamedTuple):
    """A response on the working scale: centred values, or class codes."""

    y: np.ndarray
    event: np.ndarray | None
    scale: float  # One working unit, in the user's units.


class Cases(NamedTuple):
    """The count that limits a fit's information, such as its events, and the words to report it."""

    assumption: str
    fewest: int
    finding: str


class Family(ABC):
    """A kind of response, defined by what is observed of an underlying normal linear response."""

    title: str
    has_event = False  # Whether it takes indicators of censoring.
    has_classes = False  # Whether it holds codes for labels, and so has no scale.
    by_class = False  # Whether each class has coefficients of its own.
    is_seen = False  # Whether the normal response is y itself.

    @abstractmethod
    def read(self, y: pd.Series, event: pd.Series | None) -> Response:
        """Check the user's response, and code it."""

    def suspect(
        self, X: pd.DataFrame, y: pd.Series, event: pd.Series | None, **columns: Any
    ) -> list[Finding]:
        """Look for likely mistakes in data of this family. The keywords go to `suspect`."""
        return suspect(X, y, event, is_quantity=self.is_seen, is_unordered=self.by_class, **columns)

    def outcome(self, y: np.ndarray, event: np.ndarray | None, covariates: Covariates) -> Outcome:
        """Centre the response, and scale it if X is scaled. Censored values count as observed."""
        if self.has_classes:
            return Outcome(y, None, 1.0)
        scale, adjusters = 1.0, len(covariates.root)
        if covariates.standardised:
            rest = covariates.project(y.copy()) if adjusters else y
            # The floor is for a response that the adjusters determine.
            scale = float(max(rest.std(ddof=1 + adjusters), 1e-6 * y.std()))
        return Outcome((y - y.mean()) / scale, event, scale)

    @abstractmethod
    def chain(
        self,
        outcome: Outcome,
        p: int,
        prior: Prior,
        rng: np.random.Generator,
        paired: bool = True,
        **variants: bool,
    ) -> Chain:
        """A new chain. ``paired`` is false without knockoffs; ``variants`` go to `PriorSpec`."""

    @abstractmethod
    def observe(self, normal: np.ndarray, real: Outcome, rng: np.random.Generator) -> Response:
        """Censor or classify a simulated normal response in the real one's proportions."""

    @abstractmethod
    def t_statistics(self, data: Dataset, design: np.ndarray) -> np.ndarray:
        """Each column's |t|, quickly. The columns are standardised, and the intercept is last."""

    @abstractmethod
    def refit(self, data: Dataset, design: np.ndarray) -> Classical:
        """Maximum likelihood. The columns are standardised, and the intercept is first."""

    @abstractmethod
    def effect_on(self, data: Dataset) -> str:
        """The words that finish "an effect is the change in ..."."""

    def cases(self, data: Dataset) -> Cases | None:
        """The count that limits what can be learnt, if that is not the number of rows."""
        if data.classes is None:
            return None
        counts = np.bincount(data.y.astype(int))
        sizes = zip(data.classes, counts, strict=True)
        finding = ", ".join(f"{label(name)} has {count:,}" for name, count in sizes) + "."
        return Cases("Every class has enough rows", int(counts.min()), finding)


def called(values: pd.Series, argument: str = "y") -> str:
    """What a message calls these values: the user's column, or else the argument of `fit`."""
    noun = "The response" if argument == "y" else "Column"
    return f"{noun} {label(values.name)}" if isinstance(values.name, str) else argument


def read_quantity(y: pd.Series, family: str) -> np.ndarray:
    """A response that must be numbers, and must vary."""
    values = read_numbers(y, called(y))
    if values is None:
        message = (
            f"{called(y)} holds labels such as {label(y.iloc[0])}, but the family {family!r} needs "
            "numbers."
        )
        other = {"family": "probit" if y.nunique() == 2 else "multinomial"}
        raise ValueError(refusal("labels", message, "For classes, use {family}.", remedy=other))
    for fault in spread_faults(values[:, None]).values():
        remedy = "There is nothing to explain: check the response."
        remedy = remedy if fault == CONSTANT else "Change the units."
        raise ValueError(f"{called(y)}{fault} {remedy}")
    return values


def read_classes(y: pd.Series) -> Response:
    """A response of labels, as positions in their sorted list."""
    check_complete((y.isna() | y.isin([np.inf, -np.inf, ""])).to_numpy(), called(y), y.index)
    cells = [cell.item() if isinstance(cell, np.generic) else cell for cell in y.tolist()]
    try:
        classes = sorted(set(cells))
    except TypeError:
        raise ValueError(
            f"{called(y)} mixes labels of different types. Make all text or all numbers."
        ) from None
    if len(classes) == 1:
        raise ValueError(
            f"{called(y)} has only one class, {label(classes[0])}. At least two are needed."
        )
    if len(classes) > min(MAX_LEVELS, len(cells) / 2):
        message = (
            f"{called(y)} has {len(classes):,} different values in {len(cells):,} rows, too many "
            "for classes."
        )
        advice = "Use {family:gaussian} if it is continuous, or merge the rare classes."
        raise ValueError(refusal("classes", message, advice))
    codes = {value: float(k) for k, value in enumerate(classes)}
    return Response(np.array([codes[cell] for cell in cells]), classes=classes)
