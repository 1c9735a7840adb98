"""The checked options of a fit: all that is needed, beside the data, to repeat it."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from bkfpaper.inputs.checks import DENSE_UP_TO, check_choice
from bkfpaper.inputs.clusters import WHOLE_UP_TO, Tree
from bkfpaper.inputs.findings import Finding, note, refusal
from bkfpaper.model.crossing import calls_for_crossing
from bkfpaper.model.families import get_family
from bkfpaper.model.methods import get_method
from bkfpaper.model.prior import Prior, get_preset
from bkfpaper.model.smatrix import S_METHODS

# Split R-hat and Geweke's z need a few draws in each part of a chain.
MIN_DRAWS = 20
BLOCK_SIZE = 64
# The averaged method has one graph up to this many columns. Its blocks then start at the second
# number, and shrink by one for each further column, so that neither time nor answer jumps.
ONE_GRAPH_UP_TO, FIRST_BLOCK_SIZE = 250, 200


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `bkfpaper.fit`, with the preset and the seed resolved.

    ``s`` is ``"given"`` if a vector was passed, and ``known_precision`` says whether Ω was.
    ``groups`` is likewise ``"given"`` for labels. ``block_size`` is None if there was one graph.

    Examples
    --------
    >>> import bkfpaper as bkf
    >>> X, y = bkf.load_prostate()
    >>> fit = bkf.fit(X, y, chains=2, draws=100, seed=0)
    >>> fit.settings.method, fit.settings.s
    ('latent', 'maxent')
    """

    family: str
    method: str
    preset: str
    prior: Prior
    s: str
    known_precision: bool
    transform: str | None
    scores: str
    chains: int
    draws: int
    warmup: int
    knockoff_draws: int
    seed: int
    crossing: bool = False
    missing: str = "error"
    groups: str | None = None
    block_size: int | None = None

    def __post_init__(self) -> None:
        get_method(self.method)
        if self.groups is not None and self.s != "maxent":
            raise ValueError(
                f"Group knockoffs take the maximum-entropy s, not {self.s!r}. Give s='maxent', or "
                "leave out groups."
            )
        least = {"chains": 1, "draws": MIN_DRAWS, "warmup": 1, "knockoff_draws": 0}
        for name, minimum in least.items():
            object.__setattr__(self, name, check_count(name, getattr(self, name), minimum))


def check_count(name: str, value: Any, minimum: int) -> int:
    """Refuse anything but a whole number of at least the minimum."""
    if not isinstance(value, Integral) or isinstance(value, bool) or value < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def resolve_seed(seed: Any) -> int:
    """A whole number that repeats the run, drawn afresh for None and from a generator if given."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**32))
    return check_count("seed", seed, 0)


def resolve_method(method: str | None, grouped: bool, p: int) -> tuple[str, list[Finding]]:
    """The method, and a note if the data chose another than the usual one."""
    if method is not None or not (grouped or p > WHOLE_UP_TO):
        return "latent" if method is None else method, []
    reason = "groups" if grouped else f"more than {WHOLE_UP_TO:,} columns"
    message = f"No method was given, and with {reason} the averaged one is used."
    return "averaged", [note("method", message)]


def resolve_block_size(
    size: int | None, p: int, known: bool, tree: Tree | None, method: str = "latent"
) -> int | None:
    """The most columns in a block; None for one graph."""
    if known and (size is not None or p > DENSE_UP_TO):
        raise ValueError(
            f"A known precision is one graph, of at most {DENSE_UP_TO:,} columns, so it cannot go "
            "with blocks. Leave out precision or block_size."
        )
    largest = 1 if tree is None else int(np.bincount(tree.groups).max())
    if size is None:
        whole_up_to = ONE_GRAPH_UP_TO if get_method(method).has_real_knockoffs else WHOLE_UP_TO
        size = max(FIRST_BLOCK_SIZE - (p - ONE_GRAPH_UP_TO), BLOCK_SIZE, largest)
        return None if known or p <= whole_up_to or size >= p else size
    if size < largest:
        message, advice = f"A group has {largest:,} columns.", "{block_size} must be at least that."
        raise ValueError(refusal("block_size", message, advice))
    if min(size, p) > DENSE_UP_TO:
        message = f"A block can have at most {DENSE_UP_TO:,} columns, not {size:,}."
        raise ValueError(refusal("block_size", message, "Lower {block_size}."))
    return size if size < p else None


def resolve_crossing(
    crossing: Any, method: str, family: str, n: int, p: int, blocks: bool = False
) -> bool:
    """Whether the latent chain makes its moves between modes; for None, as the data call for."""
    possible = not (get_method(method).has_real_knockoffs or get_family(family).by_class or blocks)
    if crossing is None:
        return possible and calls_for_crossing(n, p)
    if not isinstance(crossing, bool | np.bool_):
        raise ValueError(f"crossing must be True, False or None, not {crossing!r}.")
    if crossing and not possible:
        raise ValueError(
            "crossing=True needs the latent method, one graph, and no multinomial response."
        )
    return bool(crossing)


def resolve_prior(prior: Any, preset: str) -> Prior:
    """The user's prior, or else the preset's."""
    if prior is None:
        return get_preset(preset).prior
    if not isinstance(prior, Prior):
        raise ValueError(f"prior must be a Prior, such as Prior(a=-1), not {prior!r}.")
    return prior


def resolve_s(s: Any, preset: str, names: list[Any]) -> tuple[str, np.ndarray | None]:
    """The name of the rule for s, and the vector if the user gave one."""
    if s is None:
        return get_preset(preset).s, None
    if isinstance(s, str):
        check_choice("s", s, S_METHODS)
        return s, None
    if isinstance(s, pd.Series) and set(s.index) == set(names):
        s = s.loc[names]
    try:
        vector = np.array(s, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"s must be one of {S_METHODS} or a vector of numbers.") from None
    if vector.shape != (len(names),):
        raise ValueError(
            f"s must have one entry for each of X's {len(names)} columns, not shape {vector.shape}."
        )
    if not np.isfinite(vector).all() or (vector < 0).any() or not vector.any():
        raise ValueError("The entries of s must be finite and at least 0, and not all 0.")
    return "given", vector
