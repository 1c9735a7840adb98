"""The steps that `select` and `audit` share: check the paths, read, fit, print and write files."""

import argparse
import os
import re
import sys
import textwrap
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from bkfpaper.cli.data import Data, load
from bkfpaper.cli.faults import advise, explain
from bkfpaper.cli.flags import as_flag
from bkfpaper.cli.options import check_flags
from bkfpaper.cli.terminal import WIDTH, emit, printable, tell
from bkfpaper.fitting import fit
from bkfpaper.inputs.atomic import check_writable
from bkfpaper.inputs.findings import Finding, note, spelling
from bkfpaper.inputs.shell import command_line
from bkfpaper.model.settings import resolve_seed
from bkfpaper.result import Fit

_PASSED_ON = ("method", "preset", "transform", "chains", "draws", "warmup")
# The notes that --quiet keeps, since the result cannot be checked or repeated without them.
_ALWAYS = ("events", "seed")


class Messages:
    """Prints each finding once, on standard error."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._shown: set[str] = set()

    def show(self, findings: Iterable[Finding], *weights: str) -> None:
        """Print the findings that have one of these weights."""
        for found in findings:
            is_hidden = self._quiet and found.weight == "note" and found.kind not in _ALWAYS
            if found.weight in weights and found not in self._shown and not is_hidden:
                self._shown.add(found)
                text = f"{found.weight.capitalize()}: {printable(found)}"
                tell(_wrapped(text) if found.weight == "note" else text)

    def status(self, message: str) -> None:
        if not self._quiet:
            tell(printable(message))


def _wrapped(text: str) -> str:
    """Wrap a note, keeping each flag on one line with the word after it."""
    glued = re.sub(r"(?<!\S)(--[a-z-]+) ", "\\1\0", text)
    options: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
    return textwrap.fill(glued, WIDTH, subsequent_indent="  ", **options).replace("\0", " ")


def analyse(
    arguments: argparse.Namespace, calibrate: bool | int, render: Callable[[Fit, float], str]
) -> int:
    """Fit the file's data, print what ``render`` makes of the fit, and write any files.

    Dangers and warnings come before the result, and notes after it.
    """
    check_flags(arguments)
    _check_outputs(arguments)
    messages = Messages(arguments.quiet)
    with spelling(partial(as_flag, arguments)), warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        try:
            result = _fit(load(arguments), arguments, calibrate, messages)
        except ValueError as error:
            raise ValueError(explain(Finding.of(error, "refusal"), arguments)) from error
        findings = result.findings(arguments.fdr)
        messages.show(findings, "danger")
        for line in advise([x for x in findings if x.weight == "danger"], arguments):
            tell(line)
        messages.show(findings, "warning")
        emit(render(result, arguments.fdr), data=arguments.format != "table")
        messages.show(findings, "note")
        if arguments.seed is None:
            advice, remedy = "To repeat this run, add {seed}", {"seed": result.settings.seed}
            messages.show([note("seed", "A seed was drawn.", advice, remedy=remedy)], "note")
        _write_files(result, arguments, messages)
    return 0


def _fit(
    data: Data, arguments: argparse.Namespace, calibrate: bool | int, messages: Messages
) -> Fit:
    """Fit the data, and give the fit the findings of the file too."""

    def show(warning: Warning, *_: Any, **__: Any) -> None:
        # A danger should not wait for the sampling. Other findings are shown once they are sorted.
        found = Finding.of(warning, "warning")
        messages.show(data.merged([found]), "danger")
        if found.kind == "other":  # It is not ours, and so the fit will not list it.
            messages.show([found], "warning")

    warnings.showwarning = show  # type: ignore[assignment]
    given = {name: value for name in _PASSED_ON if (value := getattr(arguments, name)) is not None}
    result = fit(
        data.X,
        data.y,
        calibrate=calibrate,
        seed=resolve_seed(arguments.seed),
        n_jobs=arguments.jobs,
        progress=not arguments.quiet and sys.stderr is not None and sys.stderr.isatty(),
        **data.options,
        **given,
    )
    return result._with_findings(data.merged(result.data.findings))


def _check_outputs(arguments: argparse.Namespace) -> None:
    taken = {"the input file": arguments.file}
    for option, path in (("--join", arguments.join), ("--groups", arguments.groups)):
        if isinstance(path, Path):
            taken[f"the file of {option}"] = path
    for option, path in (("--report", arguments.report), ("--save", arguments.save)):
        if path is None:
            continue
        target, subject = Path(os.path.realpath(path)), f"{option} {path}"
        for what, other in taken.items():
            linked = target.exists() and other.exists() and target.samefile(other)
            if linked or target == Path(os.path.realpath(other)):
                raise ValueError(f"{subject} would overwrite {what}. Give another name.")
        if target.exists() and not target.is_file():
            raise ValueError(f"{subject} is a folder or a device. Give the name of a file.")
        if not target.parent.is_dir():
            raise ValueError(f"{subject}: there is no folder {target.parent}. Make it first.")
        if target.exists() and not os.access(target, os.W_OK):
            raise ValueError(f"{subject} is read-only. Give another name.")
        try:
            check_writable(target.parent)
        except OSError as error:
            raise ValueError(f"{subject} cannot be written: {error.strerror}.") from None
        taken[f"the file of {option}"] = path


def _write_files(result: Fit, arguments: argparse.Namespace, messages: Messages) -> None:
    if arguments.save:
        result.save(arguments.save)
        messages.status(f"The fit is saved in {arguments.save}")
    if arguments.report:
        import matplotlib

        from bkfpaper.report import write_report

        matplotlib.use("agg")
        name, *words = arguments.words
        seed = ["--seed", str(result.settings.seed)] if arguments.seed is None else []
        write_report(
            result,
            arguments.report,
            arguments.fdr,
            source=arguments.file.name,
            command=command_line(["bkfpaper", name, *seed, *words]),
        )
        messages.status(f"The report is in {arguments.report}")
