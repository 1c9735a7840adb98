"""The plots, checked on their artists' data."""

import io
import itertools
import os
import subprocess
import sys
from types import SimpleNamespace

import matplotlib as mpl
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_hex
from scipy.spatial.distance import pdist

import bkfpaper as bkf
from bkfpaper.output import style
from bkfpaper.output.plots import (
    draw_graph,
    plot_graph,
    plot_selection,
    plot_statistics,
    plot_trace,
)
from bkfpaper.output.plots._layout import layout

PLOTS = [plot_selection, plot_statistics, plot_graph, plot_trace]


class KnownFit:
    """A posterior with chosen probabilities, so that every artist has a known right place."""

    calibration = None

    def __init__(self, original, knockoff=0.0, *, names=None, precision=None, chains=2):
        p, rng = len(original), np.random.default_rng(0)
        self.names = list(range(p)) if names is None else list(names)
        self.original, self.knockoff = np.array(original), np.broadcast_to(knockoff, p)
        omega = np.eye(p) if precision is None else np.array(precision)
        self.precision = pd.DataFrame(omega, self.names, self.names)
        self.median_graph = (self.precision != 0) & ~np.eye(p, dtype=bool)
        u = (np.arange(200)[:, None] + 0.5) / 200
        self.w = rng.uniform(1, 2, (200, p)) * ((u < self.original) * 1 - (u > 1 - self.knockoff))
        self.draws = SimpleNamespace(
            sigma2=rng.gamma(2, size=(chains, 30)),
            size=rng.integers(p + 1, size=(chains, 30)),
            edges=np.full((chains, 30), self.median_graph.to_numpy().sum() // 2),
            bound=rng.random((chains, 30, p)),
        )

    def disagreements(self):
        return {}

    def summary(self, q, statistic=None):
        bound = pd.Series(1 - self.original + self.knockoff)
        bfdr = bound.sort_values(kind="stable").expanding().mean()
        columns = {"p_original": self.original, "bound": bound, "bound_mcse": 0.01, "bfdr": bfdr}
        return pd.DataFrame(columns).assign(selected=bfdr <= q).set_axis(self.names)

    def cut(self, q):
        return q

    def statistics(self, statistic=None):
        return pd.DataFrame(self.w, columns=self.names)


@pytest.fixture(autouse=True)
def close_figures():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture
def fit():
    """Bounds of 0.8, 0, 1.2 and 0.15; partial correlations of 0.5 (a, b) and -0.2 (b, c)."""
    precision = [[4, -1, 0, 0], [-1, 1, 0.2, 0], [0, 0.2, 1, 0], [0, 0, 0, 1]]
    return KnownFit([0.3, 1, 0.1, 0.9], [0.1, 0, 0.3, 0.05], names="abcd", precision=precision)


def line(ax, label):
    (found,) = [each for each in ax.lines if each.get_label() == label]
    return found


def row_names(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def stars(count):
    return nx.to_numpy_array(nx.disjoint_union_all([nx.star_graph(5)] * count)) > 0


def test_selection_shows_sorted_bounds_errors_and_running_bfdr(fit):
    (ax,) = plot_selection(fit, doubled=True, truth=["b", "a"]).axes
    bounds = np.array([0, 0.15, 0.8, 1.2])
    assert row_names(ax) == list("bdac")
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(bounds)
    whiskers = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert whiskers == pytest.approx(bounds[:, None] + [-0.02, 0.02])
    assert line(ax, "Running BFDR").get_xdata() == pytest.approx([0, 0.075, 0.95 / 3, 2.15 / 4])
    assert line(ax, "2 P(W ≤ 0)").get_xdata() == pytest.approx([0, 0.2, 1.4, 1.8])
    assert list(line(ax, "Target q = 0.1").get_xdata()) == [0.1, 0.1]
    assert list(line(ax, "Truly active").get_ydata()) == [1, 3]
    assert ax.get_xlim()[1] > 1.8


@pytest.mark.parametrize("plot", [plot_selection, plot_statistics])
@pytest.mark.parametrize(("q", "count"), [(0.05, 1), (0.1, 2), (0.4, 3)])
def test_selected_rows_differ_in_weight_as_well_as_colour(fit, plot, q, count):
    ax = plot(fit, q).axes[0]
    expected = [True] * count + [False] * (4 - count)
    assert [label.get_fontweight() == "bold" for label in ax.get_yticklabels()] == expected
    assert [to_hex(each.get_facecolor()).upper() == style.SKY for each in ax.patches] == expected


def test_a_long_selection_plot_says_what_it_leaves_out():
    fit = KnownFit([1.0] * 3 + [0.1] * 237)
    (ax,) = plot_selection(fit, truth=[0, 239]).axes
    assert len(ax.patches) == 30
    assert "3 of 240 selected at q = 0.1; showing the leading 30" in ax.get_title("left")
    assert "1 of the 2 truly active not shown" in ax.get_title("left")
    (ax,) = plot_selection(fit, top=240).axes
    assert len(ax.patches) == 240
    assert len(row_names(ax)) < 20


def test_every_selected_variable_is_shown_by_default():
    (ax,) = plot_selection(KnownFit([1.0] * 34 + [0.0] * 20), q=0.01).axes
    assert len(ax.patches) == 39


def test_statistics_keep_the_point_mass_out_of_the_histograms(fit):
    left, right = plot_statistics(fit).axes
    steps = [patch.get_data() for patch in left.patches]
    areas = np.array([(step.baseline - step.values).sum() for step in steps])
    assert areas / areas[0] == pytest.approx([1, 0.95, 0.4, 0.4])
    below = (steps[3].baseline - steps[3].values)[steps[3].edges[1:] <= 0].sum()
    assert below / areas[0] == pytest.approx(0.3)
    shares = np.array([[bar.get_width() for bar in bars] for bars in right.containers])
    expected = [[0, 0.05, 0.1, 0.3], [0, 0.05, 0.6, 0.6], [1, 0.9, 0.3, 0.1]]
    assert shares == pytest.approx(np.array(expected))


def test_graph_shows_sign_strength_and_selection(fit):
    (ax,) = plot_graph(fit).axes
    edges, nodes = ax.collections
    at = np.asarray(nodes.get_offsets())
    assert np.array(edges.get_segments()) == pytest.approx(at[[[0, 1], [1, 2]]])
    assert [to_hex(c).upper() for c in edges.get_colors()] == [style.GREY, style.VERMILION]
    assert [dashes is None for _, dashes in edges.get_linestyles()] == [True, False]
    assert edges.get_linewidths()[0] > 2 * edges.get_linewidths()[1]
    assert [to_hex(c).upper() for c in nodes.get_facecolors()] == ["#FFFFFF", style.BLUE] * 2
    assert {t.get_text(): tuple(t.xy) for t in ax.texts} == dict(
        zip("abcd", map(tuple, at), strict=True)
    )
    key = [text.get_text() for text in ax.get_legend().get_texts()]
    assert key[2:] == ["Partial correlation −0.20", "Partial correlation +0.50"]


def test_a_large_graph_names_only_shaded_nodes_and_never_on_top_of_each_other():
    shade = np.r_[-5, np.ones(23), np.zeros(216)]
    figure = draw_graph(stars(40), shade=shade, names=[f"gene{j}" for j in range(240)])
    figure.canvas.draw()
    (ax,) = figure.axes
    assert len(ax.texts) >= 8
    assert {text.get_text() for text in ax.texts} <= {f"gene{j}" for j in range(24)}
    boxes = [text.get_window_extent() for text in ax.texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    lightness = ax.collections[1].get_facecolors()[:, :3].sum(axis=1)
    assert lightness[0] < lightness[1] < lightness[-1] == 3


@pytest.mark.parametrize("linked", [stars(40), np.zeros((240, 240), bool), ~np.eye(30, dtype=bool)])
def test_layout_is_compact_and_keeps_nodes_apart(linked):
    positions = layout(linked)
    width, height = np.ptp(positions, axis=0)
    assert 0.9 < width / height < 2.2
    assert pdist(positions).min() > 0.99
    assert width * height < 4 * len(linked)


def test_a_long_chain_is_coiled():
    positions = layout(nx.to_numpy_array(nx.path_graph(60)) > 0)
    assert np.ptp(positions, axis=0).max() < 20
    assert pdist(positions).min() > 0.7


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(2, 16), st.floats(0, 0.6), st.integers(0, 1000))
def test_layout_is_repeatable_and_components_never_overlap(p, density, seed):
    graph = nx.gnp_random_graph(p, density, seed=seed)
    linked = nx.to_numpy_array(graph) > 0
    positions = layout(linked)
    assert np.array_equal(positions, layout(linked))
    assert pdist(positions).min() > 0.05
    parts = [positions[list(part)] for part in nx.connected_components(graph)]
    for a, b in itertools.combinations(parts, 2):
        assert np.r_[a.min(axis=0) - b.max(axis=0), b.min(axis=0) - a.max(axis=0)].max() > 1


def test_trace_shows_each_chain_and_the_bounds_at_the_cut():
    fit = KnownFit([0.1, 1, 0.98, 0.9, 0.5, 0.2], names="abcdef", chains=3)
    axes, draws = plot_trace(fit).axes, fit.draws
    for ax, values in zip(axes[:3], [draws.sigma2, draws.size, draws.edges], strict=True):
        assert np.array_equal([each.get_ydata() for each in ax.lines], values)
    assert "constant" in axes[2].get_title("left")
    assert [ax.get_title("left")[:11] for ax in axes[3:]] == [f"Bound of {n}," for n in "cde"]
    assert axes[3].lines[1].get_ydata()[9] == pytest.approx(draws.bound[1, :10, 2].mean())
    assert line(axes[3], "Pooled").get_ydata()[0] == pytest.approx(draws.bound[:, :, 2].mean())
    chosen = plot_trace(fit, variables=["f"]).axes[3:]
    assert [ax.get_title("left") for ax in chosen] == ["Bound of f, running mean"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("plot", PLOTS)
def test_one_variable_one_chain_and_nothing_selected(plot):
    figure = plot(KnownFit([0.0], chains=1))
    figure.savefig(io.BytesIO(), dpi=40)
    assert all(np.isfinite(ax.viewLim.extents).all() for ax in figure.axes)
    if plot in (plot_selection, plot_statistics):
        assert figure.axes[0].get_title("left") == "None of 1 selected at q = 0.1"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("plot", PLOTS)
def test_names_are_short_plain_text_and_settings_are_left_alone(plot):
    names = [r"$\foo$", "x" * 50 + "1" + "x" * 50, "x" * 50 + "2" + "x" * 50]
    before = mpl.rcParams.copy()
    figure = plot(KnownFit([1, 0.5, 0.2], names=names))
    assert mpl.rcParams == before
    figure.savefig(io.BytesIO(), dpi=40)  # as mathematics, the first name would raise
    texts = {text.get_text() for text in figure.findobj(mpl.text.Text)}
    assert any(names[0] in text for text in texts)
    assert len([text for text in texts if "…" in text]) == 2
    assert max(map(len, texts)) < 60


@pytest.mark.parametrize("plot", [plot_selection, plot_graph])
def test_given_axes_are_used(fit, plot):
    figure, (used, spare) = plt.subplots(1, 2)
    assert plot(fit, ax=used) is figure
    assert used.has_data() and not spare.has_data()
    assert plt.get_fignums() == [figure.number]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: plot_selection(fit, top=0), "top must"),
        (lambda fit: plot_statistics(fit, top=2.5), "top must"),
        (lambda fit: plot_selection(fit, truth=["z"]), "'z' is not one"),
        (lambda fit: plot_selection(KnownFit([1, 0]), truth=[True, False]), "True is not one"),
        (lambda fit: plot_trace(fit, variables="z"), "'z' is not one"),
        (lambda fit: draw_graph(np.ones((2, 3))), "square"),
        (lambda fit: draw_graph([[0, 1], [0, 0]]), "symmetric"),
        (lambda fit: draw_graph(np.eye(2), shade=[1]), "shade must"),
        (lambda fit: draw_graph(np.eye(2), names=["a"]), "names must"),
    ],
)
def test_bad_arguments_are_named_and_leave_no_figure(fit, call, message):
    with pytest.raises(ValueError, match=message):
        call(fit)
    assert not plt.get_fignums()


