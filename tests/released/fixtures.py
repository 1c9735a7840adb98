"""Read the fixtures, of which each release has a folder that is named after its commit."""

import json
from pathlib import Path

import pytest

HERE = Path(__file__).parent
FIRST, SECOND = RELEASES = ("882d80e", "38a5c87")


def read(release, name):
    return json.loads((HERE / release / f"{name}.json").read_text("utf-8"))


def each(name, releases=RELEASES):
    """Run a test on each entry of a fixture, as `release`, its key `case` and its value `then`."""
    entries = [
        pytest.param(release, case, then, id=f"{release}-{case}")
        for release in releases
        for case, then in read(release, name).items()
    ]
    return pytest.mark.parametrize(("release", "case", "then"), entries)
