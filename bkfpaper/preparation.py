"""Check the data that a user passes to `bkfpaper.fit`, and convert them to a `Dataset`."""

from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from bkfpaper.inputs.adjusters import (
    Adjust,
    check_adjusters,
    separation,
    split_adjusters,
    without_adjusters,
)
from bkfpaper.inputs.assumptions import departure_from_normal
from bkfpaper.inputs.checks import check_choice, label, listing, named, warn
from bkfpaper.inputs.clusters import LARGEST, WHOLE_UP_TO, grow_tree, nearest_pairs, unit_columns
from bkfpaper.inputs.columns import ColumnError, Columns, check_distinct, read_columns
from bkfpaper.inputs.containers import Table, Vector, as_frame, as_series, shared_index
from bkfpaper.inputs.dataset import MISSING, TRANSFORMS, Adjusters, Dataset
from bkfpaper.inputs.findings import Finding, note, option, warning
from bkfpaper.inputs.groups import Groups, read_groups
from bkfpaper.inputs.scores import FORMS, normal_scores
from bkfpaper.inputs.suspicions.leaks import leak
from bkfpaper.model.families import Family, choose_family, get_family
from bkfpaper.model.threads import running

_MOSTLY_MISSING = 0.5


def prepare(
    X: Table,
    y: Vector,
    *,
    family: str = "gaussian",
    event: Vector | None = None,
    adjust: Adjust = None,
    missing: str = "error",
    transform: str | None = None,
    scores: str = "rank",
    groups: Groups = None,
    block_size: int | None = None,
    n_jobs: int | None = 1,
) -> Dataset:
    """Check and convert the data of a fit.

    What cannot be analysed raises `ValueError`. What can, but with a weaker guarantee, is among the
    result's findings. Once nothing is left to refuse, each danger and then each warning is issued
    as a `DataWarning`.
    """
    family = choose_family(family, event is not None)
    kind = get_family(family)
    check_choice("missing", missing, MISSING)
    check_choice("transform", transform, TRANSFORMS)
    check_choice("scores", scores, FORMS)
    if transform in ("y", "both") and not kind.is_seen:
        raise ValueError(
            f"Normal scores of the response suit only {option('family', 'gaussian')}, not "
            f"{family!r}. Use {option('transform', 'X')}, or no transform."
        )

    whole = as_frame(X)
    frame, adjusting = split_adjusters(whole, adjust)
    rows = shared_index(frame, {"X": X, "y": y, "event": event, "adjust": adjust})
    series = as_series(y, "y", rows)
    events = None if event is None else as_series(event, "event", rows)
    frames = [table.set_axis(rows) for table in (frame, adjusting) if table is not None]
    columns, *others = tables = _read_tables(frames, may_lack=missing == "impute")
    response = kind.read(series, events)
    findings = [*_suspicions(frames, series, events, kind), *_of_coding(tables)]
    if transform in ("y", "both"):  # Normal scores are the other remedy for counts.
        findings = [found for found in findings if found.kind != "counts"]

    score_X = transform in ("X", "both")
    matrix, holes = _filled(_scored(columns.values, scores) if score_X else columns.values)
    adjusters = None
    for table in others:
        adjusters = Adjusters(table.names, *_filled(table.values), table.sources)
        check_adjusters(adjusters.values, adjusters.names, matrix, columns)
        if kind.has_classes:
            findings += separation(adjusters, response.y, every_class=kind.by_class)
    name = "y" if series.name is None else str(series.name)
    if transform == "auto":
        Z = adjusters and adjusters.values
        reason = kind.is_seen and departure_from_normal(without_adjusters(response.y, Z))
        transform = "y" if reason else None
        if reason:
            message = f"{label(name)} is {reason}, so it was replaced by its normal scores."
            findings.append(note("transform", message))
        elif kind.is_seen:
            message = f"{label(name)} is near enough to normal, so it was left as it is."
            findings.append(note("transform", message))
    values = normal_scores(response.y, scores) if transform in ("y", "both") else response.y
    tree = titles = None
    with running(0, n_jobs if matrix.shape[1] > WHOLE_UP_TO else 1, False, "") as runner:
        unit = unit_columns(matrix, adjusters and adjusters.values)
        pairs = nearest_pairs(unit, runner.run)
        if groups is None:
            how = "once both are normal scores" if score_X else "up to scale and shift"
            findings += check_distinct(
                matrix, unit, pairs, columns, "given the adjusters" if others else how
            )
        else:
            given, titles = read_groups(
                groups, whole.columns.tolist(), columns.names, columns.sources
            )
            tree = grow_tree(
                unit, pairs, columns.sources, given, min(LARGEST, block_size or LARGEST)
            )
    if not any(found.kind == "leak" for found in findings):
        findings += _copies_of(
            without_adjusters(values, adjusters and adjusters.values), unit, columns
        )
    data = Dataset(
        X=matrix,
        y=values,
        event=response.event,
        names=columns.names,
        family=family,
        classes=response.classes,
        response_name=name,
        sources=columns.sources,
        holes=holes,
        adjusters=adjusters,
        transform=transform,
        tree=tree,
        group_names=titles,
        known_pairs=pairs,
    ).with_findings(findings)
    for found in data.warnings:
        warn(found)
    return data


