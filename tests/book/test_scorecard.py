"""The scorecard's rules, and its assembly from a made-up stored run."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bkfbook.folder import book_folder
from bkfbook.replication.claim_scores import rows_by_variant, score_claims
from bkfbook.replication.claims import distance_from_majority
from bkfbook.replication.comparison import HEADINGS
from bkfbook.replication.manuscript import reported
from bkfbook.replication.prostate import prostate_selections
from bkfbook.replication.readings import AS_PRINTED, PRINTED_SAMPLER, VARIANTS, Reading, readings_of
from bkfbook.replication.runs import RUNS
from bkfbook.replication.scorecard import StoredRun, prostate_runs, score_numbers
from bkfbook.replication.verdicts import (
    DEPENDS,
    NAMED,
    NOT_SCORED,
    REPRODUCED,
    UNDECIDABLE,
    UNEXPLAINED,
    account_for,
    judge_claim,
    judge_number,
    overall_claim,
)
from bkfpaper.study import Study, store, summarise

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


class Made(StoredRun):
    """A stored run in which each mean is `level(study, method, metric)`, and None is not stored."""

    def __init__(self, level):
        super().__init__()
        self.level = level

    def _stored(self, study, method):
        if self.level(study, method, "fdr") is None:
            return {}
        metrics = ["fdr", "tpr", "mcc", "f1", "frobenius", "graph_f1", "geweke_mean"]
        return {
            (i, method): {"replicate": i, "selected": [0, 1][: 1 + i % 2]}
            | {name: self.level(study, method, name) + (i - 1) / 1000 for name in metrics}
            for i in range(3)
        }


def only(scenario, rows):
    """A run with just these methods in one scenario, each with its FDR, TPR, MCC and F1."""

    def level(study, method, metric):
        if study.file_name == Study(scenario).file_name and method in rows:
            return dict(zip(["fdr", "tpr", "mcc", "f1"], rows[method], strict=True)).get(metric, 0)
        return None

    return Made(level)


def test_a_complete_run_scores_all_but_what_describes_our_own_sampler(prostate):
    run = Made(
        lambda study, method, metric: (
            0.2 if method in VARIANTS or "_bfdr" in method or method.startswith("latent") else None
        )
    )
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


def test_a_short_run_gets_no_more_room_than_a_full_one():
    values = [0.3, 0.5] * 2
    assert judge_number(values, 0.5, 100)["verdict"] == "agrees"
    short = judge_number(values, 0.5, 100, full=100)
    assert short["verdict"] == "differs"
    assert short["error"] == pytest.approx(np.std(values, ddof=1) * math.sqrt(2 / 100))


@pytest.mark.parametrize(
    ("ours", "other", "gives_row", "omitted", "account"),
    [
        (0.47, 0.9, False, "", REPRODUCED),
        (0.2, 0.47, True, "", NAMED),
        (0.2, 0.47, False, "", UNEXPLAINED),  # One number alone could match by chance.
        (0.2, 0.47, False, "the prior", UNEXPLAINED),  # It stops short of the manuscript's value.
        (0.2, 0.9, False, "the prior", UNDECIDABLE),
        (0.2, 0.9, True, "", UNEXPLAINED),  # The manuscript does not omit what changed.
        (0.4, 0.1, False, "the prior", UNEXPLAINED),  # It moves far, but the wrong way.
        (0.2, math.nan, True, "the prior", UNEXPLAINED),
        (math.nan, 0.5, True, "the prior", NOT_SCORED),
    ],
)
def test_the_account_of_a_number(ours, other, gives_row, omitted, account):
    first, second = (judge_number([x, x], 0.5, 100) for x in (ours, other))
    found = account_for(
        [first, second | {"reading": "R", "gives_row": gives_row, "omitted": omitted}]
    )
    assert found["account"] == account
    assert found["reading"] == ("R" if account in (NAMED, UNDECIDABLE) else "")
    assert found["detail"] == (omitted if account == UNDECIDABLE else "")


@pytest.mark.parametrize(
    ("other", "accounts", "claim"),
    [
        ((0.177, 0.664, 0.711, 0.1), [NAMED, NAMED, NAMED, UNEXPLAINED], NAMED),
        (
            (0.17, 0.5, 0.711, 0.9),
            [UNEXPLAINED, UNEXPLAINED, UNDECIDABLE, UNDECIDABLE],
            UNDECIDABLE,
        ),
        ((0.03, 0.5, 0.1, 0.1), [UNEXPLAINED] * 4, UNEXPLAINED),
    ],
)
def test_a_reading_explains_only_if_it_gives_the_fdr_and_tpr(prostate, other, accounts, claim):
    run = only("scenario3", {"joint": (0.02, 0.4, 0.5, 0.5), "printed_joint": other})
    numbers = score_numbers(run).query("scenario == 'scenario3' and method == 'joint'")
    assert numbers["account"].tolist() == accounts
    assert numbers["overall"].tolist() == [
        "differs" if a == UNEXPLAINED else DEPENDS for a in accounts
    ]
    claims = score_claims(run, prostate).set_index(["part", "claim"])
    row = claims.loc["Scenario 3", "The Joint model's FDR is over q"]
    assert (row["verdict"], row["account"]) == ("fails", claim)
    assert ("With the printed step, the FDR" in row["evidence"]) == (claim != UNEXPLAINED)


def test_a_claim_that_holds_names_the_readings_that_oppose_it(prostate):
    run = only("scenario3", {"latent": (0.03, 0.5, 0.5, 0.5), "printed": (0.4, 0.5, 0.5, 0.5)})
    claims = score_claims(run, prostate).set_index(["part", "claim"])
    row = claims.loc["Scenario 3", "BayesKnock's FDR is under q"]
    assert (row["account"], row["fails_with"]) == (REPRODUCED, "the printed sampler")


def test_results_are_counted_once_for_each_setting_and_variant(prostate):
    run = only("scenario3", {"lasso": (0.101, 0.795, 0, 0), "r_lasso": (0.101, 0.6, 0, 0)})
    counts = rows_by_variant(run, prostate).set_index(["setting", "variant"])[["given", "run"]]
    given, ran = counts.loc["our settings", "lasso"]
    assert ran == 2  # Scenario 3 and the prostate data
    assert counts.loc["the printed v₁", "lasso"].tolist() == [given, 2]
    assert counts.loc["noise of sd 0.51", "lasso"].tolist() == [given - 1, 1]
    assert counts.loc["our settings", "r_lasso"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("reading", "study", "method", "stored", "variant"),
    [
        (AS_PRINTED, Study("aft"), "latent", Study("aft", prior={"v1": 0.01}), "printed"),
        (AS_PRINTED, Study("aft"), "nonlocal", Study("aft"), "nonlocal"),
        (PRINTED_SAMPLER, Study("aft"), "joint", Study("aft"), "printed_joint"),
        (
            Reading("noise of sd 0.51", ("printed_spike_slab",)),
            Study("aft"),
            "spike_slab_bfdr",
            Study("aft_sd"),
            "printed_spike_slab_bfdr",
        ),
        (
            Reading("each edge counted once"),
            Study("scenario2", prior={"b": 2.5}),
            "latent",
            Study("scenario2", prior={"b": 1.25}),
            "latent",
        ),
        (
            Reading("the printed v₁"),
            Study("scenario2", prior={"v1": 25}),
            "latent",
            Study("scenario2", prior={"v1": 25}),
            "latent",
        ),
    ],
)
def test_a_reading_names_the_rows_that_stand_for_a_result(reading, study, method, stored, variant):
    assert reading.study(study, method).file_name == stored.file_name
    assert reading.method(method) == variant


def test_every_run_is_reported_as_a_reading():
    studies = [Study(name) for name in ("scenario1", "scenario2", "scenario3", "aft")]
    studies += [Study("scenario2", prior={key: x}) for key, x in reported("sensitivity").index]
    reached = {
        (reading.study(study, method).file_name, reading.method(method))
        for method in (*VARIANTS, "spike_slab_bfdr")
        for reading in readings_of([method])
        for study in studies
    }
    ran = {(run.study.file_name, method) for run in RUNS for method in run.methods}
    assert {method for _, method in ran - reached} == {"printed_every_graph"}


def test_a_reading_takes_its_variants_rows_for_the_manuscripts_method():
    run = only("aft", {"latent": (0.1,) * 4, "printed": (0.4,) * 4, "nonlocal": (0.2,) * 4})
    for method, fdr in (("latent", 0.4), ("nonlocal", 0.2)):
        assert run.column(Study("aft"), method, "fdr", PRINTED_SAMPLER).mean() == pytest.approx(fdr)


def test_a_statistic_that_misses_negative_effects_is_no_test(prostate):
    def level(study, method, metric):
        return {"latent": 0.9, "latent_squares": 0.9, "latent_dead_zone": 0.88}.get(
            method, 0.5 if method == "latent_signed" else None
        )

    claims = score_claims(Made(level), prostate).set_index("claim")
    assert claims.loc["The selection is not sensitive to the choice of W", "overall"] == "holds"


def test_to_beat_knockoffs_is_to_be_as_good(prostate):
    for tpr, verdict in ((0.9, "holds"), (0.1, "fails")):
        run = only("scenario3", {"latent": (tpr,) * 4, "knockoff_exact": (0.5,) * 4})
        claims = score_claims(run, prostate).set_index("claim")
        assert claims.loc["BayesKnock's TPR is as good as that of knockoff+", "overall"] == verdict


def test_the_printed_v1_gives_the_manuscripts_prostate_selection(tmp_path, prostate):
    claims = score_claims(StoredRun(tmp_path), prostate).set_index("claim")
    row = claims.loc["BayesKnock selects lcavol and lweight"]
    assert (row["account"], row["reading"]) == (NAMED, "the printed v₁")
    table = prostate_selections(Reading("the printed v₁"))
    assert table["BayesKnock"].tolist() == list(reported("prostate_selection")["BayesKnock"] == 1)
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
    def level(study, method, metric):
        if method not in VARIANTS:
            return None
        return 0.5 if study.scenario != "aft" else 0.6 if method == "nonlocal" else 0.3

    claims = score_claims(Made(level), prostate).set_index("claim")["evidence"]
    assert claims["Censoring harms BayesKnock less than it harms the non-local prior"] == (
        "Censoring lowers the MCC of BayesKnock by 0.200 and raises the MCC of the non-local prior "
        "by 0.100, so the claim fails."
    )


def test_the_stored_rows_bear_out_what_the_pages_type():
    run = StoredRun()
    for name in ("scenario1", "scenario2", "scenario3", "aft"):
        assert judge_claim(run.column(Study(name), "latent", "fdr"), 0.1)["verdict"] == "holds"

    hubs = Study("hubs", known_precision=True, crossing=True)
    known, stuck = (run.rows(one, "latent_chains") for one in (hubs, hubs.replace(crossing=None)))
    estimated = run.rows(Study("hubs", transform="auto", chains=4, responses=5), "latent_shared")
    mean, error = summarise(estimated, ["fdr"]).iloc[0]["fdr"][["mean", "se"]]
    page = (book_folder() / "notebooks" / "departures.py").read_text("utf-8").replace("\n# ", " ")
    assert f"{mean:.2f} ± {error:.2f} with $\\Omega$ estimated" in page
    assert f"{known['fdr'].mean():.2f} with $\\Omega$ known" in page
    assert f"reports {reported('selection')['mean']['scenario3', 'latent', 'fdr']}." in page
    assert known["tpr"].max() == estimated["tpr"].max() == 0
    assert known["gap"].mean() < stuck["gap"].mean()

    truth = hubs.data()
    null_leaves = (truth.precision[truth.beta != 0] != 0).any(axis=0) & (truth.beta == 0)
    assert null_leaves[known["selected"].sum()].mean() > 0.5


def test_the_front_page_the_readme_and_the_scorecard_give_the_stored_account(prostate):
    root = Path(__file__).parents[2]
    numbers = score_numbers(StoredRun(root / "data" / "results"), prostate)
    named = "reproduced under a named reading"
    count = numbers["account"].value_counts().drop(NOT_SCORED)
    front, readme = (
        " ".join((root / name).read_text("utf-8").split())
        for name in ("book/index.md", "README.md")
    )
    phrase = (
        f"{count.sum()} numbers, we reproduce {count['reproduced']} with our settings "
        f"and {count[named]} more"
    )
    assert phrase in front and phrase in readme
    assert f"For {count['not decidable']} we would need" in front
    assert f"and {count['unexplained']} are unexplained" in front

    def usual(column, query):
        return numbers.query(query)[column].value_counts(normalize=True).head(1).to_dict()

    assert usual("method", "account == 'unexplained'")["spike_slab"] > 0.5
    assert usual("reading", "account == 'not decidable'")["offset 0"] > 0.5
    readings = numbers[numbers["account"] == named].groupby(["scenario", "method"])["reading"]
    for row, reading in {
        ("scenario3", "lasso"): "noise of sd 0.51",
        ("scenario3", "nonlocal"): "noise of sd 0.51",
        ("scenario3", "joint"): "the printed step",
        ("aft", "latent"): "the printed v₁",
    }.items():
        assert set(readings.get_group(row)) == {reading}
