"""A change to a scenario or a method is noticed, rounding is not, and the command mends it."""

import dataclasses
import itertools
import shlex
import sys
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from bkfbook.notebook.results import Results
from bkfbook.replication.scorecard import StoredRun
from bkfpaper.cli import main
from bkfpaper.study import METHODS, SCENARIOS, Method, Study, run, store
from bkfpaper.study.store import fingerprint
from bkfpaper.study.store.freshness import StoredRowsWarning, recompute_command

STUDY = Study("scenario1", n=40, draws=20, warmup=5)
FOLDER = Path("data", "results")
PATH = FOLDER / STUDY.file_name


def marginal(cut):
    def select(replicate):
        scores = replicate.once("scores", lambda X, y, seed: np.abs(y @ X) / len(y))
        return np.flatnonzero(scores > cut), {"margin": scores.max() - cut}

    return Method("Marginal", select)


def stored_run(methods=("one", "two"), replicates=3):
    return run(STUDY, methods, replicates, folder=FOLDER, n_jobs=1, progress=False)


def strip_fingerprints():
    rows = store.read_rows(FOLDER, STUDY).values()
    store.add_rows(FOLDER, STUDY, [{k: r[k] for k in r if k != "fingerprint"} for r in rows])


@pytest.fixture(autouse=True)
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("one", "two"):
        monkeypatch.setitem(METHODS, name, marginal(0.5))
    stored_run()
    yield
    fingerprint.forget()


def scale_effects(monkeypatch, factor):
    old = SCENARIOS["scenario1"]
    new = dataclasses.replace(old, coefficients=lambda rng: factor * old.coefficients(rng))
    monkeypatch.setitem(SCENARIOS, "scenario1", new)


def test_pages_refuse_the_rows_of_a_changed_scenario(monkeypatch):
    scale_effects(monkeypatch, 1 + 1e-9)
    assert len(Results().rows(STUDY, ["one"], 3)) == 3
    scale_effects(monkeypatch, 1.01)
    with pytest.raises(ValueError, match="data have changed"):
        Results().rows(STUDY, ["one"], 3)
    with pytest.raises(ValueError, match="data have changed"):
        StoredRun().values(STUDY, "one", "tpr")


def test_the_command_in_the_message_recomputes_just_the_changed_rows(monkeypatch, capsys):
    before = store.read_rows(FOLDER, STUDY)
    monkeypatch.setitem(METHODS, "one", marginal(0.51))
    assert main(["studies"]) == 1
    with pytest.raises(ValueError, match=r"3 rows of one \(the method has changed") as caught:
        Results().rows(STUDY, ["one", "two"], 3)
    command = shlex.split(str(caught.value).partition("run: bkfpaper ")[2])
    assert main([*command, "--jobs", "1"]) == main(["studies", "--check"]) == 0
    after = store.read_rows(FOLDER, STUDY)
    assert [key for key in after if after[key] != before[key]] == [(i, "one") for i in range(3)]
    assert "6 rows are current, 0 stale" in capsys.readouterr().out


def test_a_run_replaces_stale_rows_and_the_rest_are_still_known_to_be_stale(monkeypatch, capsys):
    old = stored_run("one", 2)["margin"]
    monkeypatch.setitem(METHODS, "one", marginal(0.6))
    with pytest.warns(StoredRowsWarning, match="being replaced"):
        assert stored_run("one", 2)["margin"].tolist() == pytest.approx(old - 0.1, abs=1e-4)
    assert main(["studies", "--recompute", "--jobs", "1"]) == 0
    assert "Recomputed 1 rows" in capsys.readouterr().out
    assert main(["studies", "--recompute", "--all", "--jobs", "1"]) == 0
    assert "Recomputed 6 rows" in capsys.readouterr().out


def test_rows_without_fingerprints_are_used_and_adopted_only_if_reproduced(monkeypatch, capsys):
    stamped = PATH.read_bytes()
    strip_fingerprints()
    with pytest.warns(StoredRowsWarning, match="unverified"):
        stored_run()
    results = Results()
    assert len(results.rows(STUDY, ["one"], 3)) == 3 and "unverified" in results.note()
    with monkeypatch.context() as patch:
        patch.setitem(METHODS, "one", marginal(0.6))
        assert main(["studies", "--adopt"]) == 2
    assert main(["studies"]) == 0 and "6 unverified" in capsys.readouterr().out
    assert main(["studies", "--adopt"]) == 0 and PATH.read_bytes() == stamped


def test_an_unseeded_method_still_resumes(monkeypatch):
    count = itertools.count()
    monkeypatch.setitem(METHODS, "odd", Method("", lambda replicate: ([], {"x": next(count)})))
    with warnings.catch_warnings(action="error", category=StoredRowsWarning):
        assert stored_run("odd")["x"].tolist() == stored_run("odd")["x"].tolist()


@cache
def unchanged_fingerprint(study, method):
    return fingerprint.of_method(study, method)


@pytest.mark.parametrize(
    ("method", "constant"),
    [
        ("latent", "KEPT_SWEEPS"),
        ("latent", "DISCARDED_SWEEPS"),
        ("latent_shared", "KEPT_SWEEPS"),
        ("calibrated", "AUDIT_LAYERS"),
        ("calibrated", "CALIBRATION_SIMULATIONS"),
    ],
)
def test_a_changed_constant_of_a_sampler_is_noticed(monkeypatch, method, constant):
    study = Study("scenario1", preset="default")
    before = unchanged_fingerprint(study, method)
    for name, module in list(sys.modules.items()):
        if name.startswith("bkfpaper.") and constant in vars(module):
            monkeypatch.setattr(module, constant, vars(module)[constant] // 2)
    fingerprint.forget()
    after = fingerprint.of_method(study, method)
    assert after is not None and not fingerprint.agree(before, after)


def test_a_slightly_different_slab_is_noticed():
    wider = STUDY.replace(prior={"h": 1.02})
    pair = (fingerprint.of_method(study, "latent") for study in (STUDY, wider))
    assert not fingerprint.agree(*pair)


def test_a_probe_does_not_depend_on_those_before_it():
    names = ["latent", "joint", "averaged", "averaged_e"]
    forwards = [fingerprint.of_method(STUDY, name) for name in names]
    fingerprint.forget()
    backwards = [fingerprint.of_method(Study("scenario3", n=40), name) for name in names[::-1]]
    assert all(forwards) and forwards == backwards[::-1]


@pytest.mark.parametrize("words", [["nowhere"], ["--method", "laso"], ["--all"], ["--no-sample"]])
def test_mistakes_change_nothing(words):
    before = PATH.read_bytes()
    assert main(["studies", *words]) == 2 and PATH.read_bytes() == before


@pytest.mark.parametrize(("platform", "quote"), [("win32", '"'), ("linux", "'")])
def test_the_command_is_quoted_for_the_systems_shell(monkeypatch, platform, quote):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        command = recompute_command([Path("my rows.jsonl")], [(0, "one")])
    assert command == f"bkfpaper studies --recompute {quote}my rows.jsonl{quote} --method one"
