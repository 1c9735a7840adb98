"""The scorecard's rules: for a reported number, for a claim, and for a choice of ours."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

ERRORS = 2  # how many standard errors chance is allowed
MARGIN = 0.05  # a difference too small to change a conclusion
ROUNDING = 0.0005  # the manuscript prints three decimals

NOT_SCORED = "not scored"
NUMBER_VERDICTS = ("agrees", "close", "differs", NOT_SCORED)
CLAIM_VERDICTS = ("holds", "unclear", "fails", NOT_SCORED)
# Those judge one reading of the manuscript. This one compares several.
DEPENDS = "depends on a choice of ours"


def mean_and_error(values: ArrayLike) -> tuple[float, float, float]:
    """The mean, standard deviation and standard error of independent replicates, or NaNs."""
    values = np.asarray(values, dtype=float)
    if values.size < 2:
        return (float(values[0]) if values.size else math.nan), math.nan, math.nan
    sd = float(values.std(ddof=1))
    return float(values.mean()), sd, sd / math.sqrt(values.size)


def judge_number(
    values: ArrayLike, theirs: float, count: int, sd: float = math.nan, relative: bool = False
) -> dict[str, Any]:
    """Compare the mean of our replicates with a reported mean of ``count`` replicates.

    ``sd`` is the reported standard deviation; ours stands in if there is none. With ``relative``,
    the margin is a share of the reported value. ``error`` is that of the difference.
    """
    ours, our_sd, our_error = mean_and_error(values)
    error = math.hypot(our_error, (our_sd if math.isnan(sd) else sd) / math.sqrt(count))
    gap = abs(ours - theirs)
    if math.isnan(gap + error):
        verdict = NOT_SCORED
    elif gap <= ERRORS * error + ROUNDING:
        verdict = "agrees"
    else:
        verdict = "close" if gap <= MARGIN * (abs(theirs) if relative else 1) else "differs"
    return {
        "theirs": theirs,
        "their_sd": sd,
        "ours": ours,
        "our_sd": our_sd,
        "error": error,
        "verdict": verdict,
    }


def judge_claim(smaller: Any, larger: Any) -> dict[str, Any]:
    """Judge that one mean is below another. Each is a constant or has a value for each replicate.

    Values are paired by replicate, so ``error`` is that of the paired difference.
    """
    smaller, larger = np.broadcast_arrays(np.asarray(smaller, float), np.asarray(larger, float))
    lead, _, error = mean_and_error(larger - smaller)
    if math.isnan(lead + error):
        verdict = NOT_SCORED
    elif abs(lead) <= ERRORS * error:
        verdict = "unclear"
    else:
        verdict = "holds" if lead > 0 else "fails"
    means = {"smaller": mean_and_error(smaller)[0], "larger": mean_and_error(larger)[0]}
    return means | {"error": error, "verdict": verdict}


def overall_claim(verdict: str, others: Iterable[str]) -> str:
    """Our verdict, unless the claim holds under one reading and fails under another."""
    if verdict != NOT_SCORED and {"holds", "fails"} <= {verdict, *others}:
        return DEPENDS
    return verdict


def explains(judged: dict[str, Any], other: dict[str, Any]) -> bool:
    """Whether a choice of ours could account for a number that differs from the manuscript's.

    It could if the other reading matches, or moves our number by as much as the gap: a setting
    between the two readings might then match. Both arguments come from `judge_number`.
    """
    if judged["verdict"] != "differs" or other["verdict"] == NOT_SCORED:
        return False
    moved, gap = abs(other["ours"] - judged["ours"]), abs(judged["theirs"] - judged["ours"])
    return bool(other["verdict"] != "differs" or moved >= gap)
