"""What users stored with the released commit opens whole, and answers as it did."""

import json
import shutil
from pathlib import Path

import pytest
from matplotlib import pyplot as plt

import bkfpaper as bkf
from bkfbook.performance.measurements import read_measurements
from bkfpaper.report import write_report
from tests.released import cases

pytestmark = pytest.mark.filterwarnings("ignore::bkfpaper.ConvergenceWarning")

FILES = Path(__file__).parent / "882d80e"
SAVED = json.loads((FILES / "saved.json").read_text())


@pytest.mark.parametrize("case", SAVED)
def test_a_saved_fit_answers_the_same_and_saves_again(case, tmp_path):
    fit = bkf.load(FILES / f"{case}.bkf")
    cases.assert_same(cases.answers(fit), SAVED[case], 1e-6)
    fit.save(tmp_path / "again.bkf")
    assert cases.answers(bkf.load(tmp_path / "again.bkf")) == cases.answers(fit)


@pytest.mark.parametrize("case", SAVED)
def test_a_saved_fit_plots(case):
    fit = bkf.load(FILES / f"{case}.bkf")
    plots = [fit.plot_selection, fit.plot_statistics, fit.plot_graph, fit.plot_trace]
    for plot in plots + ([fit.calibration.plot] if fit.calibration else []):
        figure = plot()
        assert any(axes.has_data() for axes in figure.axes)
        plt.close(figure)


# Reports are slow, so these cover each family and each method rather than each pair.
@pytest.mark.parametrize(
    "case", ["gaussian-latent", "probit-latent", "multinomial-averaged", "aft-averaged"]
)
def test_a_saved_fit_makes_a_report(case, tmp_path):
    write_report(bkf.load(FILES / f"{case}.bkf"), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(f">{name}<" in page for name in SAVED[case]["names"])


def test_a_study_gives_its_stored_rows(tmp_path):
    for path in FILES.glob("*.jsonl"):
        shutil.copy(path, tmp_path)
    study = bkf.study.Study("scenario1", n=60, draws=20, warmup=3)
    rows = bkf.study.run(study, ["latent", "lasso"], 2, folder=tmp_path, n_jobs=1, progress=False)
    # The rows hold their timings, so rows that were computed afresh would differ.
    cases.assert_same(cases.plain(rows), json.loads((FILES / "study.json").read_text()), 1e-9)


@pytest.mark.parametrize("kind", ["performance", "benchmarks"])
def test_measurements_open_whole(kind):
    path = FILES / f"{kind}.json"
    stored = json.loads(path.read_text())
    assert stored.pop("version") == 1
    cases.assert_same(read_measurements(path, kind), stored, 0)
