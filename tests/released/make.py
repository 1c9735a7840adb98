"""Make a release's fixtures, with that release's code. They never need making again.

git worktree add ../released 882d80e
git -C ../released apply "$PWD/tests/released/882d80e/rounding.patch"
PYTHONPATH=../released python tests/released/make.py 882d80e

Only the first release needs the patch. Without it, a rounding residue chooses between two valid
updates of σ² whenever the last knockoff leaves a latent chain, and so a seed does not repeat even
on one processor. Words after the commit name the parts to make, such as `surface`.
"""

import ast
import contextlib
import inspect
import json
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
import warnings
from functools import partial
from operator import methodcaller
from pathlib import Path

import cases
import numpy as np
import surface
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import bkfpaper as bkf
from bkfpaper import cli, comparators, report, study

COMMIT = sys.argv[1]
IS_FIRST = COMMIT == "882d80e"
ROOT = Path(bkf.__file__).parents[1]
HERE = Path(__file__).resolve().parent
FILES = HERE / COMMIT


def exported():
    for module in (bkf, study, comparators, report):
        for name in module.__all__:
            yield f"from {module.__name__} import {name}", ""


def documented():
    current = "bkfpaper"
    for kind, name in re.findall(r"(?m)^\.\. (\w+):: ([\w.]+)", (ROOT / "book/api.md").read_text()):
        if kind.endswith("module"):
            current = name
        else:
            module, _, name = name.rpartition(".")
            yield f"from {module or current} import {name}", ""


def programs():
    for path in ROOT.glob("notebooks/*.py"):
        yield path.read_text()
    for path in [*ROOT.glob("book/*.md"), ROOT / "README.md"]:
        blocks = re.findall(r"(?s)```python\n(.*?)```", path.read_text())
        yield "\n".join(map(textwrap.dedent, blocks))


def used(program):
    """Each import from the package, and each attribute that is read from an imported module."""
    nodes, imports = list(ast.walk(ast.parse(program))), {}
    for node in nodes:
        for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else []:
            if isinstance(node, ast.ImportFrom):
                statement = f"from {node.module} import {alias.name}"
            else:
                statement = f"import {alias.name}" + (" as module" if alias.asname else "")
            if statement.split()[1].startswith("bkfpaper"):
                imports[alias.asname or alias.name.split(".")[0]] = statement
                yield statement, ""
    for node in nodes:
        if isinstance(node, ast.Attribute):
            first, *rest = ast.unparse(node).split(".")
            if first in imports and all(map(str.isidentifier, rest)):
                try:
                    owner = surface.resolve(imports[first], " ".join(rest[:-1]))
                except AttributeError:  # The program has given the name to something else.
                    continue
                if inspect.ismodule(owner) and hasattr(owner, rest[-1]):
                    yield imports[first], " ".join(rest)


def module_paths():
    for path in ROOT.glob("bkfpaper/**/*.py"):
        parts = [x for x in path.relative_to(ROOT).with_suffix("").parts if x != "__init__"]
        if not any(part.startswith("_") for part in parts):
            yield ".".join(parts)


