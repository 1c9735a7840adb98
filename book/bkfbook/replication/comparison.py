"""Headings and phrases that the book's tables and sentences share."""

from collections.abc import Iterable

import numpy as np

HEADINGS = {
    "fdr": "FDR",
    "tpr": "TPR",
    "mcc": "MCC",
    "f1": "F1",
    "frobenius": "Frobenius loss",
    "graph_f1": "Graph F1",
    "false_edges": "False edges",
    "geweke_mean": "Mean Geweke $z$",
}


def in_prose(items: Iterable[object], empty: str = "nothing") -> str:
    """``a, b and c``."""
    *rest, last = [str(item) for item in items] or [empty]
    return f"{', '.join(rest)} and {last}" if rest else last


def with_error(mean: float, error: float) -> str:
    """``0.047(.007)``, with any error in small type. An undefined mean is a dash."""
    if np.isnan(mean):
        return "–"
    text = f"{mean:z.3f}".replace("-", "−")
    small = f"{error:.3f}".removeprefix("0")
    return text if np.isnan(error) else f"{text}<sub>({small})</sub>"
