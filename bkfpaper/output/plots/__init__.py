"""The plots of a fit. Each returns its matplotlib figure and leaves ``rcParams`` alone."""

from bkfpaper.output.plots.fit import plot_selection, plot_statistics, plot_trace
from bkfpaper.output.plots.network import draw_graph, plot_graph
from bkfpaper.output.plots.sets import plot_sets

__all__ = [
    "draw_graph",
    "plot_graph",
    "plot_selection",
    "plot_sets",
    "plot_statistics",
    "plot_trace",
]
