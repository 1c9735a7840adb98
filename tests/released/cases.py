"""Small seeded analyses and their answers. This runs on the released code and on today's."""

import contextlib
import io
import json
import pickletools
from dataclasses import asdict
from pickle import Unpickler, dumps

import numpy as np
import pandas as pd

import bkfpaper as bkf
from bkfpaper.cli import main

FAMILIES = ("gaussian", "probit", "multinomial", "aft")
METHODS = ("latent", "averaged")
DRAWS = ("p_original", "p_knockoff", "beta", "beta_tilde", "effect", "sigma2", "tau2", "edges")
# Short, so that differences in rounding have little time to grow.
SHORT = {"chains": 2, "draws": 20, "warmup": 3, "seed": 1, "n_jobs": 1}
PRECISION = np.eye(5) + 0.3 * (np.eye(5, k=1) + np.eye(5, k=-1))

SAVED = {
    "gaussian-latent": {"calibrate": 2, "knockoff_draws": 2},
    "gaussian-averaged": {"calibrate": 2, "transform": "both"},
    "probit-latent": {"categories": True},
    "probit-averaged": {"knockoff_draws": 2},
    "multinomial-latent": {"precision": PRECISION},
    "multinomial-averaged": {"categories": True},
    "aft-latent": {"preset": "manuscript", "transform": "X", "scores": "truncated"},
    "aft-averaged": {"precision": PRECISION, "s": np.full(5, 0.3)},
}
SEEDED = {
    **{family: {"family": family} for family in FAMILIES},
    **{f"{family}-calibrated": {"family": family, "calibrate": 2} for family in FAMILIES},
    "known-precision": {"precision": PRECISION},
    "knockoff-draws": {"knockoff_draws": 2},
    "manuscript": {"preset": "manuscript"},
    "transformed": {"transform": "both", "categories": True},
}
AVERAGED = SEEDED | {"many-rows": {"n": 2000}}
# The kinds of fit that the first release lacked, or has since answered otherwise on purpose.
EXTENDED = {
    "groups": {"groups": {"pair": ["a", "b"]}, "categories": True, "calibrate": 2},
    "blocks": {"block_size": 3},
    "adjusters": {"adjust": ["e", "site"], "categories": True},
    "holes": {"holes": True, "missing": "impute", "adjust": ["e"]},
    "ordinal": {"family": "ordinal"},
    "calibrated": {"calibrate": 2},
}
NEWER = {
    **{f"{kind}-{method}": EXTENDED[kind] for kind in EXTENDED for method in METHODS},
    "crossing-latent": {"crossing": True},
}
NEWER_SAVED = (
    "groups-averaged",
    "blocks-averaged",
    "adjusters-latent",
    "holes-latent",
    "ordinal-latent",
)
SELECTOR = {"q": 0.3, "chains": 2, "draws": 20, "warmup": 3, "random_state": 1, "n_jobs": 1}
COMPARATORS = [
    *(f"spike_slab-{family}" for family in ("gaussian", "probit", "aft")),
    *(f"joint-{family}" for family in ("gaussian", "probit", "aft")),
    "nonlocal_prior-gaussian",
    "nonlocal_prior-aft",
]
COMMANDS = {
    "select": ("gaussian", ["select", "--calibrate", "--simulations", "2"]),
    "select-classes": ("multinomial", ["select"]),
    "audit": ("gaussian", ["audit", "--simulations", "2"]),
}


def data(family="gaussian", n=60, categories=False, holes=False):
    """X, y and event, from the one generator whose stream NumPy promises never to change."""
    rng = np.random.RandomState(0)
    values = rng.normal(size=(n, 5))
    values[:, 1:] += 0.5 * values[:, :-1]
    X = pd.DataFrame(values * [1, 2, 1, 0.5, 1] + 1, columns=list("abcde"))
    y = 1.2 * values[:, 0] - 0.5 * values[:, 3] + rng.normal(size=n)
    if categories:
        X["site"] = pd.Categorical(rng.choice(["north", "south", "west"], n))
    if holes:
        X.loc[[3, 17, 40], "b"] = X.loc[[5, 17], "e"] = np.nan
    response = {
        "gaussian": y,
        "probit": np.where(y > 0, "yes", "no"),
        "multinomial": np.array(["low", "middle", "high"])[np.digitize(y, [-0.6, 0.6])],
        "ordinal": np.digitize(y, [-1, 0, 1]),
        "aft": np.exp(np.minimum(y, 1)),
    }
    return X, pd.Series(response[family], name="y"), y < 1 if family == "aft" else None


def fit(method, family="gaussian", n=60, categories=False, holes=False, **options):
    X, y, event = data(family, n, categories, holes)
    return bkf.fit(
        X, y, family=family, event=event, method=method, progress=False, **SHORT, **options
    )


def newer_fit(case):
    return fit(case.split("-")[1], **NEWER[case])


