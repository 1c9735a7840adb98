"""The options that `select` and `audit` share."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

# Nothing heavy is imported, so that --help is instant. A test compares these with the library's.
_FAMILY_FILES = (Path(__file__).parents[1] / "model" / "families").glob("[!_]*.py")
FAMILIES = tuple(sorted(path.stem for path in _FAMILY_FILES))
METHODS = ("latent", "averaged")
GROUPINGS = ("auto", "factors")
PRESETS = ("default", "manuscript")
TRANSFORMS = ("X", "y", "both", "auto")
READER = (
    "sep",
    "decimal",
    "thousands",
    "encoding",
    "sheet",
    "header_row",
    "missing",
    "categorical",
    "detection_limit",
    "drop",
    "transpose",
    "join",
    "on",
)

_LIST: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
_CONFLICTS = (
    ("impute", "drop-missing", "The first keeps incomplete rows, and the second leaves them out."),
    ("event", "censored", "Name the column of survival status once."),
    ("event-value", "censored", "Name the column with --event."),
    ("levels", "event", "A response is either ordered levels or survival times."),
    ("levels", "censored", "A response is either ordered levels or survival times."),
)
_NEEDS = {
    "event-value": ("event",),
    "drop-nonpositive-times": ("event", "censored"),
    "on": ("join",),
}
_FAMILIES_OF = {
    "levels": ("ordinal",),
    "event": ("aft", "gaussian"),
    "censored": ("aft", "gaussian"),
}


def add_options(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """Add the shared options, and return the group in which a command puts its own."""
    parser.usage = "%(prog)s FILE --response COL [options]"
    parser.add_argument(
        "file",
        type=_path,
        metavar="FILE",
        help="a table: text such as CSV, a workbook, or a Parquet, Stata, SPSS, SAS or R file",
    )
    _add_columns(parser.add_argument_group("columns and rows").add_argument)
    _add_survival(parser.add_argument_group("survival times").add_argument)
    analysis = parser.add_argument_group("analysis")
    _add_analysis(analysis.add_argument)
    _add_output(parser.add_argument_group("output").add_argument)
    _add_sampling(parser.add_argument_group("sampling").add_argument)
    _add_reader(parser.add_argument_group("reading the file (detected unless given)").add_argument)
    return analysis


def check_flags(arguments: argparse.Namespace) -> None:
    """Refuse flags that contradict each other, or that lack the one they qualify."""

    def given(name: str) -> bool:
        return getattr(arguments, name.replace("-", "_")) not in (None, False, [])

    for first, second, remedy in _CONFLICTS:
        if given(first) and given(second):
            raise ValueError(f"--{first} and --{second} cannot be used together. {remedy}")
    for name, needs in _NEEDS.items():
        if given(name) and not any(map(given, needs)):
            raise ValueError(f"--{name} has no effect without --{' or --'.join(needs)}.")
    for name, families in _FAMILIES_OF.items():
        if given(name) and arguments.family not in (None, *families):
            raise ValueError(
                f"--{name} is for --family {families[0]}, not --family {arguments.family}. "
                "Leave one of them out."
            )
    if given("groups") and arguments.preset == "manuscript":
        raise ValueError(
            "--groups and --preset manuscript cannot be used together. The manuscript has no group "
            "knockoffs."
        )


def at_least(minimum: int) -> Callable[[str], int]:
    """An argparse type for a whole number."""

    def count(text: str) -> int:
        if not text.strip().isdecimal() or int(text) < minimum:
            raise argparse.ArgumentTypeError(
                f"must be a whole number of at least {minimum}, not {text!r}"
            )
        return int(text)

    return count


def _level(text: str) -> float:
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must lie between 0 and 1, such as 0.1 for 10%; not {text!r}")


def _separator(text: str) -> str:
    return "tab" if text == r"\t" else text


def _path(text: str) -> Path:
    return Path(os.path.expanduser(text))


def _add_columns(add: Callable[..., object]) -> None:
    add(
        "--response",
        required=True,
        metavar="COL",
        help="the column to explain; the other columns are the covariates",
    )
    add(
        "--levels",
        metavar="LEVEL",
        help="the response's levels from lowest to highest; implies --family ordinal",
        **_LIST,
    )
    add("--adjust", metavar="COL", help="keep these columns in the model, untested", **_LIST)
    add("--drop", metavar="COL", help="leave these columns out", **_LIST)
    add(
        "--impute",
        action="store_true",
        help="draw missing covariates inside the chain; rows without a response are left out",
    )
    add("--drop-missing", action="store_true", help="leave out the rows that have a missing value")
    add("--average-by", metavar="COL", help="average the rows that share a value of this column")
    add(
        "--categorical",
        metavar="COL",
        help="treat these columns as categories, even if they hold numbers",
        **_LIST,
    )


def _add_survival(add: Callable[..., object]) -> None:
    add("--event", metavar="COL", help="the column that is 1 or true where the time was observed")
    add(
        "--event-value",
        metavar="V",
        help="the values of --event that mean this instead, such as 2 or Dead",
        **_LIST,
    )
    add(
        "--censored",
        metavar="COL",
        help="in place of --event: the column that is 0 or false where the time was observed",
    )
    add(
        "--drop-nonpositive-times",
        action="store_true",
        help="leave out the rows whose time is zero or negative",
    )


def _add_analysis(add: Callable[..., object]) -> None:
    add(
        "--fdr",
        type=_level,
        default=0.1,
        metavar="Q",
        help="the target false discovery rate (default: %(default)s)",
    )
    add(
        "--family",
        choices=FAMILIES,
        help="by default probit for two values, multinomial for more classes written as text, "
        "aft with --event, and otherwise gaussian; ordinal is for ratings and counts",
    )
    add(
        "--method",
        choices=METHODS,
        help="we advise averaged, this package's extension; latent (the default) is the paper's "
        "model, and with --preset manuscript the paper's method; with --groups or more than 1,000 "
        "columns the default is averaged",
    )
    add(
        "--groups",
        type=lambda text: text.lower() if text.lower() in GROUPINGS else _path(text),
        metavar="auto|factors|FILE",
        help="report sets of columns that cannot be told apart: auto clusters the columns, factors "
        "keeps only each category whole, and a file lists a column and its group on each row",
    )
    add(
        "--block-size",
        type=at_least(1),
        metavar="N",
        help="the most columns that share a graph (default: all, but blocks beyond 250 columns for "
        "the averaged method, and beyond 1,000 for the latent)",
    )
    add(
        "--transform",
        type=lambda text: "X" if text.lower() == "x" else text.lower(),
        choices=TRANSFORMS,
        help="replace the covariates (X), the response (y) or both by normal scores; auto "
        "replaces the response if a fixed rule calls for it",
    )
    add(
        "--preset",
        choices=PRESETS,
        help="the default is ours, and free of units; manuscript has the paper's prior and scaling",
    )


def _add_output(add: Callable[..., object]) -> None:
    add(
        "--format",
        choices=("table", "csv", "json"),
        default="table",
        help="what goes to standard output (default: %(default)s)",
    )
    add("--report", type=_path, metavar="OUT.html", help="write a self-contained page as well")
    add("--save", type=_path, metavar="OUT", help="save the fit, for bkfpaper.load in Python")
    add("--quiet", action="store_true", help="hide progress and notes, but not dangers or warnings")


def _add_sampling(add: Callable[..., object]) -> None:
    for flag, minimum, text in (
        ("--seed", 0, "repeats a run; by default one is drawn and printed"),
        ("--chains", 1, "Markov chains (default: 4)"),
        ("--draws", 20, "draws kept from each chain (default: 500)"),
        ("--warmup", 1, "draws that each chain discards first (default: 100)"),
        ("--jobs", 1, "threads, which do not change the result (default: all cores)"),
    ):
        add(flag, type=at_least(minimum), metavar="N", help=text)


def _add_reader(add: Callable[..., object]) -> None:
    add("--sep", type=_separator, metavar="CHAR", help="between fields, such as ';', tab or space")
    add("--decimal", metavar="CHAR", help="the decimal mark: . or ,")
    add("--thousands", metavar="CHAR", help="the mark between groups of three digits")
    add("--encoding", metavar="NAME", help="such as utf-8, utf-16 or cp1252")
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or by number from 1")
    add("--header-row", type=at_least(0), metavar="N", help="the line of column names; 0 for none")
    add("--missing", metavar="TEXT", help="other spellings of missing, such as -999", **_LIST)
    add(
        "--detection-limit",
        metavar="COL",
        help="in these columns, put cells such as <0.02 below all others, and >200 above",
        **_LIST,
    )
    add("--transpose", action="store_true", help="the file has a row for each variable")
    add("--join", type=_path, metavar="FILE", help="add the columns of a second file")
    add("--on", metavar="KEY", help="the column by which --join matches the rows")