def write(name, entries):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    (FILES / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_surface():
    names = {*exported(), *documented(), *(use for text in programs() for use in used(text))}
    write(
        "names", {"; ".join(use): surface.describe(surface.resolve(*use)) for use in sorted(names)}
    )
    modules = ("bkfpaper.cli", "bkfpaper.study.performance")
    write("flags", {module: surface.flags(module) for module in modules})
    write("modules", {"paths": sorted(module_paths())})
    write("notebooks", surface.notebook_parameters(ROOT))


def write_keys():
    with tempfile.TemporaryDirectory() as folder:
        outputs = {case: cases.json_keys(case, Path(folder)) for case in cases.COMMANDS}
    keys = {
        "METHODS": list(study.METHODS),
        "SCENARIOS": list(study.SCENARIOS),
        "pickled": cases.pickled_classes(),
        "outputs": outputs,
    }
    write("keys", keys)


def write_stored():
    saved = {}
    for case in cases.SAVED if IS_FIRST else cases.NEWER_SAVED:
        family, method = case.split("-")
        fit = cases.fit(method, family, **cases.SAVED[case]) if IS_FIRST else cases.newer_fit(case)
        fit.save(FILES / f"{case}.bkf")
        saved[case] = cases.answers(bkf.load(FILES / f"{case}.bkf"))
    write("saved", saved)

    plan = study.Study("scenario1", n=60, draws=20, warmup=3)
    rows = study.run(plan, ["latent", "lasso"], 2, folder=FILES, n_jobs=1, progress=False)
    (FILES / ".lock").unlink(missing_ok=True)
    write("study", cases.plain(rows))

    performance = json.loads((ROOT / "data/performance.json").read_text())
    write("performance", performance | {key: performance[key][:2] for key in ("fits", "sweeps")})
    benchmarks = json.loads((ROOT / "data/benchmarks.json").read_text())
    write("benchmarks", benchmarks | {"benchmarks": dict([*benchmarks["benchmarks"].items()][:2])})


def write_pickles():
    """Each is asked for its answers first, so that its pickle holds whatever it caches."""
    X, y, _ = cases.data()
    selector = bkf.KnockoffSelector(calibrate=2, **cases.SELECTOR).fit(X, y)
    step = bkf.KnockoffSelector(method="averaged", **cases.SELECTOR)
    pipeline = make_pipeline(step, LinearRegression()).fit(X, y)
    fits = {"calibrated": cases.fit("averaged", transform="both", categories=True, calibrate=2)}
    if not IS_FIRST:
        fits |= {case: cases.newer_fit(case) for case in ("groups-averaged", "holes-latent")}
    plan = study.Study("scenario1", n=60, draws=20, warmup=3)
    others = {
        "study": plan,
        "scenario": study.Scenario(
            "Own", partial(np.eye, 3), methodcaller("normal", size=3), np.linalg.norm
        ),
        "selection": comparators.spike_slab(X, y, **cases.SHORT),
    }
    write("pickled-fits", {case: cases.answers(fit) for case, fit in fits.items()})
    answers = {
        "selector": cases.selector_answers(selector, X),
        "pipeline": cases.selector_answers(step, X),
        "predictions": pipeline.predict(X),
        "selection": {name: getattr(others["selection"], name) for name in ("selected", "scores")},
    }
    write("pickled", cases.plain(answers))
    for name, value in (fits | others | {"selector": selector, "pipeline": pipeline}).items():
        (FILES / f"{name}.pickle").write_bytes(pickle.dumps(value))


def write_book():
    """What a copy of the book names: Sphinx extensions, and the API page's directives."""
    extensions = re.findall(r"- (bkfpaper\.[\w.]+)", (ROOT / "_config.yml").read_text())
    write("book", {"extensions": extensions})
    blocks = re.findall(r"(?s)```{eval-rst}\n(.*?)```", (ROOT / "book/api.md").read_text())
    (FILES / "api.rst").write_text("\n".join(blocks))


def write_lesson():
    """The first lesson as a student hands it in, with any stubs filled in correctly."""
    with tempfile.TemporaryDirectory() as folder:
        cli.main(["copy", folder, "--student"])
        notebook = json.loads(Path(folder, "lesson-1.ipynb").read_text())
    source = (ROOT / "notebooks/lesson-1.py").read_text()
    solutions = re.findall(r'(?s)"answer"\]\n(.*?)\n+# %%', source)
    stubs = [cell for cell in notebook["cells"] if "raise NotImplementedError" in cell["source"]]
    for cell, solution in zip(stubs, solutions, strict=True):
        cell["source"] = solution
    (FILES / "lesson-1.ipynb").write_text(json.dumps(notebook, indent=1) + "\n")


def write_kept():
    """A run of a notebook that keeps a table. The first release could not keep one."""
    if IS_FIRST:
        return
    import nbformat
    import papermill

    from bkfpaper.book.runs import collect

    code = """\
        import pandas as pd
        from bkfpaper.book.display import keep
        keep("results", pd.DataFrame({"method": ["a", "b"], "fdr": [1 / n, float("nan")]}))"""
    cells = [
        nbformat.v4.new_code_cell("n = 10\nprior = {'a': 1}", metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell(textwrap.dedent(code)),
    ]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        nbformat.write(nbformat.v4.new_notebook(cells=cells), "page.ipynb")
        papermill.execute_notebook(
            "page.ipynb", "run.ipynb", {"n": 20}, kernel_name="python3", language="python"
        )
        write("kept", cases.plain(collect("run.ipynb").drop(columns="notebook")))
        shutil.copy("run.ipynb", FILES)


def write_seeded():
    if not IS_FIRST:
        write("seeded", {case: cases.answers(cases.newer_fit(case)) for case in cases.NEWER})
        return
    for method, chosen in (("latent", cases.SEEDED), ("averaged", cases.AVERAGED)):
        fits = {case: cases.answers(cases.fit(method, **chosen[case])) for case in chosen}
        write(method, fits | {"audit": cases.audited(method)})
    write("comparators", {case: cases.compared(case) for case in cases.COMPARATORS})


PARTS = {
    "surface": write_surface,
    "keys": write_keys,
    "stored": write_stored,
    "seeded": write_seeded,
    "pickles": write_pickles,
    "book": write_book,
    "lesson": write_lesson,
    "kept": write_kept,
}

if __name__ == "__main__":
    released = subprocess.check_output(["git", "show", f"{COMMIT}:bkfpaper/fitting.py"], cwd=HERE)
    if (ROOT / "bkfpaper/fitting.py").read_bytes() != released:
        raise SystemExit(f"{ROOT} is not at {COMMIT}. Put a checkout of it on PYTHONPATH.")
    warnings.simplefilter("ignore")
    FILES.mkdir(exist_ok=True)
    for part in sys.argv[2:] or PARTS:
        PARTS[part]()
