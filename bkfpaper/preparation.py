"""Check the data that a user passes to `bkfpaper.fit`, and convert them to a `Dataset`."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from bkfpaper.inputs.adjusters import (
    Adjust,
    check_adjusters,
    split_adjusters,
    warn_on_separation,
    without_adjusters,
)
from bkfpaper.inputs.assumptions import departure_from_normal
from bkfpaper.inputs.checks import check_choice, label, listing, warn
from bkfpaper.inputs.clusters import LARGEST, WHOLE_UP_TO, grow_tree, nearest_pairs, unit_columns
from bkfpaper.inputs.columns import ColumnError, Columns, check_distinct, read_columns, warn_on_leak
from bkfpaper.inputs.containers import Table, Vector, as_frame, as_series, shared_index
from bkfpaper.inputs.dataset import MISSING, TRANSFORMS, Adjusters, Dataset
from bkfpaper.inputs.groups import Groups, read_groups
from bkfpaper.inputs.scores import FORMS, normal_scores
from bkfpaper.inputs.suspicions import suspect
from bkfpaper.model.families import choose_family, get_family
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

    What cannot be analysed raises `ValueError`; what can, but with a weaker guarantee, issues a
    `DataWarning`.
    """
    family = choose_family(family, event is not None)
    kind = get_family(family)
    check_choice("missing", missing, MISSING)
    check_choice("transform", transform, TRANSFORMS)
    check_choice("scores", scores, FORMS)
    if transform in ("y", "both") and not kind.is_seen:
        raise ValueError(
            f"Normal scores of y suit only family='gaussian', not {family!r}. "
            "Use transform='X' or None."
        )

    whole = as_frame(X)
    frame, adjusting = split_adjusters(whole, adjust)
    rows = shared_index(frame, {"X": X, "y": y, "event": event, "adjust": adjust})
    series = as_series(y, "y", rows)
    events = None if event is None else as_series(event, "event", rows)
    frames = [table.set_axis(rows) for table in (frame, adjusting) if table is not None]
    columns, *others = tables = _read_tables(frames, may_lack=missing == "impute")
    response = kind.read(series, events)
    notes = [*_suspicions(frames, series, events, kind.is_seen), *_notes(tables)]

    score_X = transform in ("X", "both")
    matrix, holes = _filled(_scored(columns.values, scores) if score_X else columns.values)
    adjusters = None
    for table in others:
        adjusters = Adjusters(table.names, *_filled(table.values), table.sources)
        check_adjusters(adjusters.values, adjusters.names, matrix, columns.names)
        if kind.has_classes:
            warn_on_separation(adjusters, response.y, every_class=kind.by_class)
    name = "y" if series.name is None else str(series.name)
    if transform == "auto":
        Z = adjusters and adjusters.values
        reason = kind.is_seen and departure_from_normal(without_adjusters(response.y, Z))
        transform = "y" if reason else None
        if reason:
            notes.append(f"{label(name)} is {reason}, so it was replaced by its normal scores.")
    values = normal_scores(response.y, scores) if transform in ("y", "both") else response.y
    tree = titles = None
    with running(0, n_jobs if matrix.shape[1] > WHOLE_UP_TO else 1, False, "") as runner:
        unit = unit_columns(matrix, adjusters and adjusters.values)
        pairs = nearest_pairs(unit, runner.run)
        if groups is None:
            how = "once both are normal scores" if score_X else "up to scale and shift"
            check_distinct(
                matrix, unit, pairs, columns.names, "given the adjusters" if others else how
            )
        else:
            given, titles = read_groups(
                groups, whole.columns.tolist(), columns.names, columns.sources
            )
            tree = grow_tree(
                unit, pairs, columns.sources, given, min(LARGEST, block_size or LARGEST)
            )
    warn_on_leak(unit, without_adjusters(values, adjusters and adjusters.values), columns.names)
    if columns.coded:
        warn(
            "True/false or category columns were coded as 0/1: "
            f"{listing([*map(label, columns.coded)])}. The FDR guarantee assumes Gaussian "
            "covariates, so here it is only approximate."
        )
    return Dataset(
        X=matrix,
        y=values,
        event=response.event,
        names=columns.names,
        family=family,
        classes=response.classes,
        response_name=name,
        sources=columns.sources,
        notes=tuple(notes),
        holes=holes,
        adjusters=adjusters,
        transform=transform,
        tree=tree,
        group_names=titles,
        known_pairs=pairs,
    )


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
    frames: list[pd.DataFrame], y: pd.Series, event: pd.Series | None, is_seen: bool
) -> list[str]:
    """Look for likely mistakes in the data. Warn of serious ones, and return the rest as notes."""
    table = frames[0]
    if len(frames) > 1:
        adjusters = frames[1].loc[:, ~frames[1].columns.isin(table.columns)]
        table = pd.concat([table, adjusters], axis=1)
    found = [x for x in suspect(table, y, event) if is_seen or x.kind != "ordered"]
    for suspicion in found:
        if suspicion.serious:
            warn(suspicion.text)
    return [suspicion.text for suspicion in found if not suspicion.serious]


def _notes(tables: list[Columns]) -> list[str]:
    """The notes on how categories were coded and on how many cells are imputed."""
    notes = []
    pairs = [pair for table in tables for pair in table.baselines.items()]
    if baselines := [f"{label(level)} for {label(name)}" for name, level in pairs]:
        notes.append(f"Each level is compared with the commonest: {listing(baselines, 20)}.")
    holes = np.hstack([np.isnan(table.values) for table in tables])
    if holes.any():
        sources = [source for table in tables for source in table.sources]
        counts = dict(zip(sources, holes.sum(axis=0).tolist(), strict=True))
        total, n = sum(counts.values()), len(holes)
        notes.append(
            f"{total:,} missing cell{'s' * (total > 1)} ({total / n / len(counts):.1%}), in "
            f"{holes.any(axis=1).sum():,} of {n:,} rows, {'are' if total > 1 else 'is'} imputed. "
            "This assumes that they are missing at random: given the values that were recorded, "
            "whether a cell is missing must not depend on its own value."
        )
        if sparse := [label(name) for name, k in counts.items() if k > _MOSTLY_MISSING * n]:
            warn(f"Most rows lack {listing(sparse)}, so the imputation has much to say there.")
    return notes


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