def test_use_style_lasts():
    with mpl.rc_context():
        style.use_style()
        assert plt.plot([0, 1])[0].get_color() == style.BLUE


def test_a_notebook_shows_each_figure_once():
    pytest.importorskip("matplotlib_inline")
    script = """
from IPython.core.interactiveshell import InteractiveShell

shell, shown = InteractiveShell.instance(), []
shell.enable_gui = lambda gui=None: None
shell.display_pub.publish = lambda data, **_: shown.append("image/png" in data)
shell.displayhook.write_format_data = lambda data, _=None: shown.append("image/png" in data)
shell.displayhook.write_output_prompt = lambda: None
shell.run_cell("import matplotlib.pyplot as plt").raise_error()
shell.run_cell("from bkfpaper.output.plots import draw_graph").raise_error()
for cell in ("draw_graph([[0]])", "f = draw_graph([[0]])", "f", "lines = plt.plot([0])"):
    shown.clear()
    shell.run_cell(cell).raise_error()
    print(sum(shown))
"""
    backend = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | backend, capture_output=True, text=True
    )
    assert done.stdout.split() == ["1"] * 4, done.stderr


@pytest.fixture(scope="module")
def prostate():
    return bkf.fit(*bkf.load_prostate(), seed=0, progress=False)


def test_another_statistic_reaches_every_mark(prostate):
    def reverse(beta, beta_tilde):
        return abs(beta_tilde) - abs(beta)

    (ax,) = prostate.plot_selection(doubled=True, statistic=reverse).axes
    assert row_names(ax)[-1] == "lcavol"
    assert line(ax, "2 P(W ≤ 0)").get_xdata()[-1] == pytest.approx(2, abs=0.1)
    right = prostate.plot_statistics(statistic=reverse).axes[1]
    assert right.containers[0][-1].get_width() > 0.9


def test_a_real_fit_is_drawn_as_its_summary_says(prostate):
    fit = prostate
    table = fit.summary(0.2).sort_values("bound")
    (ax,) = fit.plot_selection(0.2).axes
    assert row_names(ax) == list(table.index)
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(list(table["bound"]))
    positive = fit.plot_statistics(0.2).axes[1].containers[2]
    assert [bar.get_width() for bar in positive] == pytest.approx(
        list(table["p_original"]), abs=0.05
    )
    edges = fit.plot_graph(0.2).axes[0].collections[0]
    assert len(edges.get_segments()) == np.triu(fit.median_graph, 1).sum()
    assert np.array_equal(fit.plot_trace().axes[0].lines[3].get_ydata(), fit.draws.sigma2[3])
