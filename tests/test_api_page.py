"""All that the API page lists is documented, and its examples print what they say."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import bkfpaper as bkf
from bkfpaper import comparators, report, study

PAGE = (Path(__file__).parents[1] / "book" / "api.md").read_text("utf-8")
DIRECTIVE = re.compile(r"(?m)^\.\. (\w+):: ([\w.]+).*((?:\n   :.*)*)")


def methods(cls, options):
    """The names of the methods that autodoc shows, given a directive's options."""
    if "members" not in options:
        return []
    homes = cls.__mro__ if "inherited-members" in options else [cls]
    names = re.findall(r"\w+", options["members"]) or [x for home in homes for x in vars(home)]
    shown = set(names) - set(re.findall(r"\w+", options.get("exclude-members", "")))
    shown |= set(options["written-out"])
    return sorted(x for x in shown if x[0] != "_" and callable(getattr(cls, x, None)))


def listed():
    """Each function and class on the page, with the methods that are shown under it."""
    current = "bkfpaper"
    for found in DIRECTIVE.finditer(PAGE):
        kind, name, lines = found.groups()
        options = dict(re.findall(r":([\w-]+):(.*)", lines))
        body = re.match(r"(\n( .*)?)*", PAGE[found.end() :])[0]
        options["written-out"] = re.findall(r"automethod:: (\w+)", body)
        if kind.endswith("module"):
            current = name
            module = import_module(name)
            items = [getattr(module, x) for x in module.__all__] if kind == "automodule" else []
        else:
            home, _, name = name.rpartition(".")
            items = [getattr(import_module(home or current), name)]
        for item in items:
            yield item, methods(item, options) if inspect.isclass(item) else []


LISTED = dict(listed())
DOCUMENTED = [x for x in LISTED if not (inspect.isclass(x) and issubclass(x, Exception))]


def is_method(item):
    """A method's first line often says all that it returns, so it may go without that section."""
    return "." in item.__qualname__


def lacking(item):
    """The sections that a function's or a class's own docstring should have, and has not."""
    text = inspect.cleandoc(item.__doc__ or "")
    wanted = {"Examples": r"\nExamples\n-+\n(.*\n)*>>> "}
    if not inspect.isclass(item) and not is_method(item):
        wanted["Returns"] = r"\nReturns\n-+\n\S.*\n    \S"
    return [section for section, pattern in wanted.items() if not re.search(pattern, text)]


def test_the_page_lists_all_that_is_exported():
    exported = [getattr(x, name) for x in (bkf, comparators, report, study) for name in x.__all__]
    assert [x for x in exported if callable(x) and x not in LISTED] == []


@pytest.mark.parametrize("cls, hidden", [(bkf.Fit, set()), (bkf.Audit, {"of"})])
def test_the_page_lists_inherited_methods_too(cls, hidden):
    public = {name for name, _ in inspect.getmembers(cls, callable) if name[0] != "_"}
    assert public - hidden == set(LISTED[cls])


@pytest.mark.parametrize("item", [bkf.fit, bkf.read_table, bkf.KnockoffSelector])
def test_every_keyword_is_described(item):
    entries = re.findall(r"(?m)^\w[\w, ]*(?=\n    )", inspect.getdoc(item))
    assert set(inspect.signature(item).parameters) <= set(", ".join(entries).split(", "))


def test_each_has_an_example_and_each_function_says_what_it_returns():
    parts = [*DOCUMENTED, *(getattr(x, name) for x in DOCUMENTED for name in LISTED[x])]
    assert {part.__qualname__: lacking(part) for part in parts if lacking(part)} == {}
    assert lacking(lacking) == ["Examples", "Returns"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("item", DOCUMENTED, ids=lambda item: item.__name__)
def test_the_examples(item, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, said = doctest.DocTestRunner(None, False, doctest.NORMALIZE_WHITESPACE), []

    def run(part, names):
        test = doctest.DocTestParser().get_doctest(part.__doc__, names, part.__qualname__, None, 0)
        runner.run(test, out=said.append, clear_globs=False)
        plt.close("all")
        return test.globs

    names = run(item, {})
    for name in LISTED[item]:
        run(getattr(item, name), dict(names))
    assert runner.tries and not runner.failures, "".join(said)
