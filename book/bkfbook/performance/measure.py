"""Measure time and memory for the book's performance page. Run it on an idle machine.

A rival that is not installed is left out.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

from bkfbook.performance.limits import measure_sweeps
from bkfbook.performance.measurements import check_destination, provenance, write_measurements
from bkfbook.performance.timing import SHORT, fit_costs, measure_fit
from bkfbook.performance.waiting import Size, measure_waits
from bkfpaper.inputs.bundled import sources_root
from bkfpaper.model.methods import METHODS

# The number of rows while p varies, and of columns while n varies: for those fits, and the waits.
N, P = 200, 30
WAIT_N, WAIT_P = 300, 100


class Grid(NamedTuple):
    """The sizes to measure, and the seconds to spend on repeats of each small timing."""

    whole: list[int]
    extrapolated: list[int]
    rows: list[int]
    patience: float
    waits: tuple[list[Size], ...] = ()

    def fits(self) -> list[tuple[int, int, bool]]:
        """(n, p, extrapolated). The widest whole fit is also extrapolated, as a check."""
        return [
            *((n, P, False) for n in self.rows),
            *((N, p, False) for p in self.whole),
            *((N, p, True) for p in [self.whole[-1], *self.extrapolated]),
        ]


_WAITS = (
    [(WAIT_N, p) for p in (WAIT_P, 250, 500, 1000, 2000)],
    [(n, WAIT_P) for n in (WAIT_N, 2000, 20_000)],
)
FULL = Grid([P, 120, 240, 500], [1000], [100, 1000, 10_000, 100_000], 0.25, _WAITS)
SMALL = Grid([P, 120], [240], [10_000], 0.02, tuple(sizes[:2] for sizes in _WAITS))


def measure(grid: Grid) -> dict[str, Any]:
    """Every measurement on the grid, one at a time."""
    fits = []
    for method in METHODS:
        fit_costs(method, N, P, SHORT)  # Any compiling happens here, and adds to no fit's peak.
        for n, p, extrapolated in grid.fits():
            print(f"{method}, n = {n}, p = {p}{', short' if extrapolated else ''}", flush=True)
            fits.append(measure_fit(method, n, p, extrapolated))
    sweeps = measure_sweeps(grid.whole + grid.extrapolated, N, grid.patience)
    waits = measure_waits(grid.waits)
    return provenance() | {"small": grid != FULL, "fits": fits, "sweeps": sweeps, "waits": waits}


def main(arguments: list[str] | None = None) -> None:
    """Measure, and write the file."""
    parser = argparse.ArgumentParser("python -m bkfbook.performance.measure", description=__doc__)
    parser.add_argument("--small", action="store_true", help="measure a reduced grid, as a trial")
    parser.add_argument(
        "--save",
        type=Path,
        default=sources_root() / "data" / "performance.json",
        metavar="FILE",
        help="where to write (default: the book's data/performance.json)",
    )
    options = parser.parse_args(arguments)
    try:
        check_destination(options.save, "performance")
    except ValueError as error:
        parser.error(str(error))
    write_measurements(options.save, "performance", measure(SMALL if options.small else FULL))
    print(f"Wrote {options.save}")


if __name__ == "__main__":
    main()
