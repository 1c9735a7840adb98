"""Reading a file costs in proportion to its size."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from bkfpaper.tables import read_table
from tests.benchmarks.measure import Line, seconds


def reading():
    values = np.random.default_rng(0).normal(size=(10_000, 100))
    text = pd.DataFrame(values).add_prefix("x").to_csv(index=False, float_format="%.5f")
    header, body = text.split("\n", 1)
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        small.write_text(text)
        large.write_text(f"{header}\n{body * 10}")
        short, long = (seconds(partial(read_table, path), 2) for path in (small, large))
    yield Line(
        "Reading 100,000 x 100, time over 10,000 x 100's",
        long / short,
        f"{long:.2f} s and {short:.2f} s",
        at_most=13,
    )


def reading_wide():
    values = np.random.default_rng(0).normal(size=(200, 50_000))
    with tempfile.TemporaryDirectory() as folder:
        for transpose, cells in ((False, values), (True, values.T)):
            path = Path(folder, "wide.csv")
            with path.open("w") as file:
                print("id", *(f"c{j}" for j in range(cells.shape[1])), sep=",", file=file)
                for i, row in enumerate(cells):
                    print(f"r{i}" + ",%.5f" * len(row) % tuple(row.tolist()), file=file)
            ours = seconds(partial(read_table, path, transpose=transpose), 1)
            theirs = seconds(partial(pd.read_csv, path, index_col=0), 1)
            yield Line(
                f"Reading 200 x 50,000{', transposed' * transpose}, time over pandas'",
                ours / theirs,
                f"{ours:.2f} s and {theirs:.2f} s",
                at_most=6 if transpose else 2,
            )


BENCHMARKS = [reading, reading_wide]
