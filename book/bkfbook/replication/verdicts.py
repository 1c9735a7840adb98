"""The scorecard's rules: for a reported number, for a claim, and for the account of either."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

ERRORS = 2  # how many standard errors chance is allowed
MARGIN = 0.05  # a difference too small to change a conclusion
ROUNDING = 0.0005  # the manuscript prints three decimals

NOT_SCORED = "not scored"
NUMBER_VERDICTS = ("agrees", "close", "differs", NOT_SCORED)
CLAIM_VERDICTS = ("holds", "unclear", "fails", NOT_SCORED)
MATCHES = ("agrees", "close", "holds")

# Those judge one reading of the manuscript. The account weighs them all.
REPRODUCED, NAMED = "reproduced", "reproduced under a named reading"
UNDECIDABLE, UNEXPLAINED = "not decidable", "unexplained"
DEPENDS = "depends on a choice of ours"  # A coarser summary, for the column ``overall``.


def mean_and_error(values: ArrayLike) -> tuple[float, float, float]:
    """The mean, standard deviation and standard error of independent replicates, or NaNs."""
    values = np.asarray(values, dtype=float)
    if values.size < 2:
        return (float(values[0]) if values.size else math.nan), math.nan, math.nan
    sd = float(values.std(ddof=1))
    return float(values.mean()), sd, sd / math.sqrt(values.size)


def judge_number(
    values: ArrayLike,
    theirs: float,
    count: int,
    sd: float = math.nan,
    relative: bool = False,
    full: int = 1,
) -> dict[str, Any]:
    """Compare the mean of our replicates with a reported mean of ``count`` replicates.

    ``sd`` is the reported standard deviation; ours stands in if there is none. With ``relative``,
    the margin is a share of the reported value. ``error`` is that of the difference. If we
    have fewer than ``full`` replicates, we take the standard error that so many would give, so that
    a short run gets no more room than a full one.
    """
    ours, our_sd, _ = mean_and_error(values)
    our_error = our_sd / math.sqrt(max(np.size(values), full))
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


def account_for(trials: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The account of one number or claim, from its verdict under each reading that was run.

    It is the first of these that applies.

    - `REPRODUCED`: it matches under our settings.
    - `NAMED`: it matches under a reading that also gives the rest of its row, that is, the method's
      FDR and TPR in that design. One number alone could match by chance, among so many readings.
    - `UNDECIDABLE`: a change to one detail that the manuscript omits, and to nothing else, moves
      our number to the manuscript's or past it, or makes the claim hold.
    - `UNEXPLAINED`.

    Each trial is a result of `judge_number` or `judge_claim`, with the name of its ``reading``,
    whether that ``gives_row``, and the ``omitted`` detail that it changes, if any. Ours comes
    first. The result is our trial with its ``account``, and with the ``reading``, the omitted
    ``detail``, the ``other`` number and the ``other_verdict`` on which that account rests.
    """
    ours, *others = trials
    named = [one for one in others if one["verdict"] in MATCHES and one["gives_row"]]
    passing = [one for one in others if one["omitted"] and _passes(ours, one)]
    witness: dict[str, Any] = {}
    if ours["verdict"] in (*MATCHES, NOT_SCORED):
        account = REPRODUCED if ours["verdict"] in MATCHES else NOT_SCORED
    elif named:
        account, witness = NAMED, min(named, key=lambda one: one["verdict"] == "close")
    elif passing:
        account, witness = UNDECIDABLE, passing[0]
    else:
        account = UNEXPLAINED
    return ours | {
        "account": account,
        "reading": witness.get("reading", ""),
        "detail": witness["omitted"] if account == UNDECIDABLE else "",
        "other": witness.get("ours", math.nan),
        "other_verdict": witness.get("verdict", ""),
    }


def _passes(ours: dict[str, Any], other: dict[str, Any]) -> bool:
    """Whether the manuscript's number lies between the two, or its claim holds under the other."""
    if "theirs" not in ours or other["verdict"] == NOT_SCORED:
        return other["verdict"] == "holds"
    return (ours["ours"] - ours["theirs"]) * (other["ours"] - ours["theirs"]) <= 0
