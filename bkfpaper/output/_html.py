"""A fit as a notebook shows it. It sets no colours, so it suits light and dark themes alike."""

from __future__ import annotations

import warnings
from html import escape

from bkfpaper.output.plots._canvas import short_labels
from bkfpaper.posterior.answers import Posterior
from bkfpaper.posterior.sets import CLAIM, VOUCHED, brief_labels, count_sets

_Q, _FEWEST_ROWS, _MOST_ROWS = 0.1, 10, 20
_HEADINGS = ("Variable", "Selected", "Bound", "Running BFDR", "Effect", "95% interval")


def fit_html(fit: Posterior) -> str:
    """An HTML summary of a fit: the model, the leading variables at q = 0.1, and any warnings."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # They are shown below.
        table = fit.summary(_Q)
    findings = fit.findings(_Q)
    count, settings = int(table["selected"].sum()), fit.settings
    table = table.assign(label=short_labels(fit.names, 40)).reset_index(drop=True)
    shown = table.sort_values("bound", kind="stable").head(
        min(max(_FEWEST_ROWS, count + 3), _MOST_ROWS)
    )

    answer = f"At a target FDR of {_Q:g}, {count:,} of {len(table):,} variables "
    answer = f"{answer}{'is' if count == 1 else 'are'} selected." if count else fit._selected(_Q)
    if fit.data.tree is not None:
        answer = f"Taken singly, {count or 'none'} of the {len(table):,} variables "
        answer += f"{'are' if count > 1 else 'is'} selected."
    if fit.calibration is not None:
        answer += f" The calibrated cut on the running BFDR is {fit.cut(_Q):.3g}."
    notes = []
    if len(shown) < len(table):
        notes.append(f"These are the leading {len(shown)}; summary() has them all.")
    if fit._family.by_class:
        notes.append("Each effect is the norm of a variable's class_effects().")
    notes += [found for found in findings if found.weight == "note"]
    events = "" if fit.data.event is None else f", {fit.data.event.sum():,} with an event"
    notes.append(
        f"{settings.method.capitalize()} knockoffs, {fit.family} response, {fit.n_rows:,} rows"
        f"{events}; {settings.chains} × {settings.draws:,} draws, seed {settings.seed}."
    )
    alerts = "".join(
        f"<p><strong>{found.weight.capitalize()}.</strong> {_text(found)}</p>"
        for found in findings
        if found.weight != "note"
    )
    opening = "".join(f"<p>{_text(text)}</p>" for text in [*fit._distrust(), *fit._moved_cut(_Q)])
    rows = "".join(
        _row(
            "td",
            (
                row.label,
                "yes" if row.selected else "no",
                f"{row.bound:.3f}",
                f"{row.bfdr:.3f}",
                f"{row.effect:.3g}",
                f"{row.effect_low:.3g} to {row.effect_high:.3g}",
            ),
            bold=row.selected,
        )
        for row in shown.itertuples()
    )
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">'
        f'{opening}{_sets(fit)}<p>{_text(answer)}</p>{alerts}<table class="dataframe">'
        f"<thead>{_row('th', _HEADINGS, bold=True)}</thead><tbody>{rows}</tbody></table>"
        f"{_adjusters(fit)}<p><small>{'<br>'.join(map(_text, notes))}</small></p></div>"
    )


def _sets(fit: Posterior) -> str:
    if fit.data.tree is None:
        return ""
    table = fit.set_summary(_Q)
    found = f"{count_sets(len(table))} {'are' if len(table) > 1 else 'is'} selected"
    found += f" at a target FDR of {_Q:g}."
    if table.empty:
        return f"<p>{found}</p>"
    shown = table.head(_MOST_ROWS)
    if len(shown) < len(table):
        found += f" These are the leading {len(shown)}; set_summary() has them all."
    rows = "".join(
        _row("td", (text, f"{x.size:,}", f"{x.bound:.3f}", f"{x.group_size:,}"), bold=False)
        for x, text in zip(shown.itertuples(), brief_labels(shown, 50), strict=True)
    )
    headings = _row("th", ("Set", "Size", "Bound", "Group size"), bold=True)
    return (
        f'<p>{found} {CLAIM} {VOUCHED}</p><table class="dataframe"><thead>{headings}</thead>'
        f"<tbody>{rows}</tbody></table>"
    )


def _adjusters(fit: Posterior) -> str:
    table = fit.adjuster_effects()
    if table.empty:
        return ""
    if fit._family.by_class:
        headings = tuple(map(str, table.columns))
        cells = [[f"{value:.3g}" for value in row] for row in table.to_numpy()]
    else:
        headings = _HEADINGS[-2:]
        cells = [[f"{x:.3g}", f"{low:.3g} to {high:.3g}"] for x, low, high in table.to_numpy()]
    names = short_labels(list(table.index), 40)
    rows = [_row("td", (name, *row), bold=False) for name, row in zip(names, cells, strict=True)]
    rest = f" These are the first {_MOST_ROWS}." if len(rows) > _MOST_ROWS else ""
    return (
        f"<p>Adjusters are always in the model, and are not tested.{rest}</p>"
        f'<table class="dataframe"><thead>{_row("th", ("Adjuster", *headings), bold=True)}</thead>'
        f"<tbody>{''.join(rows[:_MOST_ROWS])}</tbody></table>"
    )


def _row(tag: str, cells: tuple[str, ...], bold: bool) -> str:
    name, *rest = map(_text, cells)
    others = "".join(f"<{tag}>{cell}</{tag}>" for cell in rest)
    look = ' style="font-weight: bold"' if bold else ""
    return f'<tr{look}><{tag} style="text-align: left">{name}</{tag}>{others}</tr>'


def _text(text: str) -> str:
    """Escape text for HTML, and keep MathJax from reading it as mathematics.

    MathJax never pairs two delimiters that are in different elements. That holds even where it
    ignores the classes that ask it to skip an element.
    """
    return escape(text).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
