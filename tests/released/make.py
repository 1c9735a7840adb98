"""Make a release's fixtures, with that release's code. They never need making again.

git worktree add ../released 882d80e
git -C ../released apply "$PWD/tests/released/882d80e/rounding.patch"
PYTHONPATH=../released python tests/released/make.py 882d80e

Only the first release needs the patch. Without it, a rounding residue chooses between two valid
updates of σ² whenever the last knockoff leaves a latent chain, and so a seed does not repeat even
on one processor. Words after the commit name the parts to make, such as `surface`.
"""

import ast
import inspect
import json
import re
import subprocess
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path

import cases
import surface

import bkfpaper as bkf
from bkfpaper import comparators, report, study

COMMIT = sys.argv[1]
ROOT = Path(bkf.__file__).parents[1]
HERE = Path(__file__).parent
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
    for case, options in cases.SAVED.items():
        family, method = case.split("-")
        cases.fit(method, family, **options).save(FILES / f"{case}.bkf")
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


def write_seeded():
    for method, chosen in (("latent", cases.SEEDED), ("averaged", cases.AVERAGED)):
        fits = {case: cases.answers(cases.fit(method, **chosen[case])) for case in chosen}
        write(method, fits | {"audit": cases.audited(method)})
    write("comparators", {case: cases.compared(case) for case in cases.COMPARATORS})


PARTS = {
    "surface": write_surface,
    "keys": write_keys,
    "stored": write_stored,
    "seeded": write_seeded,
}

if __name__ == "__main__":
    released = subprocess.check_output(["git", "show", f"{COMMIT}:bkfpaper/fitting.py"], cwd=HERE)
    if (ROOT / "bkfpaper/fitting.py").read_bytes() != released:
        raise SystemExit(f"{ROOT} is not at {COMMIT}. Put a checkout of it on PYTHONPATH.")
    warnings.simplefilter("ignore")
    FILES.mkdir(exist_ok=True)
    for part in sys.argv[2:] or PARTS:
        PARTS[part]()
