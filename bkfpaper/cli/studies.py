"""`bkfpaper studies`: check stored study rows against the code, and recompute the stale ones."""

import argparse
from pathlib import Path

from bkfpaper.cli.terminal import emit, tell


def add_parser(commands: argparse._SubParsersAction) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        "studies",
        help="check stored simulation results, or recompute those that are out of date",
        description="Compare the fingerprints of stored study rows with the present scenarios "
        "and methods. A check exits with status 1 if any row is out of date.",
    )
    add = parser.add_argument
    add("files", metavar="FILE", type=Path, nargs="*", help="or folders (default: data/results)")
    add("--method", metavar="NAME", nargs="+", action="extend", default=[], help="only these")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--check", action="store_true", help="report, and change nothing (the default)")
    add("--recompute", action="store_true", help="replace stale and unverified rows; resumable")
    add("--adopt", action="store_true", help="mark them as current, if a sample is reproduced")
    add = parser.add_argument
    add("--all", action="store_true", help="with --recompute: also rows that seem current")
    add("--no-sample", action="store_true", help="with --adopt: recompute nothing")
    add("--jobs", metavar="N", type=int, help="processes (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler")
    return parser


def run(arguments: argparse.Namespace) -> int:
    from bkfpaper.inputs.checks import check_choice
    from bkfpaper.study import METHODS, StudyError
    from bkfpaper.study.store.upkeep import StoredStudy

    if arguments.all and not arguments.recompute:
        raise ValueError("--all needs --recompute.")
    if arguments.no_sample and not arguments.adopt:
        raise ValueError("--no-sample needs --adopt.")
    for name in arguments.method:
        check_choice("method", name, tuple(METHODS))
    paths = _files(arguments.files or [Path("data", "results")])
    if not (arguments.recompute or arguments.adopt):
        return _check(paths, arguments.method)
    status = total = 0
    for path in paths:
        stored = StoredStudy(path, arguments.method)
        try:
            if arguments.adopt:
                count = stored.adopt(sample=not arguments.no_sample)
            else:
                count = stored.recompute(arguments.all, arguments.jobs, arguments.scheduler)
        except StudyError as error:
            tell(f"{path}: {error}")
            status = 1
            continue
        total += count
        if count:
            emit(f"{path}: {count} rows")
    emit(f"{'Adopted' if arguments.adopt else 'Recomputed'} {total} rows.")
    return status


def _files(places: list[Path]) -> list[Path]:
    paths = []
    for place in places:
        found = [place] if place.is_file() else sorted(place.glob("*.jsonl"))
        if not found:
            raise ValueError(f"There are no stored studies at {place}. Name a file or its folder.")
        paths += found
    return paths


def _check(paths: list[Path], methods: list[str]) -> int:
    from bkfpaper.study.store.freshness import recompute_command
    from bkfpaper.study.store.upkeep import StoredStudy

    total = stale = unverified = 0
    for path in paths:
        stored = StoredStudy(path, methods)
        findings = stored.examine()
        total += len(stored.rows)
        stale += len(findings.stale)
        unverified += len(findings.unverified)
        if findings.stale:
            emit(f"{path}: {findings.describe()} are out of date. Run:")
            emit(f"  {recompute_command([path], findings.stale)}")
        if findings.unverified:
            emit(f"{path}: {len(findings.unverified)} rows are unverified: no fingerprint.")
    emit(f"{total - stale - unverified} rows are current, {stale} stale, {unverified} unverified.")
    return 1 if stale else 0
