"""After one fault, look for the rest: mend each in turn, and give the command that mends all."""

import argparse
import copy
import shlex
import warnings
from collections.abc import Callable
from functools import partial

from bkfpaper.cli.data import can_reread, load
from bkfpaper.cli.wording import FlagError, flag, with_flags
from bkfpaper.inputs.columns import ColumnError
from bkfpaper.preparation import prepare
from bkfpaper.tables.cells import CellErrors, Fault
from bkfpaper.tables.names import fold
from bkfpaper.tables.numbers import is_number

_MOST_ROUNDS = 12


def explain(first: ValueError, arguments: argparse.Namespace, reword: Callable[..., str]) -> str:
    """Every fault that can be found from this one on, with a command if flags mend them all."""
    trial = argparse.Namespace(**{name: copy.copy(x) for name, x in vars(arguments).items()})
    faults: list[str] = []
    added: dict[str, list[str]] = {}
    fault: FlagError | None = _as_flags(first, reword)
    guessed = False
    while fault is not None:
        if faults[-1:] == [str(fault)]:  # The flags did not mend it.
            break
        faults.append(str(fault))
        if len(faults) == _MOST_ROUNDS or not _can_try(fault, arguments):
            break
        for name, values in fault.flags.items():
            if isinstance(values, list):
                getattr(trial, name).extend(values)
                added.setdefault(name, []).extend(["VALUE"] if fault.guessed else values)
            else:
                setattr(trial, name, values)
                added[name] = [values] if isinstance(values, str) else []
        if "missing" in fault.flags and "drop_missing" in added:  # --impute may now be better.
            trial.drop_missing = False
            del added["drop_missing"]
        guessed |= fault.guessed
        fault = _next_fault(trial)

    lines = faults = list(dict.fromkeys(faults))
    if len(faults) > 1:
        items = (f"{k}. {text}".replace("\n", "\n   ") for k, text in enumerate(faults, 1))
        lines = [f"There are {len(faults)} things to mend.", *items]
    if fault is None:
        lead = "With your own VALUE, this" if guessed else "This"
        lines += [f"{lead} command would run:", f"  {_command(arguments.words, added)}"]
    return "\n".join(lines)


def _can_try(fault: FlagError, arguments: argparse.Namespace) -> bool:
    """A column that a flag asks for cannot be mended by dropping it."""
    needed = [arguments.response, arguments.event, arguments.censored, *arguments.adjust]
    dropped = fault.flags.get("drop")
    if isinstance(dropped, list) and {fold(x) for x in needed if x} & {*map(fold, dropped)}:
        return False
    if "groups" in fault.flags and arguments.preset == "manuscript":
        return False
    return bool(fault.flags) and can_reread(arguments)


def _as_flags(error: ValueError, reword: Callable[..., str]) -> FlagError:
    if isinstance(error, FlagError):
        return error
    if isinstance(error, ColumnError):
        names = [str(name) for name in error.faults]
        remedy = f"To leave {'it' if len(names) == 1 else 'them'} out, add: {flag('drop', names)}"
        return FlagError(f"{with_flags(str(error))}\n{remedy}", {"drop": names})
    text = reword(str(error))
    if isinstance(error, CellErrors):
        return FlagError(text, _mend_cells(error.faults))
    if text.endswith("together, with --groups auto."):
        return FlagError(text, {"groups": "auto"})
    _, advised, typed = text.rpartition(" To do so, add: --drop ")
    return FlagError(text, {"drop": shlex.split(typed)} if advised else {})


def _mend_cells(faults: list[Fault]) -> dict[str, list[str]]:
    """A few words among numbers, such as "n.d.", mean missing. A cell such as "<5" does not."""
    flags: dict[str, list[str]] = {}
    for column, spellings, _ in faults:
        if any(map(is_number, spellings)):
            return {}  # The marks are in doubt, which the user must settle.
        if len(spellings) <= 3 and not any(c.isdigit() for c in "".join(spellings)):
            flags["missing"] = list(dict.fromkeys([*flags.get("missing", []), *spellings]))
        else:
            flags.setdefault("drop", []).append(column)
    return flags


def _next_fault(arguments: argparse.Namespace) -> FlagError | None:
    """The first fault under these flags. Likely codes for missing, and repeats, count too."""
    reword: Callable[..., str] = with_flags
    with warnings.catch_warnings(action="ignore"):
        try:
            data = load(arguments)
            reword = partial(with_flags, response=data.y.name, columns=data.X.columns)
            prepare(data.X, data.y, transform=arguments.transform, **data.options)
        except ValueError as error:
            return _as_flags(error, reword)
    doubts = data.suspicions(dropped=True)
    if codes := [found for found in doubts if found.kind == "missing"]:
        values = [f"{value:.15g}" for found in codes for value in found.values]
        return FlagError(with_flags("\n".join(x.text for x in codes)), {"missing": values})
    for found in doubts:
        if found.kind == "repeated" and found.columns and arguments.average_by is None:
            return FlagError(with_flags(found.text), {"average_by": str(found.columns[0])})
    return None


def _command(words: list[str], added: dict[str, list[str]]) -> str:
    end = words.index("--") if "--" in words else len(words)
    flags = [flag(name.replace("_", "-"), values).strip() for name, values in added.items()]
    return " ".join(["bkfpaper", shlex.join(words[:end]), *flags, shlex.join(words[end:])]).strip()