def answers(fit):
    """What a user can ask of a fit."""
    result = {
        "names": fit.names,
        "data": {name: moments(getattr(fit.data, name)) for name in ("X", "y")},
        "classes": fit.data.classes,
        "response": fit.data.response_name,
        "settings": asdict(fit.settings),
        "select": {q: fit.select(q) for q in (0.1, 0.3)},
        "cut": fit.cut(0.1),
        "summary": fit.summary(0.1),
        "precision": dense(fit.precision),
        "edge_probability": dense(fit.edge_probability),
        "s": fit.s,
        "draws": {name: moments(getattr(fit.draws, name)) for name in DRAWS},
        "knockoffs": moments(fit.knockoffs),
        "audit": None if fit.calibration is None else audit_answers(fit.calibration),
    }
    if fit.settings.method == "averaged":
        result["rules"] = {rule: fit.select(0.5, rule=rule) for rule in ("knockoff+", "e-values")}
    if fit.family == "multinomial":
        result["class_effects"] = fit.class_effects()
    if getattr(fit.settings, "groups", None):
        result["sets"] = {"select": fit.select_sets(0.3), "summary": fit.set_summary(0.3)}
    if getattr(fit.data, "adjusters", None):
        result["adjuster_effects"] = fit.adjuster_effects()
    if getattr(fit.settings, "missing", None) == "impute":
        result["imputed"] = fit.imputed()
    return plain(result)


def dense(matrix):
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix.to_numpy()


def selector_answers(selector, X):
    """What a user can ask of a fitted selector."""
    result = {
        "parameters": selector.get_params(),
        "support": selector.get_support(),
        "names": selector.get_feature_names_out(),
        "transformed": moments(selector.transform(X)),
    }
    return plain(result) | {"fit": answers(selector.fit_)}


def audit_answers(audit):
    return {"summary": audit.summary(0.1), "cut": audit.cut(0.1), "bfdr": moments(audit.bfdr)}


def audited(method):
    X, y, _ = data()
    audit = bkf.audit(X, y, method=method, simulations=3, progress=False, **SHORT)
    return plain(audit_answers(audit))


def compared(case):
    name, family = case.split("-")
    X, y, event = data(family)
    options = {} if name == "nonlocal_prior" else {"family": family}
    if name == "joint":
        options["fit"] = fit("latent")
    selection = getattr(bkf.comparators, name)(X, y, event=event, **options, **SHORT)
    return plain({"selected": selection.selected, "scores": selection.scores})


def json_keys(case, folder):
    """The path of every key in a command's JSON output."""
    family, words = COMMANDS[case]
    X, y, _ = data(family)
    X.assign(y=y).to_csv(folder / "table.csv", index=False)
    options = "--response y --format json --quiet --seed 1 --chains 2 --draws 20 --warmup 3"
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main([*words, str(folder / "table.csv"), *options.split()]) == 0
    return sorted(set(_keys(json.loads(output.getvalue()))))


def _keys(value):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield key
            yield from (f"{key}.{inner}" for inner in _keys(item))


def pickled_classes():
    """The package's classes that a pickle of a calibrated selector, and so of a fit, names."""
    X, y, _ = data()
    selector = bkf.KnockoffSelector(calibrate=2, chains=2, draws=20, warmup=3, random_state=1)
    codes = pickletools.genops(dumps(selector.fit(X, y), protocol=2))
    names = {argument for code, argument, _ in codes if code.name == "GLOBAL"}
    return sorted(name.split() for name in names if name.startswith("bkfpaper"))


def unpickled_class(module, name):
    return Unpickler(io.BytesIO()).find_class(module, name)


def moments(values):
    """An array's shape, and three means of which the last depends on its order."""
    flat = np.asarray(values, dtype=float).ravel()
    weighted = flat * np.linspace(0, 1, flat.size)
    means = [part.mean() for part in (flat, flat**2, weighted)] if flat.size else []
    return {"shape": np.shape(values), "means": means}


def plain(value):
    """The value as JSON holds it."""
    if isinstance(value, pd.DataFrame):
        return {"index": plain(list(value.index))} | {str(c): plain(value[c]) for c in value}
    if isinstance(value, pd.Series | np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.9g}") if np.isfinite(value) else None
    return value


def assert_same(now, then, tolerance, where="answer"):
    """Keys may have been added since the release; nothing else may differ."""
    if isinstance(then, dict):
        assert set(then) <= set(now), f"{where} has lost {set(then) - set(now)}"
        for key in then:
            assert_same(now[key], then[key], tolerance, f"{where}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), f"{where} was {then}, and is {now}"
        for i, pair in enumerate(zip(now, then, strict=True)):
            assert_same(*pair, tolerance, f"{where}[{i}]")
    elif isinstance(then, float) and now is not None:
        assert abs(now - then) <= tolerance * (0.1 + abs(then)), f"{where} was {then}, is {now}"
    else:
        assert now == then, f"{where} was {then!r}, and is {now!r}"
