"""The steps that `select` and `audit` share: check the paths, read, fit, print and write files."""

import argparse
import os
import shlex
import sys
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bkfpaper.cli.data import Data, load
from bkfpaper.cli.faults import explain
from bkfpaper.cli.options import check_flags
from bkfpaper.cli.terminal import emit, printable, tell
from bkfpaper.cli.wording import with_flags
from bkfpaper.fitting import fit
from bkfpaper.inputs.atomic import check_writable
from bkfpaper.model.settings import resolve_seed
from bkfpaper.posterior.plain_effects import PassedOverWarning
from bkfpaper.result import Fit

_PASSED_ON = ("method", "preset", "transform", "chains", "draws", "warmup")


@dataclass
class Messages:
    """Prints each note and warning once, in the command's words, and keeps it for the results."""

    quiet: bool
    response: Hashable = None
    columns: list[Hashable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    vaguer: set[str] = field(default_factory=set)  # Warnings that a more exact one has replaced.

    def reword(self, message: object) -> str:
        return with_flags(str(message), self.response, self.columns)

    def note(self, message: str, always: bool = False) -> None:
        if (text := self.reword(message)) not in self.notes:
            self.notes.append(text)
            if always or not self.quiet:
                tell(printable(f"Note: {text}"))

    def warn(self, message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in self.vaguer and (text := self.reword(message)) not in self.warnings:
            self.warnings.append(text)
            tell(printable(f"Warning: {text}"))

    def status(self, message: str) -> None:
        if not self.quiet:
            tell(printable(message))


def analyse(
    arguments: argparse.Namespace,
    calibrate: bool | int,
    render: Callable[[Fit, float, Messages], str],
) -> int:
    """Fit the file's data, print what ``render`` makes of the fit, and write any files."""
    check_flags(arguments)
    _check_outputs(arguments)
    messages = Messages(arguments.quiet)
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("ignore", PassedOverWarning)  # It is given below, at --fdr.
        warnings.showwarning = messages.warn
        try:
            data = load(arguments)
            messages.response, messages.columns = data.y.name, data.X.columns.tolist()
            for note in data.notes:
                messages.note(note)
            if (event := data.options["event"]) is not None:
                count = f"{event.sum():,} of {len(event):,} times end in an event"
                messages.note(f"{count}, and {(~event).sum():,} are censored.", always=True)
            _check_dropped(data, messages)
            result = _fit(data, arguments, calibrate)
        except ValueError as error:
            raise ValueError(explain(error, arguments, messages.reword)) from error
        for note in result.notes:
            messages.note(note)
        if arguments.transform == "auto" and result.settings.transform is None:
            messages.note("The rule of --transform auto left the response as it is.")
        for caution in result._cautions(arguments.fdr):
            messages.warn(caution)
        if arguments.seed is None:
            tell(f"Note: A seed was drawn. To repeat this run, add --seed {result.settings.seed}")
        emit(render(result, arguments.fdr, messages), data=arguments.format != "table")
        _write_files(result, arguments, messages)
    return 0


def _check_dropped(data: Data, messages: Messages) -> None:
    """Report problems that only the dropped columns reveal. `fit` examines the other columns."""
    if data.dropped is None:
        return
    for found in data.suspicions(dropped=True):
        if any(name in data.dropped for name in found.columns):
            (messages.warn if found.serious else messages.note)(found.text)
            if found.kind == "repeated":
                messages.vaguer |= {x.text for x in data.suspicions() if x.kind == "repeated"}


def _fit(data: Data, arguments: argparse.Namespace, calibrate: bool | int) -> Fit:
    given = {name: value for name in _PASSED_ON if (value := getattr(arguments, name)) is not None}
    return fit(
        data.X,
        data.y,
        calibrate=calibrate,
        seed=resolve_seed(arguments.seed),
        n_jobs=arguments.jobs,
        progress=not arguments.quiet and sys.stderr is not None and sys.stderr.isatty(),
        **data.options,
        **given,
    )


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
            command=shlex.join(["bkfpaper", name, *seed, *words]),
            notes=messages.notes,
            warnings=messages.warnings,
        )
        messages.status(f"The report is in {arguments.report}")
