"""What the tests share. Each release has a folder of fixtures, named after its commit."""

import json
from pathlib import Path

import pytest
from matplotlib import pyplot as plt

HERE = Path(__file__).parent
FIRST, SECOND = RELEASES = ("882d80e", "38a5c87")


def read(release, name):
    return json.loads((HERE / release / f"{name}.json").read_text("utf-8"))


def each(name, releases=RELEASES):
    """Run a test on each entry of a fixture, as `release`, its key `case` and its value `then`."""
    entries = [
        pytest.param(release, case, then, id=f"{release}-{case}")
        for release in releases
        for case, then in read(release, name).items()
    ]
    return pytest.mark.parametrize(("release", "case", "then"), entries)


def assert_plots(fit):
    plots = [fit.plot_selection, fit.plot_statistics, fit.plot_graph, fit.plot_trace]
    plots += [fit.calibration.plot] if fit.calibration else []
    plots += [fit.plot_sets] if fit.settings.groups else []
    for plot in plots:
        figure = plot()
        assert any(axes.has_data() for axes in figure.axes)
        plt.close(figure)
