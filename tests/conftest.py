"""Tests run side by side, one on each core, so each process keeps to one thread.

Otherwise the idle threads of the linear algebra spin on the other core, and a test that makes many
small calls can take ten times as long. The variables must be set before NumPy is imported.
"""

import os

for library in ("OPENBLAS", "MKL", "OMP"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")
