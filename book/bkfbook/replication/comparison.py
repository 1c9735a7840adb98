"""Headings and phrases that the book's tables and sentences share."""

from collections.abc import Iterable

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
