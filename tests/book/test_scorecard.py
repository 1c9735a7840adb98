"""The scorecard's rules, and its assembly from a made-up stored run."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bkfbook.replication.claims import distance_from_majority, score_claims
from bkfbook.replication.comparison import HEADINGS
from bkfbook.replication.manuscript import reported
from bkfbook.replication.scorecard import StoredRun, prostate_runs, score_numbers
from bkfbook.replication.verdicts import (
    CLAIM_VERDICTS,
    DEPENDS,
    NOT_SCORED,
    NUMBER_VERDICTS,
    explains,
    judge_claim,
    judge_number,
    overall_claim,
)
from bkfpaper.study import METHODS, Study, store

VALUES = [0.49, 0.51]  # a mean of 0.5, with a standard error of 0.01


@pytest.mark.parametrize(
    ("theirs", "options", "verdict"),
    [
        (0.5204, {"sd": 0.0}, "agrees"),
        (0.5206, {"sd": 0.0}, "close"),
        (0.451, {"sd": 0.0}, "close"),
        (0.449, {"sd": 0.0}, "differs"),
        (0.47, {"sd": 0.0, "relative": True}, "differs"),
        (0.7, {"sd": 1.0}, "agrees"),
        (0.71, {"sd": 1.0}, "differs"),
        (math.nan, {}, NOT_SCORED),
    ],
)
def test_the_edges_of_the_rule_for_numbers(theirs, options, verdict):
    assert judge_number(VALUES, theirs, 100, **options)["verdict"] == verdict


def test_one_reported_data_set_is_allowed_our_spread():
    assert judge_number(VALUES, 0.53, 1)["error"] == pytest.approx(0.01 * math.sqrt(3))


@pytest.mark.parametrize("values", [[], [0.5], [0.5, math.nan]])
def test_too_few_or_undefined_values_get_no_verdict(values):
    assert judge_number(values, 0.5, 100, 0.1)["verdict"] == NOT_SCORED
    assert judge_claim(values, 1.0)["verdict"] == NOT_SCORED


@pytest.mark.parametrize(
    ("limit", "verdict"),
    [(0.521, "holds"), (0.519, "unclear"), (0.481, "unclear"), (0.479, "fails")],
)
def test_the_edges_of_the_rule_for_claims(limit, verdict):
    assert judge_claim(VALUES, limit)["verdict"] == verdict


def test_claims_are_paired():
    noisy = np.array([0.0, 10.0, 20.0])
    assert judge_claim(noisy, noisy + 0.1)["verdict"] == "holds"


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)), min_size=2, max_size=8))
def test_the_reverse_of_a_claim_gets_the_reverse_verdict(pairs):
    first, second = np.transpose(pairs)
    reverse = {"holds": "fails", "fails": "holds", "unclear": "unclear"}
    assert judge_claim(second, first)["verdict"] == reverse[judge_claim(first, second)["verdict"]]


def test_distance_from_majority():
    assert distance_from_majority(pd.Series([[0, 1], [0, 1, 2], [3]])).tolist() == [0, 1, 3]


@pytest.fixture(scope="module")
def prostate():
    return prostate_runs(2)


def test_every_reported_number_is_listed_and_none_is_scored_without_results(tmp_path, prostate):
    numbers = score_numbers(StoredRun(tmp_path), prostate)
    simulated = numbers[numbers["part"] != "Prostate"]
    tables = [reported(name) for name in ("fit", "sensitivity", "single_data_set")]
    printed = pd.concat([reported("selection")["mean"], *(t.melt()["value"] for t in tables)])
    assert sorted(simulated["theirs"]) == sorted(printed.dropna())
    claims = score_claims(StoredRun(tmp_path), prostate)
    assert {*simulated["verdict"], *claims.query("part != 'Prostate'")["verdict"]} == {NOT_SCORED}
    assert not list(tmp_path.iterdir())


def test_stored_rows_reach_the_right_lines(tmp_path, prostate):
    theirs = reported("selection")["mean"]["scenario1", "latent", "mcc"]
    common = {"tpr": 0.2, "mcc": theirs, "f1": 1, "selected": [0], "software": {}}
    common |= {"design": 0, "warnings": [], "seconds": 0}
    common |= dict.fromkeys(["frobenius", "graph_f1", "geweke_mean", "geweke_beyond_2"], 0)
    rows = [
        common | {"replicate": i, "method": method, "fdr": fdr}
        for method, fdr, count in (("latent", 0.4, 3), ("lasso", 0.4, 2))
        for i in range(count)
    ]
    store.add_rows(tmp_path, Study("scenario1"), rows)
    run = StoredRun(tmp_path)
    numbers = score_numbers(run, prostate).set_index(["part", "subject", "quantity"])["verdict"]
    assert numbers["Scenario 1", "BayesKnock", "MCC"] == "agrees"
    assert numbers["Scenario 1", "BayesKnock", "TPR"] == "differs"
    claims = score_claims(run, prostate).query("part == 'Scenario 1'").set_index("claim")
    under, over = claims.loc["BayesKnock's FDR is under q"], claims.loc["The lasso's FDR is over q"]
    assert (under["overall"], over["overall"]) == ("fails", "holds")
    found = "is 0.400, above the target of 0.1, so the claim"
    assert under["evidence"] == f"The FDR of BayesKnock {found} fails."
    assert over["evidence"] == f"The FDR of the lasso {found} holds."
    assert run.counts[Study("scenario1").file_name, "lasso"] == 2


class Made:
    """A stored run in which everything is present, and each mean is `level(study, method)`."""

    def __init__(self, level):
        self.level = level

    def values(self, study, method, column):
        if column == "selected":
            return pd.Series([[0], [0, 1], [0]])
        return self.level(study, method) + pd.Series([-0.001, 0, 0.001])


def test_a_complete_run_scores_all_but_what_describes_our_own_sampler(prostate):
    run = Made(lambda study, method: 0.2)
    numbers, claims = score_numbers(run, prostate), score_claims(run, prostate)
    unscored = set(numbers.loc[numbers["overall"] == NOT_SCORED, "quantity"])
    assert unscored == {"Minutes", HEADINGS["geweke_mean"]}
    assert NOT_SCORED not in set(claims["overall"])
    assert not claims["claim"].str.contains("Geweke").any()
    assert claims["evidence"].str.fullmatch(r"[A-Z][^{}]+\.").all()
    assert not claims["evidence"].str.contains(r"\bnan\b").any()
    assert claims["evidence"].str.contains(r"\d.*(?:so|settle) the claim").all()


@pytest.mark.parametrize(
    ("ours", "others", "overall"),
    [
        ("fails", ["holds"], DEPENDS),
        ("holds", ["holds", "fails"], DEPENDS),
        ("fails", ["unclear", "fails"], "fails"),
        ("unclear", ["holds"], "unclear"),
        (NOT_SCORED, ["holds", "fails"], NOT_SCORED),
    ],
)
def test_a_claim_depends_on_a_choice_only_if_two_readings_conflict(ours, others, overall):
    assert overall_claim(ours, others) == overall


@pytest.mark.parametrize(
    ("ours", "other", "expected"),
    [
        (0.2, 0.47, True),
        (0.2, 0.9, True),
        (0.2, 0.3, False),
        (0.2, math.nan, False),
        (0.5, 1, False),
    ],
)
def test_a_choice_explains_a_gap_only_if_it_matters_enough(ours, other, expected):
    assert explains(*(judge_number([x, x], 0.5, 100) for x in (ours, other))) == expected


@pytest.mark.parametrize(
    ("fdr", "claim", "number", "ending"),
    [
        (0.9, DEPENDS, DEPENDS, "is 0.900, above the target of 0.1, so the claim holds."),
        (0.03, "fails", "differs", "is the same with BayesKnock's prior in the Joint model."),
    ],
)
def test_joints_verdicts_follow_its_other_prior(prostate, fdr, claim, number, ending):
    run = Made(lambda study, method: fdr if method == "joint_same_prior" else 0.02)
    claims, numbers = score_claims(run, prostate), score_numbers(run, prostate)
    row = claims.set_index(["part", "claim"]).loc["Scenario 3", "The Joint model's FDR is over q"]
    assert (row["verdict"], row["overall"]) == ("fails", claim)
    assert row["evidence"].endswith(ending)
    overall = numbers.set_index(["part", "subject", "quantity"])["overall"]
    assert overall["Scenario 3", METHODS["joint"].title, "FDR"] == number
    assert set(claims["verdict"]) <= set(CLAIM_VERDICTS)
    assert set(numbers["verdict"]) <= set(NUMBER_VERDICTS)


def test_the_printed_v1_is_not_compared_with_runs_that_lack_it(prostate):
    run = Made(lambda study, method: 0.9 if study.full_prior().v1 == 0.01 else 0.02)
    claims = score_claims(run, prostate).query("part != 'Prostate'")
    retested = claims[claims["evidence"].str.contains("printed v₁")]
    assert set(retested["part"]) == {"Scenario 2", "Scenario 3", "Scenario 3, censored"}
    assert not retested["claim"].str.contains("Joint").any()


def test_to_beat_knockoffs_is_to_be_as_good(prostate):
    for tpr, verdict in ((0.9, "holds"), (0.1, "fails")):
        run = Made(lambda study, method, tpr=tpr: tpr if method == "latent" else 0.5)
        claims = score_claims(run, prostate).set_index("claim")
        assert claims.loc["BayesKnock's TPR is as good as that of knockoff+", "overall"] == verdict


def test_the_printed_v1_gives_the_manuscripts_prostate_selection(tmp_path, prostate):
    claims = score_claims(StoredRun(tmp_path), prostate).set_index("claim")
    row = claims.loc["BayesKnock selects lcavol and lweight"]
    assert row["overall"] == DEPENDS
    assert "printed v₁, we get that selection with 2 of 2 seeds" in row["evidence"]


def test_every_entry_names_its_place_in_the_manuscript(tmp_path, prostate):
    numbers = score_numbers(StoredRun(tmp_path), prostate).groupby("part")["source"].first()
    assert numbers[["Scenario 2", "Scenario 3, censored", "Sensitivity"]].tolist() == [
        "Table 1",
        "Table 2",
        "Table 3",
    ]
    claims = score_claims(StoredRun(tmp_path), prostate).set_index("claim")["source"]
    assert claims["BayesKnock selects lcavol and lweight"] == "Table 4"
    assert set(claims.filter(like="Newton")) == {"Section 3.3"}


def test_a_gain_under_censoring_is_not_called_a_loss(prostate):
    def level(study, method):
        return 0.5 if study.scenario != "aft" else 0.6 if method == "nonlocal" else 0.3

    claims = score_claims(Made(level), prostate).set_index("claim")["evidence"]
    assert claims["Censoring harms BayesKnock less than it harms the non-local prior"] == (
        "Censoring lowers the MCC of BayesKnock by 0.200 and raises the MCC of the non-local prior "
        "by 0.100, so the claim fails."
    )
