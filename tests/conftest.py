"""What all the tests share, which is mostly ways to save time."""

import gc
import os

import pytest

from tests.figures import draw_only

# Tests run side by side, one on each core, so each process keeps to one thread. Otherwise the idle
# threads of the linear algebra spin on the other core, and a test that makes many small calls can
# take ten times as long. The variables must be set before NumPy is imported.
for library in ("OPENBLAS", "MKL", "OMP"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

# By default Python looks for garbage after every 700 new objects, which takes a tenth of the time.
gc.set_threshold(50_000)


def pytest_collection_finish():
    """Leave the imported libraries, which last to the end, out of every search for garbage."""
    gc.freeze()


@pytest.fixture
def unsaved_figures(monkeypatch):
    """For a test that reads only a report's text. Its figures are drawn, but their images empty."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", draw_only)
