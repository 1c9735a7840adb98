"""Silence the warnings that advise an analyst, where the book fits data only to show or check."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import bkfpaper as bkf


@contextmanager
def no_advice() -> Iterator[None]:
    """Ignore the package's own warnings inside a ``with`` block, or a decorated function."""
    with warnings.catch_warnings():
        for category in (bkf.ConvergenceWarning, bkf.PassedOverWarning, bkf.DataWarning):
            warnings.simplefilter("ignore", category)
        yield
