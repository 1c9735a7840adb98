"""Positions for a graph's nodes: each component laid out by itself, then packed in rows."""

import networkx as nx
import numpy as np
from scipy.spatial import KDTree

_GAP = 1.3  # between components, in units of the usual distance between nearest nodes
_ASPECT = 1.45  # the width over the height that packing aims for


def layout(linked: np.ndarray) -> np.ndarray:
    """Positions, p by 2, for a symmetric Boolean adjacency matrix. The same every time.

    Components run from the largest, in reading order, and isolated nodes fill the last rows.
    Neighbouring nodes are about one unit apart.
    """
    graph = nx.from_numpy_array(linked)
    parts = sorted(map(sorted, nx.connected_components(graph)), key=lambda c: (-len(c), c[0]))
    shapes = [_component(linked[np.ix_(part, part)]) for part in parts]
    boxes = np.array([np.ptp(shape, axis=0) + _GAP for shape in shapes])
    width = max(boxes[:, 0].max(), np.sqrt(_ASPECT * boxes.prod(axis=1).sum()))
    if len(linked) <= 10:
        width = max(width, 5 * _GAP)

    rows: list[list[int]] = [[]]
    for k in range(len(parts)):
        full = boxes[rows[-1], 0].sum() + boxes[k, 0] / 2 > width
        first_isolated = k > 0 and len(parts[k]) == 1 < len(parts[k - 1])
        if full or first_isolated:
            rows.append([])
        rows[-1].append(k)

    positions = np.empty((len(linked), 2))
    top = 0.0
    for row in rows:
        left, height = -boxes[row, 0].sum() / 2, boxes[row, 1].max()
        for k in row:
            positions[parts[k]] = shapes[k] + (left + boxes[k, 0] / 2, top - height / 2)
            left += boxes[k, 0]
        top -= height
    return positions


def _component(linked: np.ndarray) -> np.ndarray:
    """One connected component, lying flat and centred on the origin."""
    size = len(linked)
    degree = linked.sum(axis=1)
    if size <= 2:
        return np.column_stack([np.arange(size) - (size - 1) / 2, np.zeros(size)])
    if degree.sum() == 2 * degree.max() and size > 3:  # a star: all are drawn alike
        points = np.insert(_ring(size - 1), degree.argmax(), 0, axis=0)
    elif degree.mean() > size / 2:  # so dense that any inner node would be buried
        points = _ring(size)
    else:
        points = _by_forces(linked)
    return points - (points.min(axis=0) + points.max(axis=0)) / 2


def _ring(count: int) -> np.ndarray:
    """Points clockwise from the top of a circle, at least one unit from each other."""
    angle = 2 * np.pi * np.arange(count) / count
    return max(1, 0.5 / np.sin(np.pi / count)) * np.column_stack([np.sin(angle), np.cos(angle)])


def _by_forces(linked: np.ndarray) -> np.ndarray:
    """Kamada and Kawai's layout, or Fruchterman and Reingold's where that would be slow."""
    size, graph = len(linked), nx.from_numpy_array(linked)
    small = size <= 300
    found = nx.kamada_kawai_layout(graph) if small else nx.spring_layout(graph, seed=0)
    points = np.array([found[node] for node in range(size)], dtype=float)
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    nearest = np.median(KDTree(points).query(points, k=2)[0][:, 1])
    points /= max(nearest, np.ptp(points) / size)
    if small and graph.number_of_edges() <= 3 * size:
        _clear_edges(points, np.array(graph.edges))
    length, thickness = np.ptp(points, axis=0)
    return _coil(points) if length > max(15, 6 * thickness) else points


def _clear_edges(points: np.ndarray, ends: np.ndarray) -> None:
    """Nudge nodes off edges that are not theirs, where they would seem to be joined."""
    for _ in range(20):
        start, along = points[ends[:, 0]], points[ends[:, 1]] - points[ends[:, 0]]
        offset = points[:, None] - start
        share = ((offset * along).sum(axis=2) / (along**2).sum(axis=1)).clip(0, 1)
        away = offset - share[:, :, None] * along  # zero for an edge's own ends
        distance = np.linalg.norm(away, axis=2, keepdims=True)
        points += 0.3 * (away / (distance + 1e-9) * (0.55 - distance).clip(0)).sum(axis=1)


def _coil(points: np.ndarray) -> np.ndarray:
    """Wind a long thin shape, such as a chain, along a spiral of Archimedes."""
    x, y = (points - points.min(axis=0)).T
    growth = (y.max() + 1.6) / (2 * np.pi)  # in radius, for each radian
    angle = np.sqrt((2 * np.pi) ** 2 + 2 * x / growth)  # so that x is about the arc length
    return (growth * angle + y)[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])
