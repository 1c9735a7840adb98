"""What publishing adds to a page: its opening, its buttons and its provenance."""

import json
import shutil
import subprocess
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup

from bkfbook.site import build, execute
from bkfbook.site.pages import find_pages
from bkfbook.site.provenance import study_records, version_table
from bkfbook.site.repository import find_repository
from bkfpaper.cli import main
from bkfpaper.study import store

ROOT = Path(__file__).parents[2]
URL = "https://github.com/owner/name"


@pytest.fixture(autouse=True)
def away_from_github(monkeypatch):
    for name in ("REPOSITORY", "SERVER_URL", "HEAD_REF", "REF_NAME"):
        monkeypatch.delenv(f"GITHUB_{name}", raising=False)


def add_remote(folder, address):
    for command in (["init", "-qb", "trunk"], ["remote", "add", "origin", address]):
        subprocess.run(["git", *command], cwd=folder, check=True)


@pytest.mark.parametrize(
    ("address", "found"),
    [
        (URL, True),
        ("https://someone:secret@github.com/owner/name.git", True),
        ("git@github.com:owner/name.git", True),
        ("ssh://git@github.com:22/owner/name.git/", True),
        ("https://github.com.example/owner/name", False),
        ("https://example.org/github.com/owner/name", False),
        ("/srv/github.com/owner/name", False),
        ("../name.git", False),
    ],
)
def test_only_a_github_remote_counts_and_credentials_are_dropped(tmp_path, address, found):
    assert find_repository(tmp_path) is None
    add_remote(tmp_path, address)
    assert find_repository(tmp_path) == ((URL, "trunk") if found else None)


def test_the_environment_comes_first_and_an_enclosing_project_never(tmp_path, monkeypatch):
    add_remote(tmp_path, URL)
    (tmp_path / "copy").mkdir()
    assert find_repository(tmp_path / "copy") is None
    monkeypatch.setenv("GITHUB_REPOSITORY", "other/fork")
    monkeypatch.setenv("GITHUB_REF_NAME", "pages")
    assert find_repository(tmp_path) == ("https://github.com/other/fork", "pages")


def runs(book):
    return sorted(map(int, (book / "runs.txt").read_text().split()))


def html(book, page):
    return (book / "_build/html/executed" / f"{page}.html").read_text()


def test_one_page_on_a_fresh_checkout_then_the_whole_book_with_buttons(book, capsys):
    # Sphinx is slow, so these two builds also show the site before and after it has a remote.
    assert main(["book", "--only", "small", "-p", "n", "7", "--quick"]) == 0
    printed = capsys.readouterr()
    assert "Mind the gap" in printed.err
    assert printed.out == f"The book is at {book / '_build/html/index.html'}\n"
    assert (book / "_build/html/index.html").is_file()
    assert runs(book) == [7]
    assert "<strong>49</strong>" in html(book, "small")
    assert "has not been run" in html(book, "large")

    text = (book / "executed/small.ipynb").read_text()
    record = json.loads(text)["metadata"]["bkfpaper"]
    assert record["parameters"] == {"n": 7, "quick": True}
    assert record["seconds"] > 0
    assert "n = 7  # how many" in text and "n = 2" not in text
    assert "input.ipynb" not in text and "injected-parameters" not in text
    page = BeautifulSoup(html(book, "small"), "html.parser")
    assert not page.select("a[href*=github], a[href*=binder]")

    add_remote(book, URL)
    assert main(["book"]) == 0
    assert runs(book) == [2, 7, 30]
    large = html(book, "large")
    assert "<h1>The large run" in large and "<strong>900</strong>" in large
    assert 'href="#equation-large-square"' in large
    assert "has not been run" not in large
    page = BeautifulSoup(large, "html.parser")
    assert {
        f"{URL}/blob/trunk/notebooks/template.py?plain=1",
        f"{URL}/edit/trunk/notebooks/template.py",
        "https://mybinder.org/v2/gh/owner/name/trunk?urlpath=lab/tree/_build/notebooks/large.ipynb",
        "https://colab.research.google.com/github/owner/name/blob/colab/large.ipynb",
    } <= {link["href"] for link in page.select("a[href]")}
    assert f"{URL}/edit/trunk/front.md" in (book / "_build/html/front.html").read_text()


