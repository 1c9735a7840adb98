"""The pipeline, on a tiny book with real kernels and real Sphinx."""

import json
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace

import psutil
import pytest

from bkfbook.site import execute
from bkfbook.site.pages import find_pages
from bkfpaper.cli import main
from bkfpaper.study.runner import NO_WORKERS


@pytest.fixture(autouse=True)
def package(tmp_path_factory, monkeypatch):
    """A stand-in for the package's source, which a test may edit."""
    folder = tmp_path_factory.mktemp("package")
    (folder / "module.py").write_text("x = 1\n")
    monkeypatch.setattr(execute, "PACKAGES", [folder])
    return folder


def test_a_page_runs_again_only_when_fresh_or_changed(book, package, monkeypatch):
    small = find_pages(book)[0]
    execute.run_pages(book, [small], False, print)

    class Started(Exception):
        pass

    def start(*arguments):
        raise Started

    def would_run(page=small, fresh=False):
        try:
            execute.run_pages(book, [page], fresh, print)
        except Started:
            return True
        return False

    monkeypatch.setattr(execute, "_Worker", start)
    assert not would_run()
    assert would_run(fresh=True)
    assert would_run(replace(small, parameters={"n": 3}))
    assert would_run(replace(small, title="Another"))
    inputs = [small.source, book / "data/table.csv", package / "module.py"]
    for path in [*inputs, book / "executed/small.ipynb"]:
        before = path.read_bytes()
        path.write_bytes(before + b"#")
        assert would_run(), path
        path.write_bytes(before)
        assert not would_run(), path


def test_slow_pages_start_first_unless_the_build_is_fresh(book, monkeypatch):
    def first(fresh=False):
        def start(*arguments):
            raise KeyboardInterrupt

        monkeypatch.setattr(execute, "_Worker", start)
        said = []
        with pytest.raises(KeyboardInterrupt):
            execute.run_pages(book, find_pages(book), fresh, said.append)
        return said[0].removesuffix(": running")

    assert first() == "small"
    manifest = book / "notebooks/pages.yml"
    manifest.write_text(manifest.read_text().replace("large: {", "large: {slow: true, "))
    assert (first(), first(fresh=True)) == ("large", "small")
    (book / "executed").mkdir()
    for name, seconds in {"small": 9, "large": 2}.items():
        record = {"metadata": {"bkfpaper": {"seconds": seconds}}}
        (book / f"executed/{name}.ipynb").write_text(json.dumps(record))
    assert first() == "small"


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("raise SystemExit(0)", "SystemExit"),  # papermill counts this as a success
        ("import os; os._exit(1)", "Kernel died"),
    ],
)
def test_a_failed_notebook_fails_the_build_and_keeps_the_old_page(book, capsys, code, expected):
    (book / "notebooks/template.py").write_text(f"# %%\n{code}\n")
    (book / "notebooks/pages.yml").write_text(
        "small: {notebook: template}\nlarge: {notebook: template}"
    )
    (book / "executed").mkdir()
    (book / "executed/small.ipynb").write_text("the old page")
    assert main(["book", "--only", "small"]) == 1
    printed = capsys.readouterr()
    assert "small (notebooks/template.py) failed" in printed.err and expected in printed.err
    assert printed.out == ""
    assert [path.read_text() for path in (book / "executed").iterdir()] == ["the old page"]


def test_a_sphinx_warning_fails_the_build_every_time(book, capsys):
    shutil.rmtree(book / "notebooks")
    (book / "_toc.yml").write_text("format: jb-book\nroot: front\n")
    (book / "front.md").write_text("# Front\n\n```{nonesuch}\n```\n")
    finished_studies = book / "_build/results/code/fresh/all"
    finished_studies.mkdir(parents=True)
    for options in ([], ["--fresh"]):
        assert main(["book", *options]) == 1
        assert finished_studies.exists()
        said = capsys.readouterr().err
        assert "nonesuch" in said and "Traceback" not in said


def test_ctrl_c_stops_the_kernel_and_publishes_nothing(book):
    with (book / "notebooks/template.py").open("a") as source:
        source.write("\n# %%\nimport time\ntime.sleep(300)\n")
    build = subprocess.Popen(
        [sys.executable, "-m", "bkfpaper", "book", "--only", "small"],
        stderr=subprocess.PIPE,
        text=True,
        # A shell ignores Ctrl-C on behalf of its background jobs, and children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while build.poll() is None and not (book / "runs.txt").exists():
        time.sleep(0.1)
    children = psutil.Process(build.pid).children(recursive=True)
    build.send_signal(signal.SIGINT)
    said = build.communicate(timeout=60)[1]
    assert build.returncode == 130 and "Traceback" not in said
    assert len(children) >= 2
    assert not psutil.wait_procs(children, timeout=60)[1]
    assert not (book / "executed").exists()


def test_a_page_that_waits_for_workers_says_so_while_it_waits(book):
    source = book / "notebooks/template.py"
    waiting = f"""
# %%
import os, time

print({NO_WORKERS!r}, file=sys.stderr, flush=True)
deadline = time.monotonic() + 60
while not os.path.exists("told"):
    assert time.monotonic() < deadline
    time.sleep(0.05)
time.sleep(0.3)
"""
    source.write_text(source.read_text() + waiting)
    lines = []

    def log(line):
        lines.append(line)
        if "no workers" in line:
            (book / "told").touch()

    page = replace(find_pages(book)[0], parameters={"scheduler": "unused"})
    execute.run_pages(book, [page], False, log)
    assert lines[:-1] == ["small: running", f"small: {NO_WORKERS}"]
