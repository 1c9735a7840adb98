"""The tables and sentences that the report and the command line share. All are plain text."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import listing
from bkfpaper.posterior.sets import CLAIM, VOUCHED, brief_labels
from bkfpaper.result import Audit, Fit

_PATTERNS = {
    "like the fit": "the fitted signals",
    "sparser": "half of them",
    "denser": "as many again",
    "weaker": "smaller ones",
    "bent": "a curve added",
    "unequal spread": "each residual kept in its own row",
}
ADJUSTERS = "always in the model and never tested, so no claim about the FDR covers it."


def alike(values: Sequence[float], signed: int = 0) -> list[str]:
    """Format numbers with a common precision: three significant figures of the largest.

    The first ``signed`` of them are given a plus sign if they are positive.
    """
    size = max((abs(value) for value in values if math.isfinite(value)), default=0) or 1
    places = 2 - math.floor(math.log10(size))
    form = f",.{max(places, 0)}f" if -5 <= places <= 6 else ".2e"
    return [format(x, f"{'+' if i < signed else ''}z{form}") for i, x in enumerate(values)]


def probability(value: float) -> str:
    """Format a probability to three decimal places, without rounding a small one to zero."""
    return "<0.001" if value < 0.0005 else f"{value:.3f}"


def heading(fit: Fit) -> str:
    """What was analysed, and how."""
    columns, rows = _several(len(fit.names), "variable"), _several(fit.n_rows, "row")
    if fit.data.adjusters is not None:
        columns += f" and {_several(len(fit.data.adjusters.names), 'adjuster')}"
    if fit.data.event is not None:
        rows += f" with {_several(int(fit.data.event.sum()), 'event')}"
    return (
        f"{fit.data.response_name} on {columns}, {rows}: {fit._family.title}, "
        f"{fit.settings.method} {'group ' * (fit.data.tree is not None)}knockoffs, "
        f"seed {fit.settings.seed}."
    )


def calibration(fit: Fit, q: float) -> list[str]:
    """What calibration did, if there was any."""
    if fit.calibration is None:
        return []
    cut = f"{fit.cut(q):.3g}"
    if fit.data.tree is not None:
        cut = f"{fit.set_cut(q):.3g} for sets and {cut} for single variables"
    return [
        f"Calibration set the cut at {cut}, the most generous whose simulated FDR on "
        f"these covariates stays within {q:g}. That is evidence from simulation, not a theorem."
    ]


def imputation(fit: Fit) -> list[str]:
    """How much was imputed, if anything, and on what assumption."""
    counts = fit.imputed()
    if counts.empty:
        return []
    return [
        f"Imputed: {_several(int(counts.sum()), 'cell')} in {_several(len(counts), 'column')}. "
        "This assumes that they are missing at random: whether a cell is missing may depend on "
        "what was recorded, but not on its own value."
    ]


def imputed_rows(fit: Fit) -> list[list[str]]:
    """A header, then each column that has imputed cells, from the most."""
    counts = fit.imputed().sort_values(ascending=False, kind="stable")
    return [["column", "imputed cells", "share of rows"]] + [
        [str(name), f"{count:,}", f"{count / fit.n_rows:.1%}"] for name, count in counts.items()
    ]


def adjuster_rows(fit: Fit) -> list[list[str]]:
    """The table of adjusters as text: a header, then their effects. Empty if there are none."""
    table = fit.adjuster_effects()
    if table.empty:
        return []
    titles, effects = _effect_cells(table, fit._family.by_class)
    rows = zip(table.index, effects, strict=True)
    return [["adjuster", *titles], *([str(name), *cells] for name, cells in rows)]


def selection_rows(fit: Fit, q: float, limit: int, most: int | None = None) -> list[list[str]]:
    """The table of variables as text: a header, and then the variables with the smallest bounds.

    It shows ``limit`` variables, or five more than are selected if that is more, up to ``most``.
    """
    table = fit.summary(q)
    order = np.argsort(table["bound"].to_numpy(), kind="stable")
    order = order[: max(limit, table["selected"].sum() + 5)][:most]
    by_class = fit._family.by_class
    titles, effects = _effect_cells(
        (fit.class_effects() if by_class else table).iloc[order], by_class
    )
    rows = [["variable", "selected", "bound", "running BFDR", *titles]]
    for row, cells in zip(table.iloc[order].itertuples(), effects, strict=True):
        evidence = [probability(row.bound), probability(row.bfdr)]
        rows.append([str(row.Index), "yes" if row.selected else "no", *evidence, *cells])
    return rows


def left_out(fit: Fit, q: float, shown: int) -> str:
    """A sentence that counts the variables beyond the first ``shown``, if there are any."""
    hidden, selected = len(fit.names) - shown, int(fit._selection(q, None, False)[2].sum()) - shown
    if hidden <= 0:
        return ""
    return f"{hidden:,} more, {f'{selected:,} of them' if selected > 0 else 'not'} selected"


def set_rows(fit: Fit, q: float, in_full: bool = False) -> list[list[str]]:
    """The table of selected sets as text, with a header. Empty without groups or sets."""
    if fit.data.tree is None or (table := fit.set_summary(q)).empty:
        return []
    named = fit.data.group_names is not None
    rows = [["set", "size", "bound", "mean |r|", *["group"] * named, "group size"]]
    for row, text in zip(table.itertuples(), brief_labels(table, 36), strict=True):
        if in_full and len(row.members) > 1:
            members = listing([*map(str, dict.fromkeys([row.lead, *row.members]))], 60)
            text = members if row.label.startswith("{") else f"{row.label}: {members}"
        r = "-" if math.isnan(row.correlation) else f"{row.correlation:.2f}"
        sizes = [*[row.group] * named, f"{row.group_size:,}"]
        rows.append([text, f"{row.size:,}", probability(row.bound), r, *sizes])
    return rows


def set_legend(fit: Fit, q: float) -> list[tuple[str, str]]:
    """What the columns of `set_rows` mean."""
    return [
        (
            "set",
            f"its members, with the likeliest first. {CLAIM} Its bound is on the chance that none "
            f"does, and the sets' mean bound is at most {fit.set_cut(q):.3g}.",
        ),
        ("group size", f"the columns in the group around the set. {VOUCHED}"),
    ]


def selection_legend(fit: Fit, q: float) -> list[tuple[str, str]]:
    """What the columns of `selection_rows` mean."""
    return [
        (
            "bound",
            "the chance that the variable adds nothing to the others is at most this, under the "
            "model. Near 1 or above means no evidence, which is not evidence of no effect.",
        ),
        (
            "running BFDR",
            "the mean of the bounds down to this row, a cautious estimate of the share of them "
            f"that add nothing. A variable is selected if this is at most {fit.cut(q):.3g}.",
        ),
        ("effect, by class" if fit._family.by_class else "effect", _effect(fit)),
    ]


def audit_rows(audit: Audit, q: float) -> list[list[str]]:
    """A header, then a row for each pattern of signals."""

    def estimate(mean: float, error: float) -> str:
        spread = f"{error:.3f}" if math.isfinite(error) else "-"
        return f"{mean:.3f} ({spread})" if math.isfinite(mean) else "-"

    return [["pattern", "signals", "FDR (s.e.)", "power (s.e.)"]] + [
        [r.Index, f"{r.signals:.1f}", estimate(r.fdr, r.fdr_se), estimate(r.power, r.power_se)]
        for r in audit.summary(q).itertuples()
    ]


def audit_legend(audit: Audit) -> str:
    """What the rows of `audit_rows` mean."""
    kinds = [f"{name} ({_PATTERNS[name]})" for name in audit.patterns if name in _PATTERNS]
    counted = " A true set counts as 1/size of a signal." if audit.sets is not None else ""
    return (
        f"Each row is {audit.bfdr.shape[1]:,} responses simulated on the real covariates. The "
        f"patterns with a signal are: {', '.join(kinds)}. FDR is the mean share of a selection "
        f"that was false; power, the share of the signals found.{counted}"
    )


def _several(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _effect_cells(table: pd.DataFrame, by_class: bool) -> tuple[list[str], list[list[str]]]:
    """The titles of the effects' columns, and each row's cells."""
    if by_class:
        return [*map(str, table.columns)], [alike(x, signed=len(x)) for x in table.to_numpy()]
    values = table[["effect", "effect_low", "effect_high"]].to_numpy()
    texts = (alike(row, signed=1) for row in values)
    return ["effect", "95% interval"], [[mean, f"{low} to {high}"] for mean, low, high in texts]


def _effect(fit: Fit) -> str:
    what, transform = fit._family.effect_on(fit.data), fit.settings.transform
    if transform in ("y", "both"):
        what = f"the normal score of {what}"
    unit = "the variable's normal score" if transform in ("X", "both") else "the variable"
    return (
        f"the change in {what} for one more unit of {unit}, with the others fixed. It is shrunk "
        "towards zero where the evidence is weak."
    )
