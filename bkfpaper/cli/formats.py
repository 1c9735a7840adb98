"""A selection or an audit as a table to read, as CSV, or as JSON."""

import json
import math
import re
import textwrap
from dataclasses import asdict
from typing import Any, cast

import pandas as pd

import bkfpaper
from bkfpaper.cli.flags import attribute
from bkfpaper.cli.terminal import WIDTH, aligned, printable
from bkfpaper.inputs.findings import Finding
from bkfpaper.report import words
from bkfpaper.result import Audit, Fit

# A table shows this many variables, or five more than are selected, up to the most.
_ROWS, _ROWS_UNDER_SETS, _MOST_ROWS = 20, 5, 100
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[-=+@＝＋－＠])")


def selection_table(fit: Fit, q: float) -> str:
    """The sets and the variables that matter most, with what the columns mean."""
    grouped = fit.data.tree is not None
    rows = words.selection_rows(fit, q, _ROWS_UNDER_SETS if grouped else _ROWS, _MOST_ROWS)
    lines, terms = aligned(rows), words.selection_legend(fit, q)
    if rest := words.left_out(fit, q, len(rows) - 1):
        lines.append(f"... and {rest}. --format csv lists them all.")
    if sets := words.set_rows(fit, q):
        hidden = len(sets) - 1 - _MOST_ROWS
        more = [f"... and {hidden:,} more. --format json lists them all."] * (hidden > 0)
        lines = [*aligned(sets[: _MOST_ROWS + 1]), *more, "", *lines]
        terms = [*terms, *words.set_legend(fit, q)]
    legend = [f"{term}: {meaning}" for term, meaning in terms]
    adjusters = words.adjuster_rows(fit)
    if adjusters:
        legend.append(f"adjuster: {words.ADJUSTERS}")
    return _page(
        [words.heading(fit), fit.verdict(q)],
        lines + (["", *aligned(adjusters)] if adjusters else []),
        [*legend, *words.calibration(fit, q), *words.imputation(fit)],
    )


def selection_csv(fit: Fit, q: float) -> str:
    """The summary, a row for each variable; with several classes, the effect on each too.

    With groups, a member of a selected set also has that set's number, bound and group.
    """
    table = fit.summary(q)
    if fit._family.by_class:
        table = table.join(fit.class_effects().add_prefix("effect:"))
    if fit.data.tree is not None:
        sets = fit.set_summary(q).rename(columns={"size": "set_size", "bound": "set_bound"})
        sets = sets.assign(set=sets.index + 1, group=sets["group"].map(_inert)).explode("members")
        columns = sets.set_index("members")[["set", "set_size", "set_bound", "group", "group_size"]]
        table = table.join(columns.astype(object))
    return _csv(table, "name")


def selection_json(fit: Fit, q: float) -> str:
    """One object. Names are exact, and a number that is undefined is null."""
    variables = _records(fit.summary(q), "name")
    if fit._family.by_class:
        for row, effects in zip(variables, fit.class_effects().to_dict("records"), strict=True):
            row["class_effects"] = {str(name): effect for name, effect in effects.items()}
    sets = [
        row | {"members": [*map(str, row["members"])], "lead": str(row["lead"])}
        for row in fit.set_summary(q).to_dict("records")
    ]
    result = {
        "selected": [row["name"] for row in variables if row["selected"]],
        "sets": [row["members"] for row in sets],
        "verdict": fit.verdict(q),
        "passed_over": [str(name) for name in fit.passed_over(q)],
        "disagreements": {str(name): gap for name, gap in fit.disagreements().items()},
        "calibrated": fit.calibration is not None,
        "set_summary": sets,
        "variables": variables,
    }
    return _json(result, fit, q)


def audit_table(fit: Fit, q: float) -> str:
    """The simulated FDR and power under each pattern of signals."""
    audit = cast(Audit, fit.calibration)
    return _page(
        [words.heading(fit), _audit_verdict(fit, q)],
        aligned(words.audit_rows(audit, q)),
        [
            words.audit_legend(audit),
            *words.imputation(fit),
            "To select at a calibrated cut, give select --calibrate.",
        ],
    )


def audit_csv(fit: Fit, q: float) -> str:
    """A row for each pattern of signals."""
    return _csv(cast(Audit, fit.calibration).summary(q), "pattern")


def audit_json(fit: Fit, q: float) -> str:
    """One object, with a record for each pattern of signals."""
    audit = cast(Audit, fit.calibration)
    result = {
        "verdict": _audit_verdict(fit, q),
        "simulations": audit.bfdr.shape[1],
        "patterns": _records(audit.summary(q), "pattern"),
    }
    return _json(result, fit, q)


def _audit_verdict(fit: Fit, q: float) -> str:
    return " ".join([*fit._distrust(), cast(Audit, fit.calibration).verdict(q)])


def _page(above: list[str], table: list[str], below: list[str]) -> str:
    def fill(paragraphs: list[str], indent: str) -> str:
        wrapper = textwrap.TextWrapper(
            WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )
        return "\n".join(wrapper.fill(printable(text)) for text in paragraphs)

    return "\n\n".join([*(fill([text], "") for text in above), "\n".join(table), fill(below, "  ")])


def _csv(table: pd.DataFrame, key: str) -> str:
    inert = table.rename(index=_inert, columns=_inert)
    return inert.to_csv(index_label=key, lineterminator="\n").removesuffix("\n")


def _inert(name: object) -> str:
    """Add an apostrophe wherever a spreadsheet would take the text for a formula.

    That includes the text after a semicolon, because some spreadsheets split cells there.
    """
    return _FORMULA.sub(r"\1'", printable(name))


def _records(table: pd.DataFrame, key: str) -> list[dict[str, Any]]:
    rows = zip(table.index, table.to_dict("records"), strict=True)
    return [{key: str(name), **row} for name, row in rows]


def _json(result: dict[str, Any], fit: Fit, q: float) -> str:
    findings = fit.findings(q)
    shared = {
        "response": fit.data.response_name,
        "classes": fit.data.classes,
        "family": fit.family,
        "method": fit.settings.method,
        "n_rows": fit.n_rows,
        "n_events": None if fit.data.event is None else int(fit.data.event.sum()),
        "adjusters": _records(fit.adjuster_effects().rename(columns=str), "name"),
        "imputed": {str(name): int(count) for name, count in fit.imputed().items()},
        "fdr": q,
        "cut": fit.cut(q),
        "set_cut": fit.set_cut(q),
        "seed": fit.settings.seed,
        "notes": [found for found in findings if found.weight == "note"],
        "warnings": [found for found in findings if found.weight != "note"],
        "findings": [*map(_finding, findings)],
        "settings": asdict(fit.settings),
        "version": bkfpaper.__version__,
    }
    return json.dumps(_finite({**result, **shared}), indent=2, allow_nan=False, default=str)


def _finding(found: Finding) -> dict[str, Any]:
    """A finding's record. The keys of its remedy are the command's flags, without the dashes."""
    return {
        "weight": found.weight,
        "kind": found.kind,
        "columns": [*map(str, found.columns)],
        "message": found.message,
        "text": str(found),
        "remedy": {attribute(name).replace("_", "-"): x for name, x in found.remedy.items()},
    }


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
