"""Follow the remedies on trial, to find every fault at once and a command that is sure to run."""

import argparse
import copy
import warnings
from typing import Any, NamedTuple

from bkfpaper.cli.data import can_reread, load
from bkfpaper.cli.flags import attribute, displaced, flag_words
from bkfpaper.inputs.findings import Finding
from bkfpaper.inputs.shell import command_line
from bkfpaper.preparation import prepare

_MOST_ROUNDS = 12
_GUESS = "VALUE"  # Stands for a value that served in the trial, but that only the user can know.


class Trial(NamedTuple):
    """The faults met on the way, and the last command that was not refused, if there was one."""

    faults: list[Finding]
    command: str | None


def explain(first: Finding, arguments: argparse.Namespace) -> str:
    """The message for a refusal: every fault from this one on, and a command if flags mend them."""
    faults, command = follow([first], arguments)
    lines: list[str] = [*faults]
    if len(faults) > 1:
        items = (f"{k}. {text}".replace("\n", "\n   ") for k, text in enumerate(faults, 1))
        lines = [f"There are {len(faults)} things to mend.", *items]
    if command is not None:
        if any(found.weight == "danger" and not found.remedy for found in faults):
            lines.append("Flags cannot mend everything, so expect a danger with the result.")
        lead = f"With your own {_GUESS}, this" if f"--event-value {_GUESS}" in command else "This"
        lines += [f"{lead} command would run:", f"  {command}"]
    return "\n".join(lines)


def advise(dangers: list[Finding], arguments: argparse.Namespace) -> list[str]:
    """The lines that offer a command for these dangers, with the reason for any further flag."""
    faults, command = follow(dangers, arguments)
    lines = [f"After that: {found}" for found in faults if found.weight == "refusal"]
    return [*lines, f"This command follows that advice:\n  {command}"] if command else lines


def follow(faults: list[Finding], arguments: argparse.Namespace) -> Trial:
    """Apply the remedy of the first fault that has one, look again, and so on."""
    trial = argparse.Namespace(**{name: copy.copy(x) for name, x in vars(arguments).items()})
    met: dict[tuple[Any, ...], Finding] = {}
    added: dict[str, Any] = {}
    tried: list[Finding] = []
    command = None
    for _ in range(_MOST_ROUNDS):
        # A danger comes up in each round until its turn, perhaps with other counts.
        met |= {(x.kind, x.columns, repr(x.remedy or x.message[:40])): x for x in faults}
        fault = next((x for x in faults if x not in tried and _can_try(x, trial)), None)
        if fault is None:
            break
        tried.append(fault)
        _apply(fault, trial, added)
        faults = _faults(trial)
        if not any(found.weight == "refusal" for found in faults):
            command = _command(arguments.words, added)
    return Trial([*met.values()], command)


def _can_try(fault: Finding, arguments: argparse.Namespace) -> bool:
    """Say whether a remedy can be added to the command as it stands."""
    remedy = {name: value for name, value in fault.remedy.items() if name != "impute"}
    if any(displaced(arguments, name, value) for name, value in remedy.items()):
        return False
    return bool(fault.remedy) and can_reread(arguments)


def _apply(fault: Finding, trial: argparse.Namespace, added: dict[str, Any]) -> None:
    """Add a fault's remedy to the trial's arguments, and record it in ``added``."""
    for option, value in fault.remedy.items():
        name = attribute(option)
        if name == "impute" and added.pop("drop_missing", False):  # It does that flag's work too.
            trial.drop_missing = False
        if isinstance(value, list):
            words = [str(each) for each in value]
            getattr(trial, name).extend(words)
            added.setdefault(name, []).extend([_GUESS] if name == "event_value" else words)
        elif getattr(trial, name) != value and not displaced(trial, name, value):
            setattr(trial, name, value)
            added[name] = value


def _faults(arguments: argparse.Namespace) -> list[Finding]:
    """The refusal that these arguments draw, or else the dangers."""
    try:
        with warnings.catch_warnings(action="ignore"):
            data = load(arguments)
            checked = prepare(data.X, data.y, transform=arguments.transform, **data.options)
    except ValueError as error:
        return [Finding.of(error, "refusal")]
    return [found for found in data.merged(checked.findings) if found.weight == "danger"]


def _command(words: list[str], added: dict[str, Any]) -> str:
    end = words.index("--") if "--" in words else len(words)
    flags = [word for name, value in added.items() for word in flag_words(name, value)]
    return command_line(["bkfpaper", *words[:end], *flags, *words[end:]])
