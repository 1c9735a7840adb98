import textwrap

import pytest

TEMPLATE = '''\
# %% [markdown]
# # A template
#
# (result)=
# ## Result
#
# See {ref}`result`.

# %% tags=["parameters"]
n = 2  # how many
rate = 0.5
word = "plain"
methods = ["a"]
quick = False
fresh = False
scheduler = None

# %%
import sys

from bkfbook.notebook.display import say

print("Mind the gap", file=sys.stderr)
with open("runs.txt", "a") as runs:
    print(n, file=runs)
say(f"""
    The square is **{n * n}**, by {{eq}}`square`.

    $$
    n^2
    $$ (square)
""")
'''

MANIFEST = """\
small: {notebook: template, title: The small run}
large: {notebook: template, title: The large run, parameters: {n: 30, rate: 1e-4}}
"""


@pytest.fixture
def book(tmp_path, monkeypatch):
    """The current directory is a book whose one notebook makes the pages small and large."""
    files = {
        "_config.yml": """\
            only_build_toc_files: true
            execute: {execute_notebooks: "off"}
            sphinx:
              extra_extensions: [bkfbook.site.extension]
              config: {nb_render_markdown_format: myst}
            """,
        "_toc.yml": """\
            format: jb-book
            root: front
            chapters:
              - file: executed/small
                sections:
                  - file: executed/large
            """,
        "front.md": "# Front\n\nSee {ref}`small-result` and {ref}`large-result`.\n",
        "notebooks/template.py": TEMPLATE,
        "notebooks/pages.yml": MANIFEST,
        "data/table.csv": "x\n1\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(textwrap.dedent(text))
    monkeypatch.chdir(tmp_path)
    return tmp_path
