"""The code keeps to its import rules, and agrees with the pages that describe it."""

import ast
import re
from collections import defaultdict
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
import pytest

import bkfpaper as bkf
import bkfpaper.report
from bkfpaper._moved import MOVED, SPLIT
from bkfpaper.model.families import FAMILIES

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "bkfpaper"
PAGE, NOTATION, API = (
    (ROOT / "book" / f"{name}.md").read_text("utf-8")
    for name in ("architecture", "notation", "api")
)
FLOW = [
    ["inputs"],
    ["tables"],
    ["model"],
    ["reference"],
    ["preparation"],
    ["posterior"],
    ["output"],
    ["result"],
    ["fitting"],
    ["comparators"],
    ["study"],
    ["estimator", "report", "cli"],
]
DEPTH = {name: depth for depth, names in enumerate(FLOW) for name in names}
MODULES = {
    ".".join(path.relative_to(folder.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for folder in (PACKAGE, ROOT / "book" / "bkfbook")
    for path in folder.rglob("*.py")
}


def imported(source, package):
    """(line, dotted name) of each import, inside functions too, and of each use of `bkf.name`."""
    nodes, aliases = list(ast.walk(ast.parse(source))), {"bkfpaper"}
    for node in nodes:
        if isinstance(node, ast.Import):
            aliases |= {alias.asname for alias in node.names if alias.name == "bkfpaper"}
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ((node.lineno, f"{module}.{alias.name}") for alias in node.names)
    for node in nodes:
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") in aliases:
            yield node.lineno, f"bkfpaper.{node.attr}"


def against_the_flow(source, layer, package):
    """The lines that use a later layer. A top-level name belongs to the layer that defines it."""
    lines = set()
    for line, name in imported(source, package):
        top, target, *_ = f"{name}.".split(".")
        home = bkf._HOMES.get(target, target).split(".")[0]
        if top == "bkfpaper" and DEPTH.get(home, 0) > DEPTH[layer]:
            lines.add(line)
    return sorted(lines)


def test_no_module_imports_against_the_flow():
    layers, violations = set(), []
    for path in sorted(set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("_*.py"))):
        relative = path.relative_to(ROOT)
        layer, package = Path(relative.parts[1]).stem, ".".join(relative.parent.parts)
        layers.add(layer)
        lines = against_the_flow(path.read_text("utf-8"), layer, package)
        violations += [f"{relative}:{line}" for line in lines]
    assert layers == set(DEPTH)
    assert violations == []


@pytest.mark.parametrize(
    "source",
    [
        "import bkfpaper.study.plan",
        "import bkfpaper as bkf; bkf.Fit",
        "from bkfpaper import inputs, fitting",
        "from bkfpaper import fit",
        "from ..posterior import answers",
        "def late(): from bkfpaper.result import Fit",
    ],
)
def test_an_import_against_the_flow_is_noticed(source):
    assert against_the_flow(source, "model", "bkfpaper.model") == [1]


@cache
def import_graph():
    """Both packages' modules, each with those that it imports, for types and in functions too."""
    graph = {}
    for module, path in MODULES.items():
        package = module if path.stem == "__init__" else module.rpartition(".")[0]
        names = {name for _, name in imported(path.read_text("utf-8"), package)}
        homes = {name if name in MODULES else name.rpartition(".")[0] for name in names}
        graph[module] = (homes & set(MODULES)) - {module}
    return graph


def within(module, package):
    return f"{module}.".startswith(f"{package}.")


def test_no_modules_import_each_other_in_a_circle():
    graph = import_graph()
    assert "bkfpaper.output.plots" in graph["bkfpaper.result"]  # Made inside a function.
    assert "bkfbook.digest" in graph["bkfbook.site.execute"]
    TopologicalSorter(graph).prepare()
    with pytest.raises(CycleError):
        TopologicalSorter(graph | {"bkfpaper.output.plots": {"bkfpaper.result"}}).prepare()


def test_only_read_table_and_the_command_use_the_file_reader():
    users = {
        ".".join(module.split(".")[:2])
        for module, targets in import_graph().items()
        if any(within(target, "bkfpaper.tables") for target in targets)
    }
    # The first has `read_table`, and the marking shares the reader's limits on size.
    assert users == {"bkfpaper", "bkfpaper.tables", "bkfpaper.cli", "bkfbook.course"}


def test_the_library_imports_bkfbook_only_to_register_three_subcommands():
    imports = {
        (module, target)
        for module, targets in import_graph().items()
        for target in targets
        if within(module, "bkfpaper") and within(target, "bkfbook")
    }
    assert imports == {("bkfpaper.cli", f"bkfbook.commands.{x}") for x in ("book", "copy", "mark")}


def old_paths(source, is_python):
    """The module paths of earlier releases that a file imports or mentions."""
    names = set(re.findall(r"\bbkfpaper(?:\.\w+)+", source))
    for module, members in re.findall(r"from (bkfpaper[\w.]*) import ([\w, ]+)", source):
        names |= {f"{module}.{member}" for member in re.findall(r"\w+", members)}
    if is_python:
        names |= {name for _, name in imported(source, "")}
    old = [f"bkfpaper.{path}" for path in (*MOVED, *SPLIT)]
    return sorted(path for path in old if any(within(name, path) for name in names))


@pytest.mark.parametrize(
    ("source", "is_python"),
    [
        ("Run `python -m bkfpaper.study.performance`.", False),
        ("Write `from bkfpaper.study import run, performance`.", False),
        ("from bkfpaper.study import (\n    performance,\n)", True),
    ],
)
def test_an_old_path_is_noticed(source, is_python):
    assert old_paths(source, is_python) == ["bkfpaper.study.performance"]


def test_our_own_code_notebooks_and_pages_use_no_old_path():
    patterns = ["notebooks/*.py", ".ci/*.py", "book/*.md", "data/*.md", "*.md", "*.yml", "Makefile"]
    paths = [*MODULES.values(), *(path for x in patterns for path in ROOT.glob(x))]
    found = {
        str(path.relative_to(ROOT)): old
        for path in paths
        if path != PACKAGE / "_moved.py"
        and (old := old_paths(path.read_text("utf-8"), path.suffix == ".py"))
    }
    assert found == {}


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for module, path in MODULES.items():
        for name in re.findall(r"^ *class (\w+)[(:]", path.read_text("utf-8"), re.MULTILINE):
            homes[name].append(module)
    assert homes["Fit"] == ["bkfpaper.result"]
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}


