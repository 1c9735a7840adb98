"""The manuscript's claims about its results, each put as an inequality between two means."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bkfbook.replication.comparison import in_prose
from bkfbook.replication.manuscript import reported
from bkfbook.replication.scorecard import (
    PROSTATE_READINGS,
    SOURCES,
    StoredRun,
    Values,
    other_readings,
)
from bkfbook.replication.verdicts import MARGIN, NOT_SCORED, judge_claim, overall_claim
from bkfpaper.study import Study

_NAMES = {
    "latent": "BayesKnock",
    "knockoff_exact": "knockoff+",
    "knockoff_glasso": "knockoff+ with an estimated covariance",
    "lasso": "the lasso",
    "spike_slab": "spike-and-slab",
    "joint": "the Joint model",
    "nonlocal": "the non-local prior",
}
_PROSTATE_NAMES = {
    "Knockoff filter": "Knockoff+",
    "Lasso": "The lasso",
    "Joint": "The Joint model",
    "Non-local": "The non-local prior",
}
_STATISTICS = {
    "latent_squares": "W = β² − β̃²",
    "latent_dead_zone": "a W that is set to 0 when it is within ±0.25",
    "latent_signed": "W = β − β̃",
}
_MEANINGS = {
    "holds": ", so the claim holds",
    "fails": ", so the claim fails",
    "unclear": ", but the runs vary too much to settle the claim",
}


class _Test(NamedTuple):
    """What should be the smaller, what should be the larger, and what we found, in words."""

    smaller: Any
    larger: Any
    found: str


_Claim = tuple[str, _Test]  # the wording, and its test


def score_claims(run: StoredRun, prostate: pd.DataFrame) -> pd.DataFrame:
    """A row for each claim: its ``part``, ``source``, wording, two verdicts and ``evidence``.

    ``verdict`` is that under our own choices. ``overall`` also weighs the other readings of the
    manuscript, and ``evidence`` says what each of them gave.
    """
    others = {name: _simulated(values) for name, values in other_readings(run).items()}
    rows = []
    for (part, wording), test in _simulated(run.values).items():
        retests = {name: tests[part, wording] for name, tests in others.items()}
        rows.append(_row(part, wording, test, retests))
    rows.append(_statistic(run.values) | {"source": "Section 2.3"})
    rows.extend(_prostate(prostate))
    return pd.DataFrame(rows)


def distance_from_majority(selections: pd.Series) -> pd.Series:
    """How many variables each selection has or lacks, against those that most of them have."""
    votes = Counter(variable for one in selections for variable in one)
    majority = {variable for variable, count in votes.items() if 2 * count > len(selections)}
    return selections.map(lambda one: len(majority ^ set(one)))


def _row(part: str, wording: str, test: _Test, retests: dict[str, _Test]) -> dict[str, Any]:
    """Judge a claim under our choices, and under each reading that changes what we find."""
    judged = judge_claim(test.smaller, test.larger)
    verdict, verdicts, changed, same = judged["verdict"], [], [], []
    for name, retest in retests.items():
        other = judge_claim(retest.smaller, retest.larger)["verdict"]
        if other == NOT_SCORED or retest.found == test.found:
            continue
        verdicts.append(other)
        count = np.broadcast(retest.smaller, retest.larger).size
        if count < np.broadcast(test.smaller, test.larger).size:
            name += f" (on {count} data sets)"
        if other == verdict:
            same.append(f"with {name}")
        else:
            changed.append(f"With {name}, {retest.found}{_MEANINGS[other]}.")
    if verdict == NOT_SCORED:
        sentences = ["There are too few runs to judge this."]
    else:
        sentences = [f"{test.found[0].upper()}{test.found[1:]}{_MEANINGS[verdict]}."]
        sentences += [f"The verdict is the same {in_prose(same)}."] * bool(same) + changed
    source = "Section 3.3" if "Newton" in wording else SOURCES[part]
    labels = {"part": part, "source": source, "claim": wording, "evidence": " ".join(sentences)}
    return labels | judged | {"overall": overall_claim(verdict, verdicts)}


def _simulated(values: Values) -> dict[tuple[str, str], _Test]:
    parts = {
        "Scenario 1": _small(values, Study("scenario1")),
        "Scenario 2": _small(values, Study("scenario2")),
        "Scenario 3": _large(values, Study("scenario3")),
        "Scenario 3, censored": _censored(values, Study("aft")),
        "Stability": _stability(values),
        "Sensitivity": _sensitivity(values, Study("scenario2")),
    }
    return {(part, wording): test for part, claims in parts.items() for wording, test in claims}


def _symbol(name: str) -> str:
    return name.translate(str.maketrans("01", "₀₁"))


def _mean(values: pd.Series) -> str:
    return f"{values.mean():z.3f}".replace("-", "−")


def _below(first: pd.Series, second: pd.Series, sentence: str) -> _Test:
    """That the first mean is under the second. The sentence has a place for each."""
    first, second = first.align(second, join="inner")
    return _Test(first, second, sentence.format(_mean(first), _mean(second)))


def _alike(first: pd.Series, second: pd.Series, sentence: str) -> _Test:
    """That two means are within the margin of each other."""
    first, second, found = _below(first, second, sentence)
    difference = first - second
    gap = -difference if difference.mean() < 0 else difference
    return _Test(gap, MARGIN, f"{found} (a gap of {_mean(gap)}; we allow {MARGIN:g})")


def _never(happens: pd.Series, event: str) -> _Test:
    return _Test(happens, MARGIN, f"{event} in {happens.sum():.0f} of {len(happens)} data sets")


def _fdr(values: Values, study: Study, method: str, under: bool) -> _Test:
    fdr = values(study, method, "fdr")
    side = "above" if fdr.mean() > study.q else "within"
    found = f"the FDR of {_NAMES[method]} is {_mean(fdr)}, {side} the target of {study.q:g}"
    return _Test(fdr, study.q, found) if under else _Test(study.q, fdr, found)


def _finds_less(values: Values, study: Study, first: str, second: str) -> _Test:
    low, high = values(study, first, "tpr").align(values(study, second, "tpr"), join="inner")
    found = f"{_NAMES[first]} finds {low.mean():.0%} of the active variables"
    return _Test(low, high, f"{found} and {_NAMES[second]} finds {high.mean():.0%}")


def _same_mcc(values: Values, study: Study, rival: str) -> _Test:
    sentence = f"the MCC is {{}} for BayesKnock and {{}} for {_NAMES[rival]}"
    return _alike(values(study, "latent", "mcc"), values(study, rival, "mcc"), sentence)


def _everywhere(values: Values, study: Study) -> Iterator[_Claim]:
    yield "BayesKnock's FDR is under q", _fdr(values, study, "latent", under=True)
    yield "The lasso's FDR is over q", _fdr(values, study, "lasso", under=False)
    own, rival = values(study, "latent", "tpr").align(
        values(study, "knockoff_exact", "tpr"), join="inner"
    )
    found = (
        f"the standard deviation of the TPR is {own.std():.2f} for BayesKnock and "
        f"{rival.std():.2f} for knockoff+"
    )
    spreads = _Test((own - own.mean()) ** 2, (rival - rival.mean()) ** 2, found)
    yield "BayesKnock's TPR varies less between data sets than that of knockoff+", spreads
    yield "BayesKnock and the Joint model have a similar MCC", _same_mcc(values, study, "joint")


def _small(values: Values, study: Study) -> Iterator[_Claim]:
    yield from _everywhere(values, study)
    yield "BayesKnock and spike-and-slab have a similar MCC", _same_mcc(values, study, "spike_slab")
    weaker = _finds_less(values, study, "knockoff_exact", "latent")
    yield "Knockoff+ has a lower TPR than BayesKnock", weaker
    if study.scenario == "scenario2":
        estimated = _fdr(values, study, "knockoff_glasso", under=False)
        yield "With an estimated covariance, the FDR of knockoff+ is over q", estimated
    median, newton = values(study, "spike_slab", "selected").align(
        values(study, "spike_slab_bfdr", "selected"), join="inner"
    )
    changes = _never(median != newton, "the two rules select different variables")
    yield "For spike-and-slab, Newton's rule selects the same variables as the median rule", changes


def _rivals(values: Values, study: Study) -> Iterator[_Claim]:
    fdr, finds_less = partial(_fdr, values, study), partial(_finds_less, values, study)
    yield "Spike-and-slab's FDR is over q", fdr("spike_slab", under=False)
    yield "Spike-and-slab has a higher TPR than BayesKnock", finds_less("latent", "spike_slab")
    yield "The Joint model's FDR is over q", fdr("joint", under=False)
    yield "The non-local prior's FDR is under q", fdr("nonlocal", under=True)
    yield "The non-local prior has a lower TPR than BayesKnock", finds_less("nonlocal", "latent")


def _large(values: Values, study: Study) -> Iterator[_Claim]:
    yield from _everywhere(values, study)
    # The manuscript says that it "performs as well", so to do better is no failure.
    rival, own, found = _finds_less(values, study, "knockoff_exact", "latent")
    yield "BayesKnock's TPR is as good as that of knockoff+", _Test(rival - own, MARGIN, found)
    yield from _rivals(values, study)
    selects = values(study, "spike_slab_bfdr", "selected").map(bool)
    yield (
        "For spike-and-slab, Newton's rule selects no variables",
        _never(selects, "it selects at least one variable"),
    )


def _censored(values: Values, study: Study) -> Iterator[_Claim]:
    def loss(method: str) -> pd.Series:
        return (values(Study("scenario3"), method, "mcc") - values(study, method, "mcc")).dropna()

    def change(lost: pd.Series, name: str) -> str:
        verb = "raises" if lost.mean() < 0 else "lowers"
        return f"{verb} the MCC of {name} by {abs(lost.mean()):.3f}"

    yield "BayesKnock's FDR is under q", _fdr(values, study, "latent", under=True)
    yield from _rivals(values, study)
    for method in ("spike_slab", "joint", "nonlocal"):
        name = _NAMES[method]
        own, rival = loss("latent").align(loss(method), join="inner")
        found = f"censoring {change(own, 'BayesKnock')} and {change(rival, name)}"
        yield f"Censoring harms BayesKnock less than it harms {name}", _Test(own, rival, found)


def _stability(values: Values) -> Iterator[_Claim]:
    sentence = (
        "on one data set, a seed's selection differs from that of most seeds by {} variables on "
        "average for BayesKnock and by {} for knockoff+"
    )
    for number in (2, 3):
        study = Study(f"scenario{number}", same_data=True)
        ours, single = (
            distance_from_majority(values(study, method, "selected"))
            for method in ("latent", "knockoff_exact")
        )
        test = _below(ours, single, sentence)
        yield (
            f"In Scenario {number}, BayesKnock's selection is more stable than that of knockoff+",
            test,
        )


def _sensitivity(values: Values, study: Study) -> Iterator[_Claim]:
    base, settings = values(study, "latent", "mcc"), reported("sensitivity").index
    for name in settings.unique(0):
        tests = [
            _alike(
                base,
                values(study.replace(prior={key: value}), "latent", "mcc"),
                f"the largest change in the MCC is at {_symbol(key)} = {value:g}, ".replace(
                    "-", "−"
                )
                + "from {} to {}",
            )
            for key, value in settings
            if key == name
        ]
        worst = max(tests, key=lambda one: one.smaller.mean() if len(one.smaller) else float("inf"))
        yield f"The selection is not sensitive to {_symbol(name)}", worst
    v0 = max(value for key, value in settings if key == "v0")
    scores = _below(
        values(study.replace(prior={"v0": v0}), "latent", "graph_f1"),
        values(study, "latent", "graph_f1"),
        f"the graph's F1 is {{}} at v₀ = {v0:g} and {{}} at the preset's v₀",
    )
    yield "A large v₀ makes the estimated graph worse", scores


def _statistic(values: Values) -> dict[str, Any]:
    """The manuscript does not say which other W it tried, so each of ours is a reading."""

    def mcc(method: str) -> pd.Series:
        return values(Study("scenario2"), method, "mcc")

    tests = {
        name: _alike(mcc("latent"), mcc(method), "the MCC goes from {} to {}")
        for method, name in _STATISTICS.items()
    }
    name = next(iter(tests))
    first = tests.pop(name)
    first = first._replace(found=f"with {name} in place of the usual statistic, {first.found}")
    return _row("Sensitivity", "The selection is not sensitive to the choice of W", first, tests)


def _selects(chosen: pd.Series, theirs: list[str]) -> _Test:
    """That most seeds give the manuscript's set."""
    matches = [one == set(theirs) for one in chosen]
    found = f"we get that selection with {sum(matches) or 'none'} of {len(chosen)} seeds"
    if not all(matches):
        others = Counter(one for one in chosen if one != set(theirs))
        usual = sorted(others.most_common(1)[0][0])
        often = "mostly " if len(others) > 1 else ""
        found += f" ({'the others' if any(matches) else 'they'} {often}select {in_prose(usual)})"
    return _Test(0.5, matches, found)


def _prostate(runs: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for method, marks in reported("prostate_selection").items():
        theirs = list(marks.index[marks == 1])
        retests = {
            name: _selects(runs[column], theirs)
            for key, name in PROSTATE_READINGS.items()
            if (column := f"{str(method).lower()}_{key}") in runs
        }
        wording = f"{_PROSTATE_NAMES.get(str(method), method)} selects {in_prose(theirs)}"
        yield _row("Prostate", wording, _selects(runs[method], theirs), retests)
