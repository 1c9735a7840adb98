"""Run every benchmark, or those named: `python -m tests.benchmarks graph_sweep memory`."""

import argparse
import os
import platform
import warnings
from pathlib import Path

from bkfbook.performance.measurements import add_benchmark, check_destination
from tests.benchmarks import advised, averaged, reading, responses, sampler, untidy, wide
from tests.benchmarks.measure import Line

MODULES = (sampler, responses, reading, averaged, untidy, wide, advised)
BENCHMARKS = {function.__name__: function for module in MODULES for function in module.BENCHMARKS}


def main(arguments=None):
    parser = argparse.ArgumentParser("python -m tests.benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(BENCHMARKS))
    parser.add_argument(
        "--save",
        type=Path,
        metavar="FILE",
        help="store the results, keeping those of other benchmarks; the book reads "
        "data/benchmarks.json",
    )
    options = parser.parse_args(arguments)
    names = options.names or BENCHMARKS
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(
            f"no benchmark is named {', '.join(unknown)}; there are {', '.join(BENCHMARKS)}"
        )
    if options.save:
        try:
            check_destination(options.save, "benchmarks")
        except ValueError as error:
            parser.error(str(error))

    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in names:
        records = []
        for line in BENCHMARKS[name]():
            print(line, flush=True)
            if isinstance(line, Line):
                records.append(line.record())
        if options.save:
            add_benchmark(options.save, name, records)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
