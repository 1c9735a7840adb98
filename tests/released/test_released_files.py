"""What users stored with a release opens whole, and answers as it did."""

import shutil

import pytest

import bkfpaper as bkf
from bkfbook.performance.measurements import read_measurements
from bkfpaper.report import write_report
from tests.released import cases
from tests.released.fixtures import FIRST, HERE, RELEASES, SECOND, assert_plots, each, read

pytestmark = pytest.mark.filterwarnings("ignore::bkfpaper.ConvergenceWarning")


@each("saved")
def test_a_saved_fit_answers_the_same_and_saves_again(release, case, then, tmp_path):
    fit = bkf.load(HERE / release / f"{case}.bkf")
    cases.assert_same(cases.answers(fit), then, 1e-6)
    fit.save(tmp_path / "again.bkf")
    assert cases.answers(bkf.load(tmp_path / "again.bkf")) == cases.answers(fit)


@each("saved")
def test_a_saved_fit_plots(release, case, then):
    assert_plots(bkf.load(HERE / release / f"{case}.bkf"))


# Reports are slow, so these cover each family and each method rather than each pair.
@pytest.mark.parametrize(
    ("release", "case"),
    [
        (FIRST, "gaussian-latent"),
        (FIRST, "probit-latent"),
        (FIRST, "multinomial-averaged"),
        (FIRST, "aft-averaged"),
        (SECOND, "groups-averaged"),
        (SECOND, "holes-latent"),
    ],
)
@pytest.mark.usefixtures("unsaved_figures")
def test_a_saved_fit_makes_a_report(release, case, tmp_path):
    write_report(bkf.load(HERE / release / f"{case}.bkf"), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(f">{name}<" in page for name in read(release, "saved")[case]["names"])


@pytest.mark.parametrize("release", RELEASES)
def test_a_study_gives_its_stored_rows(release, tmp_path):
    for path in (HERE / release).glob("*.jsonl"):
        shutil.copy(path, tmp_path)
    study = bkf.study.Study("scenario1", n=60, draws=20, warmup=3)
    rows = bkf.study.run(study, ["latent", "lasso"], 2, folder=tmp_path, n_jobs=1, progress=False)
    # The rows hold their timings, so rows that were computed afresh would differ.
    cases.assert_same(cases.plain(rows), read(release, "study"), 1e-9)


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("kind", ["performance", "benchmarks"])
def test_measurements_open_whole(release, kind):
    path = HERE / release / f"{kind}.json"
    stored = read(release, kind)
    assert stored.pop("version") == 1
    cases.assert_same(read_measurements(path, kind), stored, 0)