def test_only_their_own_files_ask_which_family_or_covariate_model_it_is():
    families = "|".join(FAMILIES)
    asking = re.compile(
        rf"""(==|!=|\bin) *[(\[{{]?["']({families})["']|isinstance\(.*(GraphChain|KnownGraph)"""
    )
    assert asking.search('if fit.family in ("probit", "aft"):')
    others = set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("model/families/*"))
    assert [path.name for path in others if asking.search(path.read_text("utf-8"))] == []


def test_the_page_gives_the_same_flow():
    first_cells = re.findall(r"^\| (`.*?) \|", PAGE.split("\n## ")[0], re.MULTILINE)
    assert [re.findall(r"\w+", cell) for cell in first_cells] == FLOW


def test_the_files_that_it_names_exist():
    names = re.findall(r"[\w/]+\.py\b", PAGE)
    assert names
    folders = (PACKAGE, ROOT, ROOT / "book", ROOT / "book" / "bkfbook")
    assert [name for name in names if not any((x / name).exists() for x in folders)] == []


@pytest.fixture(scope="module")
def names():
    """What the page's examples define."""
    defined = {}
    try:
        exec("\n".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), defined)
        yield defined
    finally:
        FAMILIES.pop("floored", None)
        bkf.study.SCENARIOS.pop("pairs", None)
        bkf.study.METHODS.pop("marginal", None)


def test_the_new_comparator_takes_partners_for_signals_in_the_new_scenario(names):
    means = names["rows"].groupby("method")[["fdr", "tpr"]].mean()
    assert (means["tpr"] == 1).all()
    assert means.loc["marginal", "fdr"] > 0.3 > means.loc["latent", "fdr"]


@pytest.mark.usefixtures("unsaved_figures")
def test_the_new_family_recovers_the_effects_and_works_throughout(names, tmp_path):
    data, fit = names["data"], names["fit"]
    assert 0.3 < np.mean(names["seen"] == 0) < 0.7
    assert np.abs(fit.summary()["effect"] - data.beta).max() < 0.3
    # Taking the floor for a measurement would shrink them.
    assert np.polyfit(data.X @ data.beta, names["seen"], 1)[0] < 0.7
    assert fit.calibration.summary().loc["like the fit", "power"] > 0.8
    fit.save(tmp_path / "fit")
    bkfpaper.report.write_report(bkf.load(tmp_path / "fit"), tmp_path / "report.html")
    assert "regression with a floor" in (tmp_path / "report.html").read_text("utf-8")


def test_the_notation_uses_the_packages_names(names):
    fit, spans = names["fit"], re.findall(r"(?<!\})`([^`\s]+)`", NOTATION)
    for code in (span for span in spans if "fit." in span):
        eval(code, {"fit": fit, "q": 0.1})
    columns = {span.strip('"') for span in spans if span.startswith('"')}
    assert columns and columns <= set(fit.summary())
    assert set(vars(fit.settings.prior)) <= set(spans)


@pytest.mark.parametrize("module", [bkf, bkf.study, bkf.report])
def test_the_reference_has_every_public_name(module):
    entries = re.findall(r"^\.\. \w+:: (?:\w+\.)*(\w+)", API, re.MULTILINE)
    constants = re.findall(r"`([A-Z_]+)`", API)
    assert set(module.__all__) - {*entries, *constants} == set()
