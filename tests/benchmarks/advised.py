"""The advised method as a whole: against the last release, against R, and as columns are added."""

import io
import subprocess
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from bkfbook.performance.waiting import OURS, measure_wait, wait_data
from bkfpaper.inputs.clusters import WHOLE_UP_TO
from bkfpaper.model.settings import ONE_GRAPH_UP_TO
from tests.benchmarks.measure import Line, in_new_process, quiet_fit, seconds
from tests.released.fixtures import SECOND

SPEED_UPS = {(300, 500): 3, (300, 1000): 10, (20_000, 100): 3}
_TIMED = """
import sys, time, numpy as np
sys.path.insert(0, {code!r})
import bkfpaper as bkf
X, y = np.load({data!r}).values()
options = dict(method="averaged", calibrate=True, seed=0, progress=False)
bkf.fit(X[:100, :20], y[:100], **options)
start = time.perf_counter()
bkf.fit(X, y, **options).select(0.1)
print(time.perf_counter() - start)
"""


def advised_against_release():
    """It needs a clone, with the release's commit."""
    root = Path(__file__).parents[2]
    archive = subprocess.run(["git", "archive", SECOND], cwd=root, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        for (n, p), target in SPEED_UPS.items():
            np.savez(data := f"{folder}/data.npz", *wait_data(n, p)[:2])
            then, now = (
                in_new_process(_TIMED.format(code=x, data=data)) for x in (folder, str(root))
            )
            what = f"Calibrated fit at {n:,} x {p:,}, speed-up over {SECOND}"
            yield Line(what, then / now, f"{now:.1f} s against {then:.1f} s", at_least=target)


def advised_against_r():
    for n, p in SPEED_UPS:
        try:
            theirs = measure_wait("R's knockoff", n, p)["seconds"]
        except ValueError as error:
            yield f"The comparison with R is skipped. {error}"
            return
        ours = measure_wait(OURS, n, p)["seconds"]
        what = f"Calibrated fit at {n:,} x {p:,}, speed-up over R's filter"
        yield Line(what, theirs / ours, f"{ours:.1f} s against {theirs:.1f} s", at_least=1.5)


def advised_with_one_more_column(n=300):
    """These are the widths beyond which a fit is given less to do."""
    quiet_fit(*wait_data(100, 20)[:2], method="averaged", calibrate=2, block_size=8)
    for p in (ONE_GRAPH_UP_TO, WHOLE_UP_TO):
        X, y, _ = wait_data(n, p + 1)
        fit = partial(quiet_fit, y=y, method="averaged", calibrate=True)
        before, after = (seconds(partial(fit, X[:, :width]), 1) for width in (p, p + 1))
        what = f"Calibrated fit at {n} x {p + 1:,}, time over {p:,} columns'"
        yield Line(what, after / before, f"{after:.1f} s and {before:.1f} s", at_least=2 / 3)


BENCHMARKS = [advised_against_release, advised_against_r, advised_with_one_more_column]
