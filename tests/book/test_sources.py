"""The project's own book and README agree with the code."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from bkfbook.site.pages import choose_page, find_pages, with_parameters
from bkfpaper.cli import main

ROOT = Path(__file__).parents[2]


def block(path, language, containing=""):
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / path).read_text("utf-8"), re.DOTALL)
    return next(text for text in blocks if containing in text)


def test_every_notebook_is_in_the_book():
    assert {page.source for page in find_pages(ROOT)} == set(ROOT.glob("notebooks/*.py"))


def test_the_readme_example_runs(capsys):
    exec(block("README.md", "python"), {})
    selection, *summary = capsys.readouterr().out.splitlines()
    assert "lcavol" in selection and "p_original" in summary[0]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.usefixtures("unsaved_figures")
def test_the_readme_command_runs(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "data", tmp_path / "data", ignore=shutil.ignore_patterns("results"))
    monkeypatch.chdir(tmp_path)
    command = shlex.split(block("README.md", "bash", "bkfpaper select"))[1:]
    assert main([*command, "--seed", "0"]) == 0
    assert "lcavol" in capsys.readouterr().out
    assert "lcavol" in (tmp_path / "report.html").read_text("utf-8")


def test_the_readme_links_lead_to_files():
    links = re.findall(r"\]\(([^)]+)\)", (ROOT / "README.md").read_text("utf-8"))
    assert links and [link for link in links if not (ROOT / link.partition("#")[0]).exists()] == []


def test_the_front_pages_command_names_a_real_page_and_parameter():
    *_, page, _, name, value = shlex.split(block("book/index.md", "bash", "--only"))
    (chosen,) = with_parameters([choose_page(find_pages(ROOT), page)], {}, {name: value})
    assert chosen.parameters[name] == float(value)
