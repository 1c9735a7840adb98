"""Timing, and the data that the benchmarks share."""

import os
import subprocess
import sys
from typing import NamedTuple

import bkfpaper as bkf
from bkfbook.performance.timing import hub_data, seconds

__all__ = ["Line", "hub_data", "in_new_process", "quiet_fit", "seconds"]


class Line(NamedTuple):
    """One measurement beside its target; exactly one of the limits is set."""

    what: str
    value: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self):
        return self.value >= self.at_least if self.at_most is None else self.value <= self.at_most

    def record(self):
        """The line as it is stored."""
        return self._asdict() | {"value": float(self.value), "met": bool(self.met)}

    def __str__(self):
        target = f">= {self.at_least:g}" if self.at_most is None else f"<= {self.at_most:g}"
        verdict = "met" if self.met else "MISSED"
        return f"{self.what:<62}{self.value:>9.4g}  {target:<8}{verdict:<7}{self.detail}"


def in_new_process(code, **environment):
    """The number that a program prints."""
    run = subprocess.run(
        [sys.executable, "-W", "ignore", "-c", code],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        check=True,
    )
    return float(run.stdout)


def quiet_fit(X, y, **options):
    return bkf.fit(X, y, seed=0, progress=False, **options)
