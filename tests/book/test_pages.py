import ast

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from bkfbook.site.pages import choose_page, find_pages, with_parameters
from bkfbook.site.source import prefix_labels, set_title, write_parameters


def test_the_manifest_makes_two_pages_of_one_notebook(book):
    small, large = find_pages(book)
    assert (small.name, small.title, small.parameters) == ("small", "The small run", {})
    assert large.parameters == {"n": 30, "rate": 0.0001}
    assert small.source == large.source == book / "notebooks/template.py"


def test_jupyter_folds_the_code_that_the_page_folds(book):
    with (book / "notebooks/template.py").open("a") as source:
        source.write('\n# %% tags=["hide-input"]\nx = 1\n')
    *_, shown, folded = find_pages(book)[0].notebook().cells
    assert folded.metadata["jupyter"]["source_hidden"] and "jupyter" not in shown.metadata


def test_a_notebook_without_an_entry_is_a_page_that_gets_only_what_it_declares(book):
    (book / "notebooks/bare.py").write_text("# %%\nquick = False\n")
    with (book / "_toc.yml").open("a") as toc:
        toc.write("  - file: executed/bare\n")
    switches = {"quick": True, "fresh": True, "scheduler": "address"}
    _, large, bare = pages = with_parameters(find_pages(book), switches, {"n": "5"})
    assert large.parameters == {"n": 5, "rate": 0.0001, **switches}
    assert bare.parameters == {}
    assert choose_page(pages, "notebooks/bare.py") is bare


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("rate", "1e-4", 0.0001),
        ("rate", ".25", 0.25),
        ("n", "-3", -3),
        ("n", "None", None),
        ("word", "12", "12"),
        ("word", "no", "no"),
        ("quick", "True", True),
        ("methods", "[lasso, joint]", ["lasso", "joint"]),
        ("scheduler", "tcp://127.0.0.1:8786", "tcp://127.0.0.1:8786"),
    ],
)
def test_typed_values_are_read_like_their_defaults(book, name, text, value):
    got = with_parameters(find_pages(book), {}, {name: text})[0].parameters[name]
    assert got == value and type(got) is type(value)


@pytest.mark.parametrize(
    ("manifest", "expected"),
    [
        ("small: {notebook: templat}", "Did you mean 'template'"),
        ("small: {notebok: template}", "Did you mean 'notebook'"),
        ("small: {notebook: template, parameters: {rat: 1}}", "Did you mean 'rate'"),
        ("small: template", "write it as"),
        ("small: {notebook: template}", "executed/large, but no notebook"),
        ("small: [", "not valid YAML"),
        ("- small", "key: value"),
    ],
)
def test_a_mistake_in_the_manifest_is_named(book, manifest, expected):
    (book / "notebooks/pages.yml").write_text(manifest)
    with pytest.raises(ValueError, match=expected):
        find_pages(book)


scalars = st.none() | st.booleans() | st.integers() | st.floats(-1e9, 1e9) | st.text()


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.dictionaries(st.sampled_from("aσcd"), scalars | st.lists(scalars, max_size=3)))
def test_written_parameters_are_the_values_given_and_comments_stay(values):
    code = 'a = [\n    1,\n]  # first\nσ: str = "é"; c = 2  # second\nd = None'
    cell = new_code_cell(code, metadata={"tags": ["parameters"]})
    notebook = new_notebook(cells=[cell])
    write_parameters(notebook, values)
    written = notebook.cells[0].source
    found = [ast.literal_eval(statement.value) for statement in ast.parse(written).body]
    assert found == list(({"a": [1], "σ": "é", "c": 2, "d": None} | values).values())
    assert "# first" in written and "# second" in written


def test_only_the_notebooks_own_labels_are_renamed():
    text = (
        "(@a)=\n:label: @b\n$$ (@c)\n{ref}`@a`, {ref}`this <@a>`, [](#@a), {eq}`@c`, "
        "{solution} @b\n{ref}`other`, {ref}`a-b`, `a`, f(a), {cite}`a`"
    )
    notebook = new_notebook(cells=[new_markdown_cell(text.replace("@", ""))])
    prefix_labels(notebook, "page")
    assert notebook.cells[0].source == text.replace("@", "page-")


def test_a_title_replaces_the_heading_or_is_added():
    notebook = new_notebook(cells=[new_code_cell("# a comment")])
    set_title(notebook, "First")
    set_title(notebook, r"On $\gamma$")
    assert [cell.source for cell in notebook.cells] == [r"# On $\gamma$", "# a comment"]
