"""What would spoil a notebook that is read by itself, in plain Jupyter."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat

from bkfbook.notebook.display import collect
from bkfbook.site.execute import environment
from bkfbook.site.markup import VERBATIM
from bkfbook.site.source import declared_parameters, read_notebook

NOTEBOOKS = {path.stem: path for path in sorted(Path(__file__).parents[2].glob("notebooks/*.py"))}
# How prose speaks of a method, and how the names of the methods that allow it begin.
_METHODS = {
    r"BayesKnock(?!'s prior)": ("latent",),
    r"\bJoint\b": ("joint",),
    r"(?<!raphical )\b[Ll]asso\b": ("lasso", "knockoff", "derandomised"),
    r"[Gg]raphical lasso|glasso": ("knockoff_glasso",),
    r"[Ss]pike-and-slab(?! prior)": ("spike_slab",),
    r"Newton's rule": ("spike_slab_bfdr",),
    r"[Nn]on-local": ("nonlocal",),
    r"[Dd]erandomised": ("derandomised",),
    r"[Kk]nockoff\+": ("knockoff", "derandomised"),
    r"[Oo]ffset (of )?0": ("knockoff_exact_0", "knockoff_glasso_0"),
}
_DISCLAIMS = re.compile(r"not (been )?run|not among")
_COMPARES = re.compile(
    r"\| Manuscript|account for the gap|% of the manuscript|manuscript's data set"
)

_MARKUP = re.compile(
    r"(?P<raw>\{[a-z][\w:-]*\}`[^`]+`"  # a role
    r"|^[ >]*(?::{3,}|`{3,}\{).*"  # a directive
    r"|^\([\w:.-]+\)=$|\$\$(?:[^$]|\$(?!\$))+\$\$ *\([\w:.-]+\)$"  # a label
    r"|\]\((?!https?:|mailto:|data:|attachment:)[^()\s]+\)"  # a link to a file that is not there
    r"""|\b(?:href|src)=["'](?!https?:|mailto:|data:)[^"']*)"""
    f"|{VERBATIM}",
    re.MULTILINE,
)
_FILE = re.compile(r"""<(?:a|img)\s[^>]*\b(?:href|src)=["'](?!https?:|mailto:|data:|#)[^"']*""")


def raw_markup(text):
    """The MyST and the dead links in some Markdown."""
    return [match["raw"] for match in _MARKUP.finditer(text) if match["raw"]]


def outputs(notebook, kind):
    found = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [output.data[kind] for output in found if kind in output.get("data", {})]


def prose(notebook):
    """The Markdown of a notebook's cells and outputs, without its pictures."""
    cells = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    texts = cells + outputs(notebook, "text/markdown")
    return [re.sub(r";base64,[\w+/=]+", "", text) for text in texts]


def notebook_faults(notebook):
    faults = [fault for text in prose(notebook) for fault in raw_markup(text)]
    return faults + [
        link for html in outputs(notebook, "text/html") for link in _FILE.findall(html)
    ]


def false_claims(text, parameters):
    """The sentences that name a method that did not run, or compare across sample sizes."""
    methods = parameters.get("methods")
    if not methods:
        return []
    absent = [w for w, starts in _METHODS.items() if not any(m.startswith(starts) for m in methods)]
    text = re.sub(r"(?ms)^In the stored run,.*?(\n\n|\Z)", "", text)  # It says which run it means.
    sentences = [" ".join(part.split()) for part in re.split(r"(?<=\.)\s+|\n\n|\n(?=\|)", text)]
    return [
        sentence
        for sentence in sentences
        if (any(re.search(words, sentence) for words in absent) and not _DISCLAIMS.search(sentence))
        or (parameters.get("n", 200) != 200 and _COMPARES.search(sentence))
    ]


def run_faults(name, own, folder, where_declared=None):
    """Run a notebook by plain papermill in an empty folder, and list what is wrong with it."""
    declared = declared_parameters(NOTEBOOKS[name])
    assert set(own) <= set(declared)
    parameters = {k: v for k, v in (where_declared or {}).items() if k in declared} | own
    nbformat.write(read_notebook(NOTEBOOKS[name]), folder / "in.ipynb")
    command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", "-y", repr(parameters)]
    variables = environment() | {"LOKY_MAX_CPU_COUNT": "1"}
    done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return executed_faults(name, folder / "out.ipynb", parameters)


def executed_faults(name, path, parameters):
    """What is wrong with a notebook that has run with these parameters."""
    if 'keep("results"' in "".join(NOTEBOOKS[name].read_text("utf-8").split()):
        assert len(collect(path))
    notebook = nbformat.read(path, as_version=4)
    return notebook_faults(notebook) + false_claims("\n\n".join(prose(notebook)), parameters)
