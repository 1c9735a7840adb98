"""Stored, quick and fresh results: what each computes, writes and says."""

from pathlib import Path

import pytest
from joblib import parallel_config

from bkfbook.notebook import results
from bkfbook.notebook.results import Results
from bkfpaper.study import METHODS, Method, Study, StudyError, run, store

STUDY = Study("scenario1", n=10)
STORED = Path("data", "results")


class Spy:
    """A method that marks its rows with an edition, lists its calls and can be made to stop."""

    def __init__(self):
        self.edition, self.calls, self.stops = 1, [], {}

    def __call__(self, replicate):
        if replicate.index in self.stops:
            raise self.stops.pop(replicate.index)
        self.calls.append(replicate.index)
        return [0], {"edition": self.edition}


@pytest.fixture(autouse=True)
def spy(tmp_path, monkeypatch):
    """The working folder is a book with four replicates of edition 1; new rows are edition 2."""
    monkeypatch.chdir(tmp_path)
    spy = Spy()
    for name in ("spy", "other"):
        monkeypatch.setitem(METHODS, name, Method(name, spy, probe=False))
    with parallel_config("sequential"):
        run(STUDY, ["spy", "other"], 4, folder=STORED, progress=False)
        spy.edition, spy.calls = 2, []
        yield spy


def editions(source, replicates=4, study=STUDY):
    return source.rows(study, ["spy"], replicates)["edition"].tolist()


def files(folder=STORED):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_rows_read_without_the_check_say_so(monkeypatch):
    def refuse(*_):
        raise ValueError("out of date")

    monkeypatch.setattr(results, "require_current", refuse)
    source = Results(check=False)
    assert editions(source) == [1] * 4 and "did not check" in source.note()
    with pytest.raises(ValueError, match="out of date"):
        editions(Results())


def test_stored_rows_are_read_and_nothing_is_written(spy):
    before, source = files(Path()), Results()
    assert editions(source) == [1] * 4 and editions(source, 3) == [1] * 3
    assert "3 to 4 replicates of each study, read from the stored" in source.note()
    assert not spy.calls and files(Path()) == before


def test_missing_rows_are_computed_once_and_kept_out_of_the_data(spy):
    before, source = files(), Results()
    assert editions(source, 6) == editions(Results(), 6) == [1, 1, 1, 1, 2, 2]
    assert "partly computed" in source.note() and "too few to judge" in source.note()
    assert spy.calls == [4, 5] and files() == before


@pytest.mark.parametrize("fresh", [False, True])
def test_other_settings_are_computed_and_kept_out_of_the_data(spy, fresh):
    before, source, other = files(), Results(fresh=fresh), STUDY.replace(q=0.2)
    assert editions(source, 2, other) == editions(Results(), 2, other) == [2, 2]
    assert "all computed" in source.note()
    assert spy.calls == [0, 1] and files() == before


@pytest.mark.parametrize("fresh", [False, True])
def test_quick_neither_reads_nor_writes(fresh):
    (STORED / STUDY.file_name).write_text("Reading this would fail.")
    before, source = files(Path()), Results(quick=True, fresh=fresh)
    assert editions(source, 100) == [2, 2]
    assert "**Quick run:** 2 replicates" in source.note()
    assert files(Path()) == before


def test_fresh_replaces_the_rows_it_computes_and_no_others(spy):
    for _ in range(2):
        source = Results(fresh=True)
        assert editions(source, 3) == [2, 2, 2]
    assert spy.calls == [0, 1, 2] * 2 and "all computed" in source.note()
    assert editions(Results()) == [2, 2, 2, 1]
    assert len(store.read_rows(STORED, STUDY)) == 8


@pytest.mark.parametrize(
    ("stop", "raised"), [(KeyboardInterrupt, KeyboardInterrupt), (MemoryError, StudyError)]
)
def test_an_unfinished_fresh_run_loses_nothing_and_resumes(spy, stop, raised):
    before, spy.stops = files(), {2: stop}
    with pytest.raises(raised):
        editions(Results(fresh=True))
    assert files() == before and editions(Results()) == [1] * 4
    assert editions(Results(fresh=True)) == editions(Results()) == [2] * 4
    assert sorted(spy.calls) == [0, 1, 2, 3]


def test_within_a_build_a_fresh_study_is_computed_once(spy, monkeypatch):
    monkeypatch.setenv("BKFPAPER_BUILD", "all")
    for _ in range(2):  # a second page, or the same one after a restart
        assert editions(Results(fresh=True)) == [2] * 4
    assert spy.calls == [0, 1, 2, 3] and editions(Results()) == [2] * 4
    assert len(list(Path().glob(f"_build/results/*/fresh/all/{STUDY.file_name}"))) == 1


def test_work_in_progress_does_not_outlive_a_change_of_code(spy, monkeypatch):
    spy.stops = {2: KeyboardInterrupt}
    with pytest.raises(KeyboardInterrupt):
        editions(Results(fresh=True))
    spy.edition = 3
    monkeypatch.setattr(results, "_code_digest", lambda: "changed")
    assert editions(Results(fresh=True)) == [3] * 4


def test_mistakes_are_explained():
    with pytest.raises(ValueError, match="replicates must be"):
        editions(Results(quick=True), "many")
    with pytest.raises(ValueError, match="Call rows before note"):
        Results().note()
