"""The plots of a fit. Each returns its matplotlib figure and leaves ``rcParams`` alone.

``fit.py`` plots the selection, the statistics W and the chains; ``sets.py`` the selected sets;
``network.py`` the graph; and ``audit.py`` an audit. They share the helpers in ``_canvas.py``
(labels and legends), ``_fonts.py`` (fonts for other scripts) and ``_layout.py`` (the positions of
nodes).
"""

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
