import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bkfpaper as bkf
from bkfpaper.output.plots import _fonts

pytestmark = pytest.mark.filterwarnings("ignore::bkfpaper.ConvergenceWarning")
PLOTS = ["plot_selection", "plot_statistics", "plot_trace", "plot_graph"]


def fit_named(name):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(60, 3)), columns=["age", name, "dose"])
    return bkf.fit(X, X[name] + rng.normal(size=60), warmup=50, draws=100, seed=0)


# Matplotlib's own STIX fonts have the first name's letter, so it is tried on every machine.
@pytest.mark.parametrize("name", ["𝐀", "年龄", "がんの体積"])
@pytest.mark.filterwarnings("error:Glyph", "error:No installed font")
def test_names_are_drawn_in_a_font_that_has_them(name):
    families, lacking = _fonts.fallbacks(name)
    if lacking:
        pytest.skip("No installed font has these characters.")
    assert families
    fit, before = fit_named(name), list(plt.rcParams["font.family"])
    for plot in PLOTS:
        figure = getattr(fit, plot)()
        figure.savefig(io.BytesIO())
        plt.close(figure)
    assert plt.rcParams["font.family"] == before


def test_names_that_no_font_has_are_numbered_with_a_hint(monkeypatch):
    monkeypatch.setattr(_fonts, "_installed", dict)
    fit = fit_named("年龄")
    with pytest.warns(UserWarning, match="'年龄' is 'variable 2'. Install a font"):
        figure = fit.plot_statistics()
    assert {"age", "variable 2"} <= {text.get_text() for text in figure.findobj(plt.Text)}
    plt.close(figure)