def _read_tables(frames: list[pd.DataFrame], may_lack: bool) -> list[Columns]:
    """Convert X and any adjusters to numbers. One error reports the faults of both."""
    tables: list[Columns] = []
    faults: dict[Hashable, str] = {}
    for frame in frames:
        try:
            tables.append(read_columns(frame, may_lack))
        except ColumnError as error:
            faults |= error.faults
    if faults:
        raise ColumnError.of(faults)
    return tables


def _suspicions(
    frames: list[pd.DataFrame], y: pd.Series, event: pd.Series | None, family: Family
) -> list[Finding]:
    """Look for likely mistakes in the tested columns and any adjusters together."""
    table, adjusters = frames[0], []
    for frame in frames[1:]:
        adjusters = frame.columns[~frame.columns.isin(table.columns)].tolist()
        table = pd.concat([table, frame[adjusters]], axis=1)
    return family.suspect(table, y, event, adjusters=adjusters)


def _copies_of(y: np.ndarray, unit: np.ndarray, columns: Columns) -> Iterator[Finding]:
    """Report a column that equals y given the adjusters, as a change from baseline does.

    y is centred, and ``unit`` is the result of `unit_columns`.
    """
    copies = np.flatnonzero(np.abs(y @ unit) > (1 - 1e-10) * np.linalg.norm(y) + 1e-300).tolist()
    if names := [columns.sources[j] for j in copies]:
        how = "is a copy of the response, up to scale, shift and any adjusters"
        yield leak({name: f"{label(name)} {how}" for name in names})


def _of_coding(tables: list[Columns]) -> Iterator[Finding]:
    """The findings on how categories were coded and on how many cells are imputed."""
    if coded := tables[0].coded:
        message = (
            f"True/false or category columns were coded as 0/1: {named(coded)}. The FDR guarantee "
            "assumes Gaussian covariates, so here it is only approximate."
        )
        yield note("indicators", message, columns=coded)
    pairs = [pair for table in tables for pair in table.baselines.items()]
    if levels := [f"{label(level)} for {label(name)}" for name, level in pairs]:
        yield note(
            "baselines", f"Each level is compared with the commonest: {listing(levels, 20)}."
        )
    holes = np.hstack([np.isnan(table.values) for table in tables])
    if not holes.any():
        return
    sources = [source for table in tables for source in table.sources]
    counts = dict(zip(sources, holes.sum(axis=0).tolist(), strict=True))
    total, n = sum(counts.values()), len(holes)
    yield note(
        "imputed",
        f"{total:,} missing cell{'s' * (total > 1)} ({total / n / len(counts):.1%}), in "
        f"{holes.any(axis=1).sum():,} of {n:,} rows, {'are' if total > 1 else 'is'} imputed. "
        "This assumes that they are missing at random: given the values that were recorded, "
        "whether a cell is missing must not depend on its own value.",
    )
    if sparse := [name for name, count in counts.items() if count > _MOSTLY_MISSING * n]:
        message = f"Most rows lack {named(sparse)}, so the imputation has much to say there."
        yield warning("mostly_missing", message, columns=sparse)


def _scored(X: np.ndarray, form: str) -> np.ndarray:
    """Replace each column by its normal scores. Missing cells stay missing."""
    result, lacking = X.copy(), np.isnan(X).any(axis=0)
    if not lacking.all():
        result[:, ~lacking] = normal_scores(X[:, ~lacking], form)
    for j in np.flatnonzero(lacking):
        present = ~np.isnan(X[:, j])
        result[present, j] = normal_scores(X[present, j], form)
    return result


def _filled(values: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
    """Put each column's mean in its missing cells, as the chains' starting values.

    The second result marks those cells. It is None if no cell is missing.
    """
    holes = np.isnan(values)
    if not holes.any():
        return values, None
    return np.where(holes, np.nanmean(values, axis=0), values), holes
