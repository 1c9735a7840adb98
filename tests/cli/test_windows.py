"""What Windows does differently, imitated on any system."""

import errno
import os
import sys
from pathlib import Path

import pytest

import bkfpaper as bkf
from bkfpaper.cli.terminal import emit


def failing_stream(path, code, monkeypatch):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    stream = path.open("w")
    monkeypatch.setattr(stream, "write", fail)
    return stream


@pytest.mark.parametrize("name", ["stdout", "stderr"])
def test_a_closed_pipe_loses_neither_the_fit_nor_the_report(
    run, table, tmp_path, monkeypatch, name
):
    with (
        failing_stream(tmp_path / "pipe", errno.EINVAL, monkeypatch) as pipe,
        monkeypatch.context() as patch,
    ):
        patch.setattr(sys, name, pipe)
        patch.setattr("bkfpaper.report.write_report", lambda _, path, *a, **k: path.touch())
        result = run(table, "--save", "fit.bkf", "--report", "report.html")
    assert result.status == 0
    assert bkf.load("fit.bkf").select() == ["a", "c"] and Path("report.html").exists()


def test_a_full_disk_is_not_taken_for_a_closed_pipe(tmp_path, monkeypatch):
    with (
        failing_stream(tmp_path / "out", errno.ENOSPC, monkeypatch) as out,
        monkeypatch.context() as patch,
        pytest.raises(OSError, match="space"),
    ):
        patch.setattr(sys, "stdout", out)
        emit("A result")


def test_a_folder_that_refuses_files_is_tried_once(run, table, tmp_path, monkeypatch):
    locked, tries, opened = tmp_path / "locked", [], os.open
    locked.mkdir()

    def refuse(path, *arguments, **named):
        if not Path(path).is_relative_to(locked):
            return opened(path, *arguments, **named)
        tries.append(path)
        # On Windows, tempfile answers a PermissionError as it does this error everywhere.
        code = errno.EEXIST if len(tries) < 100 else errno.EACCES
        raise OSError(code, "Access is denied")

    monkeypatch.setattr(os, "open", refuse)
    result = run(table, "--save", str(locked / "fit.bkf"))
    assert result.status == 2 and "cannot be written: Access is denied" in result.err
    assert len(tries) == 1
