"""Compiled code in unfriendly places: no home folder, a damaged cache, or no JIT at all."""

import os
import subprocess
import sys

import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

from bkfpaper.model import kernels

HOMELESS = """
import pathlib, pwd, tempfile

def refuse(*args, **kwargs):  # Root may write anywhere, so permissions would not do.
    raise PermissionError

def hang(*args, **kwargs):
    raise SystemExit("On Windows, tempfile would not return from a folder that refuses it.")

pathlib.Path.touch, tempfile.TemporaryFile = refuse, hang
pwd.getpwuid = {}.__getitem__
import bkfpaper.comparators, bkfpaper.study, bkfbook.performance.limits
from bkfpaper.model import kernels
print(repr(kernels._CACHE))
"""

INTERPRETED = """
import math, warnings, numpy as np, bkfpaper as bkf
from bkfpaper.model import crossing
from bkfpaper.model.kernels import kernel

crossing._SEARCHES, crossing._JUMPS, crossing._SWEEPS = 2, 2, 1
warnings.simplefilter("ignore")
warnings.filterwarnings("error", ".*encountered in")

@kernel
def extremes():
    return math.log(0.0), math.exp(1000.0)

assert extremes() == (-math.inf, math.inf)
rng = np.random.default_rng(0)
X = rng.normal(size=(400, 3))  # Enough rows for the moves between modes.
y = 2 * X[:, 0] + rng.normal(size=400)
responses = {
    "gaussian": (y, None),
    "probit": (y[:60] > 0, None),
    "aft": (np.exp(y[:60]), rng.random(60) < 0.8),
    "multinomial": (np.digitize(y[:60], [-1, 1]), None),
}
short = {"chains": 1, "draws": 20, "warmup": 10, "seed": 0, "progress": False}
for method in ("latent", "averaged"):
    for family, (response, event) in responses.items():
        rows = X[: len(response)]
        fit = bkf.fit(rows, response, event=event, family=family, method=method, **short)
        print(fit.summary()["bound"].iloc[0])
"""


def run(script, **changes):
    environment = {key: value for key, value in (os.environ | changes).items() if value is not None}
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def double(x):
    return 2 * x


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(kernels, "_CACHE", str(tmp_path))
    return tmp_path


@pytest.mark.skipif(os.name != "posix", reason="It empties the POSIX user database.")
def test_a_read_only_install_with_no_home_imports_and_makes_no_folder_named_tilde():
    assert run(HOMELESS, HOME=None, XDG_CACHE_HOME=None, NUMBA_CACHE_DIR=None) == "''\n"


def test_a_cache_folder_that_cannot_be_made_gives_way_to_the_next(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setattr(kernels, "user_cache_dir", lambda name: str(tmp_path / name))
    assert os.path.dirname(kernels._cache_folder()) == str(tmp_path / "bkfpaper")


def test_without_the_jit_every_family_and_method_finds_a_strong_signal():
    bounds = np.array(run(INTERPRETED, NUMBA_DISABLE_JIT="1").split(), dtype=float)
    assert len(bounds) == 8
    assert (bounds < 0.1).all()


@pytest.mark.parametrize("kept", [0, 0.5])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_truncated_cache_file_is_replaced(cache, suffix, kept):
    kernels.kernel(double)(1)
    (file,) = cache.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    for hits in (0, 1):
        compiled = kernels.kernel(double)
        assert compiled(21) == 42
        assert compiled.stats.cache_hits.total() == hits


@pytest.mark.parametrize("damaged", [False, True])
def test_a_full_disk_costs_only_a_compilation(cache, monkeypatch, damaged):
    def refuse(*_):
        raise OSError("No space left on device")

    if damaged:
        kernels.kernel(double)(1)
        next(cache.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    assert kernels.kernel(double)(21) == 42
