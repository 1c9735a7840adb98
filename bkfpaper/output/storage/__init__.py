"""Save a `Fit` to a file, and read it back.

The file is a zip archive. ``fit.json`` holds the format's version, the settings, the names, the
class labels and the findings; each array is a ``.npy`` file of plain numbers. Nothing is pickled,
so loading runs no code from the file.

This file decides what is stored, and checks that the parts of a loaded fit agree with each other.
``_archive.py`` writes and reads the zip archive and its arrays. ``_labels.py`` turns column names,
class labels and findings into JSON and back, keeping their types.
"""

import dataclasses
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from bkfpaper.inputs.checks import DENSE_UP_TO, check_choice, check_unique
from bkfpaper.inputs.clusters import Tree
from bkfpaper.inputs.dataset import MISSING, TRANSFORMS, Adjusters, Dataset
from bkfpaper.inputs.findings import Finding
from bkfpaper.inputs.groups import GROUPINGS
from bkfpaper.inputs.scores import FORMS
from bkfpaper.model.audit import LEVELS
from bkfpaper.model.draws import Draws, GraphDraws
from bkfpaper.model.families import get_family
from bkfpaper.model.prior import PRESETS, Prior
from bkfpaper.model.settings import Settings, check_count
from bkfpaper.model.smatrix import S_METHODS
from bkfpaper.output.storage import _archive
from bkfpaper.output.storage._labels import (
    decode_finding,
    decode_label,
    encode_finding,
    encode_label,
)
from bkfpaper.posterior.answers import Posterior
from bkfpaper.posterior.error_rates import ErrorRates

_FORMAT, _VERSION = "bkfpaper fit", 3
# What zipfile, json, NumPy and the labels' types raise when given something unexpected.
_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    TokenError,
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


def save(fit: Posterior, path: str | os.PathLike[str]) -> None:
    """Write the fit to exactly this path; see `Fit.save`."""
    data, audit = fit.data, fit.calibration
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "written_by": version("bkfpaper"),
        "settings": dataclasses.asdict(fit.settings),
        "names": [*map(encode_label, data.names)],
        "classes": None if data.classes is None else [*map(encode_label, data.classes)],
        "sources": None if data.sources is None else [*map(encode_label, data.sources)],
        "findings": [*map(encode_finding, data.findings)],
        "group_names": data.group_names and [*map(encode_label, data.group_names)],
        "adjusters": data.adjusters and [*map(encode_label, data.adjusters.names)],
        "adjuster_sources": data.adjusters and [*map(encode_label, data.adjusters.sources)],
        "response_name": data.response_name,
        "draws_each": int(fit.graphs.draws_each),
        "audit_patterns": None if audit is None else audit.patterns,
    }
    arrays = {
        "X": data.X,
        "y": data.y,
        "event": data.event,
        "holes": data.holes,
        "adjusters": data.adjusters and data.adjusters.values,
        "adjuster_holes": data.adjusters and data.adjusters.holes,
        "adjuster_effects": fit._adjuster_effects,
        **vars(fit.draws),
        "graph_positions": fit.graphs.positions,
        "graph_counts": fit.graphs.counts,
        "knockoffs": fit.knockoffs,
        **_square_arrays(fit._precision),
        "tree_parent": data.tree and data.tree.parent,
        "tree_size": data.tree and data.tree.size,
        "audit_sets": audit and audit.sets,
        "s": fit._s,
        "audit_bfdr": audit and audit.bfdr,
        "audit_active": audit and audit.active,
    }
    present = {name: array for name, array in arrays.items() if array is not None}
    _archive.write_archive(Path(path), header, present, sparse=("beta", "beta_tilde"))


def _square_arrays(matrix: Any) -> dict[str, np.ndarray]:
    """The arrays that store the precision matrix: one if it is dense, three if it is sparse."""
    if isinstance(matrix, np.ndarray):
        return {"precision": matrix}
    return {f"precision_{part}": getattr(matrix, part) for part in ("data", "indices", "indptr")}


def read(path: str | os.PathLike[str]) -> Posterior:
    """Read a file that `save` wrote, in this or any earlier version; see `bkfpaper.load`."""
    path = Path(path)
    foreign = ValueError(f"{path} is not a saved fit. Give a file that Fit.save wrote.")
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise foreign
        with _reporting_damage(path):
            archive = zipfile.ZipFile(file)
        _archive.check_unpacked_size(archive, path)
        if _archive.HEADER not in archive.namelist():
            raise foreign
        with _reporting_damage(path):
            header = _archive.read_header(archive)
        if not isinstance(header, dict) or header.get("format") != _FORMAT:
            raise foreign
        with _reporting_damage(path):
            if check_count("its version", header["version"], 1) <= _VERSION:
                return _read_fit(archive, _upgraded(header))
    raise ValueError(
        f"{path} is in version {header['version']} of the format, and this bkfpaper reads up to "
        f"version {_VERSION}. Upgrade bkfpaper."
    )


