"""Run pages through papermill, skipping those whose inputs have not changed."""

import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from pathlib import Path

import nbformat
import psutil
import yaml
from nbformat import NotebookNode

from bkfbook.digest import PACKAGES, digest_of
from bkfbook.site.pages import PROVENANCE, Page
from bkfbook.site.provenance import installed_versions, library_versions, page_records, read_record
from bkfbook.site.source import declared_parameters, write_parameters
from bkfpaper.inputs.atomic import replacing

# A downloaded page should neither recompute whole studies nor look for the builder's cluster.
_BUILD_ONLY_PARAMETERS = ("fresh", "scheduler")
_SLOW = 60  # the seconds to expect of a page that is marked slow and has not run yet
# Pages already run side by side, and a library's idle threads would spin on the same cores.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "MKL", "OMP")}
_COLOURS = re.compile(r"\x1b\[[0-9;]*m")


class BuildError(RuntimeError):
    """A notebook or Sphinx failed. The message holds what it said."""


def run_pages(
    root: Path, pages: list[Page], fresh: bool, log: Callable[[str], None], **variables: str
) -> None:
    """Bring the executed pages up to date, and stop at the first failure.

    Several run at a time, the slowest first. When `fresh`, they run singly and in the order
    given, so that each has the whole machine for its replicates. The page that reports on the
    others runs last. `variables` are added to their environment.
    """
    shared = _shared_digest(root)
    max_running = 1 if fresh else min(max((os.cpu_count() or 2) // 2, 2), 4)
    idle: list[_Worker] = []
    running: list[_RunningPage] = []
    with ExitStack() as cleanup:
        scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        for last in (False, True):
            waiting = []
            for page in (page for page in pages if (page.name == PROVENANCE) == last):
                fingerprint = _fingerprint(page, [shared, page_records(root) if last else {}])
                record = read_record(page.executed(root))
                if not fresh and record.get("fingerprint") == fingerprint:
                    log(f"{page.name}: unchanged")
                else:
                    waiting.append((record.get("seconds", _SLOW * page.slow), page, fingerprint))
            if not fresh:
                waiting.sort(key=lambda item: -item[0])
            while waiting or running:
                if waiting and len(running) < max_running:
                    _, page, fingerprint = waiting.pop(0)
                    log(f"{page.name}: running")
                    if not idle:
                        idle.append(_Worker(root, scratch, variables))
                        cleanup.callback(idle[0].stop)
                    running.append(_RunningPage(root, page, fingerprint, scratch, idle.pop()))
                for run in running:
                    run.report_waiting(log)
                for run in [run for run in running if run.is_over()]:
                    running.remove(run)
                    log(f"{run.page.name}: {run.finish()}")
                    idle.append(run.worker)
                time.sleep(0.05)


def write_unexecuted(root: Path, page: Page) -> None:
    """Write a page that has never run, without outputs, so that links to it still work."""
    if read_record(page.executed(root)):
        return
    notebook = page.notebook()
    notice = "> **Warning.** This page has not been run. `bkfpaper book` fills in its results."
    opening = next((i for i, cell in enumerate(notebook.cells) if cell.cell_type == "markdown"), -1)
    notebook.cells.insert(opening + 1, nbformat.v4.new_markdown_cell(notice))
    _publish(notebook, root, page)


def environment() -> dict[str, str]:
    """The environment of the processes that a build starts."""
    variables = _ONE_THREAD | os.environ | {"TQDM_DISABLE": "1", "JUPYTER_PREFER_ENV_PATH": "1"}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)  # it can triple the time of every import
    variables.pop("MPLBACKEND", None)  # the kernel chooses the backend that shows figures
    return variables


class _Worker:
    """A papermill process: see `bkfbook.site.worker`."""

    def __init__(self, root: Path, scratch: Path, variables: dict[str, str]) -> None:
        self.log = Path(tempfile.mkdtemp(dir=scratch), "log.txt")
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "bkfbook.site.worker"],
                cwd=root,
                bufsize=0,
                env=environment() | variables,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
            )

    def start(self, folder: Path) -> None:
        assert self.process.stdin
        with suppress(OSError):  # It has died, which the run will find and report.
            self.process.stdin.write(f"{json.dumps(str(folder))}\n".encode())

    def stop(self) -> None:
        """End the process, with any kernel and the kernel's own workers."""
        if self.process.poll() is None:
            papermill = psutil.Process(self.process.pid)
            for process in [papermill, *papermill.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        self.process.communicate()


class _RunningPage:
    """A page being executed by a worker."""

    def __init__(
        self, root: Path, page: Page, fingerprint: str, scratch: Path, worker: _Worker
    ) -> None:
        self.root, self.page, self.fingerprint, self.worker = root, page, fingerprint, worker
        folder = Path(tempfile.mkdtemp(dir=scratch))
        self.output, self.done = folder / "output.ipynb", folder / "done"
        self.stderr, self.waits = folder / "stderr.txt", 0
        self.stderr.touch()
        nbformat.write(page.notebook(), folder / "input.ipynb")
        (folder / "parameters.yml").write_text(yaml.safe_dump(page.parameters), "utf-8")
        self.started = time.monotonic()
        worker.start(folder)

    def report_waiting(self, log: Callable[[str], None]) -> None:
        """Pass on at once that a study is waiting for workers. Warnings can wait for the end."""
        if "scheduler" not in self.page.parameters:
            return
        from bkfpaper.study.runner import NO_WORKERS  # A slow import, which few builds need.

        waits = self.stderr.read_bytes().count(NO_WORKERS.encode())
        if waits > self.waits:
            log(f"{self.page.name}: {NO_WORKERS}")
        self.waits = waits

    def is_over(self) -> bool:
        return self.done.exists() or self.worker.process.poll() is not None

    def finish(self) -> str:
        """Publish the page and say how it went, or raise its error."""
        seconds = time.monotonic() - self.started
        notebook = nbformat.read(self.output, as_version=4) if self.output.exists() else None
        error = _first_error(notebook) if notebook else None
        if notebook is None or error or not self.done.exists():
            # With no error in a cell, the kernel died, and only papermill's log says why.
            said = self.worker.log.read_text(errors="replace")
            cause = error or "\n".join(said.splitlines()[-5:])
            source = self.page.source.relative_to(self.root)
            raise BuildError(f"The page {self.page.name} ({source}) failed.\n\n{cause}")
        notebook.cells = [
            cell for cell in notebook.cells if "injected-parameters" not in cell.metadata["tags"]
        ]
        notebook.metadata.pop("papermill")  # it holds this machine's paths
        defaults, given = declared_parameters(self.page.source), self.page.parameters
        write_parameters(
            notebook, {key: defaults[key] for key in _BUILD_ONLY_PARAMETERS if key in given}
        )
        notebook.metadata["bkfpaper"] = {
            "source": self.page.source.relative_to(self.root).as_posix(),
            "parameters": {key: value for key, value in given.items() if key != "scheduler"},
            "seed": (defaults | given).get("seed"),
            "software": installed_versions(),
            "finished": f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S}",
            "seconds": round(seconds, 1),
            "fingerprint": self.fingerprint,
        }
        _publish(notebook, self.root, self.page)
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        warned = [output.text.strip() for output in outputs if output.get("name") == "stderr"]
        return "\n  ".join([f"done in {seconds:.0f} s", *dict.fromkeys(warned)])


def _first_error(notebook: NotebookNode) -> str | None:
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if output.output_type == "error":
                return _COLOURS.sub("", "\n".join(output.traceback))
    return None


def _publish(notebook: NotebookNode, root: Path, page: Page) -> None:
    target = page.executed(root)
    target.parent.mkdir(exist_ok=True)
    with replacing(target) as partial:
        nbformat.write(notebook, partial)


def _shared_digest(root: Path) -> str:
    """Digest what any page may depend on: both packages, the data and the libraries' versions."""
    return digest_of([*PACKAGES, root / "data"], json.dumps(library_versions()))


def _fingerprint(page: Page, inputs: list) -> str:
    """Digest a page's source, title, parameters and other inputs. It runs again if this changes."""
    settings = json.dumps([inputs, page.title, page.parameters], sort_keys=True)
    return hashlib.sha256(settings.encode() + page.source.read_bytes()).hexdigest()
