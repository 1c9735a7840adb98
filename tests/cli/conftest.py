import json
import shlex
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from bkfpaper.cli import main

SHORT = ["--chains", "2", "--draws", "60", "--warmup", "20", "--jobs", "1"]


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(80, 4)), columns=list("abcd"))
    return table.assign(out=2 * table["a"] - 1.5 * table["c"] + rng.normal(size=80))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Write a table to in.csv in an empty folder, and run a short command on it."""
    monkeypatch.chdir(tmp_path)

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    def run(table, *flags, command="select", seed=("--seed", "0")):
        if table is not None:
            table.to_csv("in.csv", index=False)
        try:
            status = main([command, "in.csv", "--response", "out", *SHORT, *seed, *flags])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        parsed = json.loads(out, parse_constant=refuse) if out and "json" in flags else None
        return SimpleNamespace(status=status, out=out, err=err, json=parsed)

    return run


@pytest.fixture
def follow(capsys):
    """Run the command that a result suggests, and return what it gives as JSON."""

    def follow(result):
        (line,) = [line for line in result.err.splitlines() if line.startswith("  bkfpaper ")]
        assert main([*shlex.split(line)[1:], "--format", "json"]) == 0
        return json.loads(capsys.readouterr().out)

    return follow


@pytest.fixture
def no_sampling(monkeypatch):
    monkeypatch.setattr("bkfpaper.fitting.sample", lambda *_, **__: pytest.fail("It sampled."))