def _upgraded(header: dict[str, Any]) -> dict[str, Any]:
    """Add the entries that an older format lacks, with the values that were then in effect."""
    if header["version"] == 1:
        settings = header["settings"] | {"crossing": False, "missing": "error"}
        settings |= {"groups": None, "block_size": None}
        header = header | {"settings": settings, "sources": None, "notes": [], "adjusters": None}
        header["group_names"] = None
    if header["version"] <= 2:  # These kept only the notes, as sentences.
        notes = (Finding.of(text, "note") for text in _read_labels(header, "notes"))
        header = header | {"findings": [*map(encode_finding, notes)]}
    return header


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    """Turn any error from reading the file into a ValueError that says the file is damaged."""
    try:
        yield
    except _FAULTS as error:
        cause = f"it lacks {error}" if type(error) is KeyError else str(error) or "it ends early"
        if isinstance(error, zipfile.BadZipFile) and "not a zip" in cause:
            cause = "its end is missing"
        raise ValueError(
            f"{path} is damaged: {cause.rstrip('.')}. Restore it from a copy, or fit again."
        ) from error


def _read_fit(archive: zipfile.ZipFile, header: dict[str, Any]) -> Posterior:
    read = partial(_archive.read_array, archive)
    settings = _read_settings(header["settings"])
    data = _read_data(archive, header, settings)
    n, p = data.X.shape
    run = read("sigma2", "f", (settings.chains, settings.draws if p <= DENSE_UP_TO else None)).shape
    by_class = (len(data.classes or ()),) if get_family(data.family).by_class else ()
    draws = Draws(
        **{name: read(name, "f", (*run, p)) for name in ("p_original", "p_knockoff")},
        **{
            name: read(name, "f", (*run, p, *by_class)) for name in ("beta", "beta_tilde", "effect")
        },
        **{name: read(name, "f", run) for name in ("sigma2", "tau2")},
        edges=read("edges", "i", run),
    )
    for values in (draws.p_original, draws.p_knockoff):
        _require(values.min() >= 0 and values.max() < 1 + 1e-9, "a probability is out of range")
    precision = (
        read("precision", "f", (p, p)) if settings.block_size is None else _read_sparse(archive, p)
    )
    _require((precision.diagonal() > 0).all(), "the precision matrix is not positive definite")
    return Posterior(
        data=data,
        settings=settings,
        draws=draws,
        graphs=_read_graphs(archive, header["draws_each"], run, p),
        knockoffs=read("knockoffs", "f", (settings.knockoff_draws, n, p)),
        calibration=_read_audit(archive, header["audit_patterns"], settings.method, p),
        _precision=precision,
        _s=read("s", "f", (p,)),
        _adjuster_effects=data.adjusters
        and read("adjuster_effects", "f", (None, len(data.adjusters.names), *by_class)),
    )


def _read_settings(stored: dict[str, Any]) -> Settings:
    # A hyperparameter that is absent must not take its default.
    prior = Prior(**{f.name: stored["prior"][f.name] for f in dataclasses.fields(Prior)})
    values = {field.name: stored[field.name] for field in dataclasses.fields(Settings)}
    get_family(values["family"])
    check_choice("preset", values["preset"], tuple(PRESETS))
    check_choice("s", values["s"], (*S_METHODS, "given"))
    check_choice("transform", values["transform"], TRANSFORMS)
    check_choice("missing", values["missing"], MISSING)
    check_choice("groups", values["groups"], (None, *GROUPINGS, "given"))
    check_choice("scores", values["scores"], FORMS)
    check_count("seed", values["seed"], 0)
    for name in ("known_precision", "crossing"):
        _require(isinstance(values[name], bool), f"{name} is not true or false")
    values["prior"] = prior
    return Settings(**values)


