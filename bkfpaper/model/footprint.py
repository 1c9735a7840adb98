"""How much memory a fit will take, so that one too large is refused before it starts."""

from joblib import effective_n_jobs

from bkfpaper.inputs.clusters import WHOLE_UP_TO
from bkfpaper.inputs.dataset import Dataset
from bkfpaper.inputs.memory import check_memory
from bkfpaper.model.audit import AUDIT_LAYERS, CELLS_AT_ONCE, PATTERNS
from bkfpaper.model.families import get_family
from bkfpaper.model.methods import get_method
from bkfpaper.model.reanalysis import GRAM_UP_TO
from bkfpaper.model.settings import Settings


def footprint(data: Dataset, settings: Settings, simulations: int, n_jobs: int | None) -> float:
    """The peak in bytes, beyond the data and the libraries. It errs on the high side."""
    (n, p), family, method = data.X.shape, get_family(data.family), get_method(settings.method)
    workers = effective_n_jobs(-1 if n_jobs is None else n_jobs)
    classes = len(data.classes or ()) if family.by_class else 1
    square = p * (settings.block_size or p)  # The size of Ω, and of each matrix like it.
    # The knockoffs' law; and the cross-products and the knockoffs, or with blocks all of Z.
    by_rows = settings.block_size is not None and not p < min(n, WHOLE_UP_TO + 1)
    design = 3 * square + (2 * n * p if by_rows else 4 * p * p + n * p)
    imputing = 0 if family.is_seen or by_rows else 4 * n * p
    numbers = 4 * square + 2 * n * p + p * p * (p <= WHOLE_UP_TO)
    numbers += settings.chains * (
        (9 if settings.block_size else 4) * square + design + imputing / 2
    )
    numbers += min(workers, settings.chains) * (design + n * p + imputing)
    # The draws are held twice while the chains are pooled.
    stored = settings.draws * method.stored_per_design(p) / method.draws_per_design(p)
    numbers += 2 * settings.chains * stored * p * (2 + 3 * classes)
    if settings.missing == "impute":
        numbers += (3 * settings.chains + AUDIT_LAYERS * bool(simulations)) * (n * p + 2 * square)
        numbers += settings.chains * 6 * square  # The second graph chain, for near copies.
    numbers += 3 * settings.knockoff_draws * n * p
    if simulations:
        kept = settings.chains * -(-AUDIT_LAYERS // settings.chains)
        numbers += kept * design + workers * imputing + 4 * len(PATTERNS) * simulations * p
        numbers += 4 * min(len(PATTERNS) * simulations * (n + 2 * p), CELLS_AT_ONCE)
        numbers += 4 * p * p * (by_rows and p <= GRAM_UP_TO)
    return 8 * numbers


def check_footprint(
    data: Dataset, settings: Settings, simulations: int, n_jobs: int | None
) -> None:
    """Refuse a fit that memory cannot hold."""
    n, p = data.X.shape
    check_memory(
        footprint(data, settings, simulations, n_jobs),
        f"A {'calibrated ' if simulations else ''}fit to {n:,} rows and {p:,} columns",
        "Use fewer columns, rows, chains or draws, or free some.",
    )
