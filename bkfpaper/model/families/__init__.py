"""The families of response. Each is one file in this folder, which names it ``FAMILY``."""

import pkgutil
from importlib import import_module

import pandas as pd

from bkfpaper.inputs.checks import check_choice, label
from bkfpaper.inputs.columns import MAX_LEVELS, read_numbers
from bkfpaper.inputs.findings import Finding, note, refusal
from bkfpaper.model.families._base import Family, Outcome, Response

__all__ = [
    "FAMILIES",
    "Family",
    "Outcome",
    "Response",
    "choose_family",
    "get_family",
    "guess_family",
]

FAMILIES: dict[str, Family] = {
    module.name: import_module(f"{__name__}.{module.name}").FAMILY
    for module in pkgutil.iter_modules(__path__)
    if not module.name.startswith("_")
}


def get_family(name: str) -> Family:
    """The family of that name."""
    check_choice("family", name, tuple(FAMILIES))
    return FAMILIES[name]


def choose_family(name: str, has_event: bool) -> str:
    """Check the name against the data. With the default name, event indicators imply "aft"."""
    if has_event and name == "gaussian":
        return "aft"
    if get_family(name).has_event and not has_event:
        message = "Survival times need a column that is true where the time was observed."
        advice = "Give it with {event}. If nothing is censored, make it true throughout."
        raise ValueError(refusal("no_event", message, advice))
    if has_event and not get_family(name).has_event:
        message = f"Events are for survival times, and not for the family {name!r}."
        raise ValueError(refusal("needless_event", message, "Leave out {event} or {family}."))
    return name


def guess_family(y: pd.Series) -> tuple[str, list[Finding]]:
    """The family that a file's response seems to call for, and a note unless it is Gaussian."""
    subject, count = f"The response {label(y.name)}", y.nunique()
    if count < 2:
        raise ValueError(f"{subject} is the same in every row, so there is nothing to explain.")
    if count == 2:
        return "probit", [note("family", f"{subject} has two values, so the family is probit.")]
    if not isinstance(y.dtype, pd.CategoricalDtype) and read_numbers(y, subject) is not None:
        return "gaussian", []
    if count > min(MAX_LEVELS, len(y) / 2):
        found = f"{subject} holds {count:,} different labels in {len(y):,} rows, too many."
        raise ValueError(refusal("classes", found, "Check {response}, or merge the rare classes."))
    found = f"{subject} has {count:,} classes, so the family is multinomial."
    return "multinomial", [note("family", found)]
