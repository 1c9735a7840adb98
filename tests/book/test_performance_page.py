"""What the performance page says of the stored timings is true of them."""

import pandas as pd

from bkfbook.performance import waiting
from bkfbook.performance.measurements import read_measurements
from bkfpaper.model import audit, reanalysis, settings
from bkfpaper.model.methods import Averaged
from tests.book.prose import ROOT, assert_says


def test_the_page_has_the_stored_timings_and_the_packages_constants():
    waits = pd.DataFrame(read_measurements(ROOT / "data/performance.json", "performance")["waits"])
    seconds = waits.pivot(index=["n", "p"], columns="program", values="seconds")
    ours = seconds.pop(waiting.OURS)
    slower = seconds.rdiv(ours, axis=0)
    first_win = {name: (slower.loc[300, name] < 1).idxmax() for name in slower}
    tall, blip = slower.loc[20_000, 100], slower["pyblip"].drop((20_000, 100))
    draws = [4 * 500 // Averaged.draws_per_design(p) for p in waits["p"]]
    responses = len(audit.PATTERNS) * audit.CALIBRATION_SIMULATIONS
    assert_says(
        "notebooks/performance.py",
        f"correlation {waiting.CORRELATION}, and {waiting.SIGNALS} of them",
        f"makes {min(draws)} to {max(draws)} draws",
        f"each of {responses} responses on each of {audit.AUDIT_LAYERS} draws",
        f"more than {waiting.PATIENCE} seconds",
        "R's filter from {} columns".format(first_win["R's knockoff"]),
        f"knockpy from {first_win['knockpy']:,} columns",
        f"dips after {settings.ONE_GRAPH_UP_TO} columns",
        f"still {blip.min():.0f} to {blip.max():.0f} times quicker",
        f"More than {reanalysis.GRAM_UP_TO:,} columns",
    )
    wide = seconds.loc[300, 1000]
    assert_says(
        "README.md",
        f"300 rows and 1,000 columns it [takes {ours[300, 1000]:.0f} s]",
        "{:.0f} s for R's knockoff filter".format(wide["R's knockoff"]),
        f"{wide['knockpy']:.0f} s for knockpy's and {wide['pyblip']:.0f} s for pyblip",
    )
    assert tall["R's knockoff"] < 1 < tall["knockpy"] and 0.75 < tall["pyblip"] < 1.33
    assert ours[300, 500] < ours[300, 250] and (slower.loc[300, 100] > 1).all()
