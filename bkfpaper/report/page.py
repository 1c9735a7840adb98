"""Gather the parts of the report and fill in its template."""

import os
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from warnings import catch_warnings, filterwarnings

import numpy as np

from bkfpaper.inputs.atomic import replacing
from bkfpaper.inputs.findings import Finding, gravest_first
from bkfpaper.inputs.versions import versions
from bkfpaper.posterior.diagnostics import (
    R_HAT_CAP,
    Z_CAP,
    chain_gap,
    diagnostics_table,
)
from bkfpaper.report import words
from bkfpaper.result import Fit

_SHOWN, _FOLDED, _MOST_ROWS = 25, 200, 1000
_PACKAGES = ("bkfpaper", "numpy", "scipy", "numba", "pandas", "statsmodels")
_SCALARS = (
    "noise variance σ²",
    "total noise variance τ²",
    "model size",
    "number of edges",
)


def write_report(
    fit: Fit,
    path: str | os.PathLike[str],
    q: float = 0.1,
    *,
    source: str | None = None,
    command: str | None = None,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
) -> None:
    """Write one HTML page that needs no other file and no network.

    It holds the selection at a target FDR of q, the plots, any sets, adjusters, imputation and
    audit, checks of the assumptions, the diagnostics, a classical refit of the selected variables,
    and the settings. Long tables give their leading rows, and count the rest.

    Parameters
    ----------
    source, command
        The name of the data, and a command line that repeats the analysis.
    notes, warnings
        Sentences to show beside the fit's own findings: what was assumed, and what weakens it.

    Returns
    -------
    None
        The result is the file.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> from bkfpaper.report import write_report
    >>> X, y = bkf.load_prostate()
    >>> fit = bkf.fit(X, y, method="averaged", draws=100, seed=0)
    >>> write_report(fit, "prostate.html", q=0.1, source="the prostate data")
    """
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("bkfpaper.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    given = [*(Finding.of(x, "warning") for x in warnings), *(Finding.of(x, "note") for x in notes)]
    findings = gravest_first([*given, *fit.findings(q)])
    with replacing(Path(path)) as partial:
        with catch_warnings(action="ignore", category=UserWarning):  # The page shows them.
            rows = words.selection_rows(fit, q, _FOLDED, _MOST_ROWS)
        with catch_warnings():
            filterwarnings("ignore", "Glyph .* missing")  # The tables show such names in full.
            parts = _parts(fit, q)
        page = environment.get_template("template.html").render(
            **parts,
            rows=rows,
            left_out=words.left_out(fit, q, len(rows) - 1),
            source=source,
            command=command,
            verdict=fit.verdict(q),
            is_distrusted=any(found.weight == "danger" for found in findings),
            notes=[found for found in findings if found.weight == "note"],
            warnings=[found for found in findings if found.weight != "note"],
        )
        partial.write_text(page, encoding="utf-8", errors="backslashreplace")


def _parts(fit: Fit, q: float) -> dict[str, Any]:
    from bkfpaper.report.checks import check_assumptions
    from bkfpaper.report.figures import draw_figures
    from bkfpaper.report.refit import refit

    summary, audit = fit.summary(q), fit.calibration
    order = np.argsort(summary["bound"].to_numpy(), kind="stable").tolist()
    count = int(summary["selected"].sum())
    sets = words.set_rows(fit, q, in_full=True)
    shown = max(_SHOWN if fit.data.tree is None else 10, count + 5)
    classical = refit(fit.data, _leads(fit, q) if sets else order[:count])
    return {
        "response": fit.data.response_name,
        "heading": words.heading(fit),
        "count": count,
        "shown": shown,
        "grouped": fit.data.tree is not None,
        "sets": sets,
        "set_legend": words.set_legend(fit, q),
        "most": _MOST_ROWS,
        "legend": words.selection_legend(fit, q),
        "calibration": words.calibration(fit, q),
        "adjusters": words.adjuster_rows(fit),
        "adjusters_legend": words.ADJUSTERS,
        "imputation": words.imputation(fit),
        "imputed": words.imputed_rows(fit),
        "audit": audit
        and {
            "verdict": audit.verdict(q),
            "rows": words.audit_rows(audit, q),
            "legend": words.audit_legend(audit),
        },
        "figures": draw_figures(fit, q),
        "checks": check_assumptions(fit),
        "diagnostics": _diagnostic_rows(fit, order[: min(count + 5, _FOLDED)]),
        "averaged": fit.settings.method == "averaged",
        "refit": classical.description,
        "refit_rows": None if classical.table is None else _refit_rows(classical.table),
        "settings": _settings(fit, q),
    }


def _leads(fit: Fit, q: float) -> list[int]:
    """The position of each set's likeliest member, with the other levels of any category."""
    sources = dict(zip(fit.names, fit.data.sources or fit.names, strict=True))
    leads = {sources[name] for name in fit.set_summary(q)["lead"]}
    return [j for j, source in enumerate(sources.values()) if source in leads]


def _diagnostic_rows(fit: Fit, leading: list[int]) -> list[list[str]]:
    names, shown = fit.names, [*dict.fromkeys([*leading, *list(fit._gaps)[:_SHOWN]])]
    table = diagnostics_table(fit.draws, names, shown).to_numpy()
    gaps = chain_gap(fit._compared_bound[:, :, shown])
    quantities = [(f"bound of {names[j]}", table[k], gaps[k]) for k, j in enumerate(shown)]
    for name, row in zip(_SCALARS, table[len(shown) :], strict=True):
        if not np.isnan(row[0]):  # A quantity that this model holds fixed has no R-hat.
            quantities.append((name, row, np.nan))

    def fixed(value: float, places: int, cap: float = np.inf) -> str:
        if not np.isfinite(value):
            return "-"
        if abs(value) >= cap:
            return f"over {cap:g}" if value > 0 else f"under {-cap:g}"
        return f"{value:,.{places}f}"

    header = ["quantity", "chains differ by", "R-hat", "effective draws", "Geweke z"]
    rows = [[*header, "Monte Carlo error"]]
    for name, (r_hat, size, z, error), gap in quantities:
        mixing = [fixed(gap, 2), fixed(r_hat, 2, R_HAT_CAP), fixed(size, 0), fixed(z, 1, Z_CAP)]
        rows.append([name, *mixing, f"{error:.2g}"])
    return rows


def _refit_rows(table: Any) -> list[list[str]]:
    rows = [["term", "estimate", "s.e.", "95% interval", "p-value"]]
    for term, *values, p in table.itertuples():
        estimate, se, low, high = words.alike(values)
        rows.append([term, estimate, se, f"{low} to {high}", words.probability(p)])
    return rows


def _settings(fit: Fit, q: float) -> dict[str, str]:
    settings = asdict(fit.settings)
    prior = settings.pop("prior")
    if fit.calibration is not None:
        settings["calibrate"] = fit.calibration.bfdr.shape[1]
    return {
        "FDR": f"{q:g}",
        "Options": ", ".join(f"{name}={value!r}" for name, value in settings.items()),
        "Prior": ", ".join(f"{name}={value!r}" for name, value in prior.items()),
        "Software": ", ".join(f"{name} {number}" for name, number in versions(_PACKAGES).items()),
    }