def _read_data(archive: zipfile.ZipFile, header: dict[str, Any], settings: Settings) -> Dataset:
    names, family = _read_labels(header, "names"), settings.family
    check_unique(names)
    X = _archive.read_array(archive, "X", "f", (None, len(names)))
    y = _archive.read_array(archive, "y", "f", (len(X),))
    _require(X.size > 0, "X is empty")
    _require(isinstance(header["response_name"], str), "the response's name is not text")
    kind, mismatch = get_family(family), f"its data are not those of family {family!r}"
    _require(("event.npy" in archive.namelist()) == kind.has_event, mismatch)
    _require((header["classes"] is not None) == kind.has_classes, mismatch)
    event = _archive.read_array(archive, "event", "b", (len(X),)) if kind.has_event else None
    classes = None if header["classes"] is None else _read_labels(header, "classes")
    if classes is not None:
        codes = np.arange(len(classes))
        _require(len(set(classes)) == len(classes), "a class label is repeated")
        _require(np.array_equal(np.unique(y), codes), "y does not match the class labels")
    sources = None if header["sources"] is None else _read_labels(header, "sources")
    _require(sources is None or len(sources) == len(names), "its sources do not match its names")
    group_names = None if header["group_names"] is None else _read_labels(header, "group_names")
    _require(group_names is None or len(group_names) == len(names), "its groups' names are too few")
    adjusters = None
    if header["adjusters"] is not None:
        labels = _read_labels(header, "adjusters")
        Z = _archive.read_array(archive, "adjusters", "f", (len(X), len(labels)))
        origins = _read_labels(header, "adjuster_sources")
        _require(len(origins) == len(labels), "its adjusters do not match their sources")
        adjusters = Adjusters(labels, Z, _read_holes(archive, "adjuster_holes", Z), origins)
    return Dataset(
        X,
        y,
        event,
        names,
        family,
        classes,
        header["response_name"],
        sources,
        (),
        _read_holes(archive, "holes", X),
        adjusters,
        settings.transform,
        None if settings.groups is None else _read_tree(archive, len(names)),
        group_names,
    ).with_findings(map(decode_finding, header["findings"]))


def _read_tree(archive: zipfile.ZipFile, p: int) -> Tree:
    parent = _archive.read_array(archive, "tree_parent", "i", (None,))
    tree = Tree(parent, _archive.read_array(archive, "tree_size", "i", parent.shape))
    later = (parent > np.arange(len(parent))) & (parent >= p) & (parent < len(parent))
    _require(((parent == -1) | later).all() and tree.p == p, "its groups are not a tree")
    return tree


def _read_sparse(archive: zipfile.ZipFile, p: int) -> Any:
    from scipy.sparse import csr_array

    parts = zip(("data", "indices", "indptr"), "fii", strict=True)
    arrays = (_archive.read_array(archive, f"precision_{x}", kind, (None,)) for x, kind in parts)
    matrix = csr_array(tuple(arrays), shape=(p, p))
    matrix.check_format()
    return matrix


def _read_holes(archive: zipfile.ZipFile, name: str, table: np.ndarray) -> np.ndarray | None:
    stored = f"{name}.npy" in archive.namelist()
    return _archive.read_array(archive, name, "b", table.shape) if stored else None


def _read_labels(header: dict[str, Any], key: str) -> list[Any]:
    _require(isinstance(header[key], list), f"its {key} are not a list")
    return [*map(decode_label, header[key])]


def _read_graphs(archive: zipfile.ZipFile, each: Any, run: tuple[int, ...], p: int) -> GraphDraws:
    """Read the sampled graphs. ``run`` is (chains, draws), and ``each`` the draws per graph."""
    shape = (run[0], -(-run[1] // check_count("draws_each", each, 1)))
    counts = _archive.read_array(archive, "graph_counts", "i", shape)
    _require(((counts >= 0) & (counts <= p * p)).all(), "a count of edges is out of range")
    positions = _archive.read_array(archive, "graph_positions", "i", (int(counts.sum()),))
    _require(((positions >= 0) & (positions // p < positions % p)).all(), "an edge is out of range")
    return GraphDraws(p, positions, counts, each)


def _read_audit(archive: zipfile.ZipFile, patterns: Any, method: str, p: int) -> ErrorRates | None:
    if patterns is None:
        _require("audit_bfdr.npy" not in archive.namelist(), "its audit has no patterns")
        return None
    named = isinstance(patterns, list) and all(isinstance(name, str) for name in patterns)
    _require(named and len(set(patterns)) == len(patterns), "its audit's patterns are not names")
    bfdr = _archive.read_array(archive, "audit_bfdr", "f", (len(patterns), None, p))
    _require(bfdr.size > 0, "its audit is empty")
    active = _archive.read_array(archive, "audit_active", "b", bfdr.shape)
    sets = None
    if "audit_sets.npy" in archive.namelist():
        sets = _archive.read_array(archive, "audit_sets", "f", (*bfdr.shape[:2], len(LEVELS), 2))
    return ErrorRates(method, tuple(patterns), bfdr, active, sets)


def _require(condition: Any, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
