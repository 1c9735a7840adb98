"""The compiled inner loops.

Start at `regression.advance`, and go on to `sweeps` and `graph.update_columns`. A
*kernel* is a compiled function that Python calls, and a *step* is one that only compiled code
calls. The records that they share, with their shapes, are in `types`.

Numba notices a change only in a kernel's own file, not in the files of its callees. So compiled
code is cached in a folder named after all of this package's sources. The folder is in the user's
cache (or under ``NUMBA_CACHE_DIR``), which also serves a read-only install. Where nothing can be
written, each process compiles afresh, and a damaged cache is replaced.

With ``NUMBA_DISABLE_JIT=1`` the same functions run as plain Python, slowly, for a debugger.
"""

import hashlib
import math
import os
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import config
from numba.core.caching import FunctionCache
from numba.extending import is_jitted
from platformdirs import user_cache_dir

from bkfpaper.inputs.atomic import check_writable

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reordering sums lets loops vectorise; infinities and NaNs keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
}
# Python's own math.log(0) and math.exp(1000) raise. Compiled, they are infinite, as NumPy's are.
_COMPILED_MATH = SimpleNamespace(
    **vars(math) | {"exp": np.exp, "log": np.log, "log1p": np.log1p, "sqrt": np.sqrt}
)


def _cache_folder() -> str:
    """The first folder for compiled code that can be written. It is empty if there is none.

    Numba must not be left to look for one, as its test of a folder can hang on Windows.
    """
    here = Path(__file__).parent
    roots = [os.environ.get("NUMBA_CACHE_DIR", "")]
    with suppress(OSError, RuntimeError):
        roots.append(user_cache_dir("bkfpaper"))
    sources = b"".join(path.read_bytes() for path in sorted(here.glob("*.py")))
    for root in (*roots, str(here / "__pycache__")):
        if root and not root.startswith("~"):  # A user with no home is left with the tilde.
            with suppress(OSError):
                folder = Path(root, hashlib.sha256(sources).hexdigest()[:16])
                folder.mkdir(parents=True, exist_ok=True)
                check_writable(folder)
                return str(folder)
    return ""


_CACHE = _cache_folder()


class _ForgivingCache(FunctionCache):
    """Numba's cache, where a damaged file or a full disk costs only a compilation."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise nearly anything.
            try:
                self.flush()
            except OSError:
                self.disable()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


def cached(function: _Function) -> _Function:
    """Keep a Numba function's code on disk if possible. Use this in place of ``cache=True``."""
    compiled: Any = function
    if _CACHE and is_jitted(function):
        settings = vars(config)
        theirs, settings["CACHE_DIR"] = settings["CACHE_DIR"], _CACHE
        try:
            compiled._cache = _ForgivingCache(compiled.py_func)
        except RuntimeError:  # Numba found no folder that it can write to.
            pass
        finally:
            settings["CACHE_DIR"] = theirs
    return function


def step(function: _Function) -> _Function:
    """Compile a function that only other compiled functions call, and that allocates nothing.

    It borrows its arguments from the kernel, so it goes without Numba's reference counting.
    """
    return _compile(function, no_cpython_wrapper=True, _nrt=False)


def inlined(function: _Function) -> _Function:
    """A `step` that is compiled into its callers, so that passing it large records is free."""
    return _compile(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def kernel(function: _Function) -> _Function:
    """Compile, and cache on disk, a function that Python calls."""
    compiled = _compile(function)
    if is_jitted(compiled):
        return cached(compiled)

    @wraps(function)
    def interpreted(*arguments: Any, **named: Any) -> Any:
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            return function(*map(_with_records, arguments), **named)

    return cast(_Function, interpreted)


def _compile(function: _Function, **options: Any) -> _Function:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    if not is_jitted(compiled) and function.__globals__.get("math") is math:
        function.__globals__["math"] = _COMPILED_MATH
    return cast(_Function, compiled)


def _with_records(value: Any) -> Any:
    """A view of an argument whose records have their fields as attributes, as they do compiled."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view(np.recarray)
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(_with_records, value))
    return value