def test_the_finding_comes_first_and_the_download_omits_the_builds_options(book):
    (book / "notebooks/template.py").write_text(
        '# %% [markdown]\n# # Title\n\n# %% tags=["parameters"]\nrate = 1\nn = 2\n'
        'fresh = False\nscheduler = ""\n\n# %% tags=["hide-input"]\nprint("Found", n, fresh)\n\n'
        "# %% [markdown]\n# (result)=\n# ## Result\n"
    )
    kept = {kind: book / "_build/results/code/fresh" / kind for kind in ("all", "only-small")}
    for folder in kept.values():
        folder.mkdir(parents=True)
    build.build_book(book, only="small", fresh=True, scheduler="the-cluster")
    assert kept["all"].exists() and not kept["only-small"].exists()

    site = book / "_build/html"
    page = BeautifulSoup((site / "executed/small.html").read_text(), "html.parser")
    text = page.article.get_text()
    order = ["Found 2 True", "Parameters of this run", "rate = 1", "print(", "Result"]
    assert sorted(order, key=text.index) == order
    assert len(page.select("article details .cell_input")) == 2

    download = site / "_sources/executed/small.ipynb"
    parameters, finding = nbformat.read(download, as_version=4).cells[1:3]
    assert "fresh = False" in parameters.source and "print(" in finding.source
    assert "the-cluster" not in download.read_text()


def test_provenance_runs_last_and_again_after_any_other_page(book, monkeypatch, capsys):
    shutil.copy(ROOT / "notebooks/provenance.py", book / "notebooks")
    (book / "data/results").mkdir()
    toc = (book / "_toc.yml").read_text()
    toc = toc.replace("chapters:\n", "chapters:\n  - file: executed/provenance\n")
    (book / "_toc.yml").write_text(toc)
    source = book / "notebooks/template.py"
    source.write_text(source.read_text().replace("rate = 0.5", "rate = 0.5\nseed = 31"))
    monkeypatch.setattr(execute, "PACKAGES", [book / "data"])
    monkeypatch.setattr(build, "_run_sphinx", lambda root: None)

    def ran(**parameters):
        build.build_book(book, only="small", parameters=parameters)
        lines = capsys.readouterr().err.splitlines()
        return [line.split(":")[0] for line in lines if line.endswith(": running")]

    assert ran() == ["small", "provenance"]
    shown = (book / "executed/provenance.ipynb").read_text()
    assert ">small</a> | 31 |" in shown and "book: `large`" in shown
    assert f"| numba | {store.software()['numba']} |" in shown
    assert ran() == []
    assert ran(seed="47") == ["small", "provenance"]
    assert ">small</a> | 47 |" in (book / "executed/provenance.ipynb").read_text()


def test_a_stored_study_is_summed_up(tmp_path):
    header = {"settings": {"seed": 5}, "software": [{"numpy": "1"}, {"numpy": "2", "scipy": "3"}]}
    rows = [{"replicate": r, "method": m, "seconds": 0.5} for r in range(3) for m in "ab"]
    (tmp_path / "one.jsonl").write_text("\n".join(map(json.dumps, [header, *rows])))
    record = study_records(tmp_path)["one"]
    assert [record[key] for key in ("seed", "replicates", "methods", "seconds")] == [5, 3, 2, 3]
    versions = version_table({"Studies": record["software"]})
    assert versions["Studies"].to_dict() == {"numpy": "1, 2", "scipy": "3"}


def test_pages_that_read_others_studies_come_after_them():
    place = [page.name for page in find_pages(ROOT)].index
    assert max(place(f"scenario-{number}") for number in (1, 2, 3)) < place("aft")
    assert max(map(place, ["aft", "sensitivity", "stability"])) < place("departures")
    assert place("departures") < place("scorecard")
