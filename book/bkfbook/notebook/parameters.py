"""Refuse a parameter that a notebook does not have. papermill would only warn, and run on."""

import ast
import difflib
import sys
from collections.abc import Sequence
from itertools import pairwise

_INJECTED = "# Parameters\n"  # how papermill begins the cell that it adds after the defaults


def check_parameters(cells: Sequence[str] | None = None) -> None:
    """Raise ValueError if papermill's cell sets a name that the cell before it does not.

    ``cells`` is the code that has run so far. By default it is taken from the running kernel.
    """
    if cells is None:
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        cells = shell.history_manager.input_hist_parsed if shell else []
    runs = [pair for pair in pairwise(cells) if pair[1].startswith(_INJECTED)]
    for defaults, injected in runs[-1:]:  # An earlier run's mistake may have been corrected.
        known = _assigned(defaults)
        for name in _assigned(injected):
            if name not in known:
                nearest = difflib.get_close_matches(name, known, n=1, cutoff=0)
                hint = f"The nearest is {nearest[0]!r}. " if nearest else ""
                raise ValueError(
                    f"This notebook has no parameter {name!r}. {hint}"
                    f"Its parameters are: {', '.join(known) or 'none'}."
                )


def _assigned(code: str) -> list[str]:
    names = (node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name))
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]
