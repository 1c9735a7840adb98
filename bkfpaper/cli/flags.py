"""The options in a finding's advice and remedy, as flags of the command."""

import argparse
import re
from typing import Any

from bkfpaper.inputs.shell import command_line

# The options whose flags have other names.
_RENAMED = {
    "leave_out": "drop",
    "as_missing": "missing",
    "as_categories": "categorical",
    "event_column": "event",
    "reverse_event": "censored",
}


def attribute(option: str) -> str:
    """The name under which the parsed arguments hold an option."""
    return _RENAMED.get(option, option)


def flag_words(option: str, value: Any = None) -> list[str]:
    """An option as the words of a command. A switch, or an option with no value, is one word."""
    flag = "--" + attribute(option).replace("_", "-")
    if value is None or value is True:
        return [flag]
    words = [str(each) for each in (value if isinstance(value, list) else [value])]
    # argparse would take such a word for an option, unless it is a plain negative number.
    if any(re.match(r"-(?!\d*\.?\d+$)", word) for word in words):
        return [f"{flag}={word}" for word in words]
    return [flag, *words]


def displaced(arguments: argparse.Namespace, option: str, value: Any) -> str | None:
    """The flag that the command has now, and that would have to go if this option were added."""
    name = attribute(option)
    if name == "impute" and arguments.drop_missing:
        return "--drop-missing"
    if name == "censored" and arguments.event is not None:
        return "--event and --event-value" if arguments.event_value else "--event"
    if name == "groups" and arguments.preset == "manuscript":
        return "--preset manuscript"
    if name in ("family", "event", "censored") and value not in (None, "gaussian"):
        return (
            f"--transform {arguments.transform}" if arguments.transform in ("y", "both") else None
        )
    return None


def as_flag(arguments: argparse.Namespace, option: str, value: Any) -> str:
    """Spell an option for someone who has typed these arguments."""
    spelt, old = command_line(flag_words(option, value)), displaced(arguments, option, value)
    return spelt if old is None else f"{spelt} (in place of {old})"
