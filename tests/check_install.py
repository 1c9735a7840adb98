"""Install bkfpaper as a user would, outside the checkout, and check that it works there.

`make check-install` tries a wheel of the working tree and a git+file:// URL of the last commit,
and builds the book from each. `make check-wheel` tries the wheel alone, with no extras.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Nothing may lead Python back to the checkout, or Numba to code that it compiled there.
_UNSET = ("PYTHONPATH", "PYTHONHOME", "PYTHONDONTWRITEBYTECODE", "VIRTUAL_ENV", "NUMBA_CACHE_DIR")
_PROSTATE = """
import bkfpaper as bkf

X, y = bkf.load_prostate()
X.join(y).to_csv("men.csv", index=False)
for name in bkf.__all__:  # each needs no more than the declared dependencies
    getattr(bkf, name)
import bkfbook.course.checks  # and so do the helpers that a student's notebook imports
import bkfbook.notebook.display
print(bkf.__file__)
"""


def run(folder, *command):
    """Run a command in a folder and return its output; stop if it fails."""
    words = [str(word) for word in command]
    print("$", shlex.join(word.strip().splitlines()[0] for word in words), flush=True)
    environment = {key: value for key, value in os.environ.items() if key not in _UNSET}
    done = subprocess.run(words, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)
    require(done.returncode == 0, f"that command exited with {done.returncode}.\n{done.stdout}")
    return done.stdout.strip()


def require(condition, fault):
    if not condition:
        sys.exit(f"The installation check failed: {fault}")


def check_contents(wheel):
    """The wheel holds bkfbook once, as a package, with its templates, styles and scripts."""
    with zipfile.ZipFile(wheel) as archive:
        found = {name for name in archive.namelist() if "bkfbook/" in name}
    paths = [path for path in (ROOT / "book/bkfbook").rglob("[!.]*[!~]") if path.is_file()]
    names = {path.relative_to(ROOT / "book").as_posix() for path in paths}
    wanted = {name for name in names if "__pycache__" not in name}
    require(found == wanted, f"the wheel and book/bkfbook differ in {sorted(found ^ wanted)}.")


def check(folder, source, book):
    """Install from this URL into a new environment in the folder, and use the package."""
    started = time.monotonic()
    folder.mkdir()
    run(folder, sys.executable, "-m", "venv", "--without-pip", "venv")
    python, bkfpaper = (folder / "venv" / "bin" / name for name in ("python", "bkfpaper"))
    requirement = f"bkfpaper{'[book]' if book else ''} @ {source}"
    wanted = ("--quiet", "-c", ROOT / "constraints.txt", requirement)
    uv = ("uv", "pip", "install", "--system-certs", "--python", python)
    pip = ("pip", "--python", python, "install", "--disable-pip-version-check", "--no-compile")
    try:
        run(folder, sys.executable, "-m", *uv, *wanted)
    except SystemExit:
        print("uv is missing or failed, so pip takes over.", flush=True)
        run(folder, sys.executable, "-m", *pip, *wanted)

    imported = Path(run(folder, python, "-c", _PROSTATE))
    require(imported.is_relative_to(folder), f"the package was imported from {imported}.")
    options = ("--response", "lpsa", "--seed", "0", "--format", "json", "--report", "men.html")
    result = json.loads(run(folder, bkfpaper, "select", "men.csv", *options))
    require(result["n_rows"] == 73, f"select read {result['n_rows']} rows, not 73.")
    require("lcavol" in result["selected"], f"select chose {result['selected']}, without lcavol.")
    require("lcavol" in (folder / "men.html").read_text("utf-8"), "the report names no lcavol.")

    run(folder, bkfpaper, "copy", "copy")
    require((folder / "copy/book/rerun.md").is_file(), "the copy lacks the book's pages.")
    require(not (folder / "copy/book/bkfbook").exists(), "the copy has a bkfbook folder.")
    if book:
        run(folder / "copy", bkfpaper, "book", "--quick")
        require((folder / "copy/_build/html/index.html").is_file(), "the book has no front page.")
        download = folder / "copy/_build/html/_sources/executed/prostate.ipynb"
        run(folder, python, "-m", "papermill", "--no-progress-bar", download, "again.ipynb")
    print(f"Passed in {time.monotonic() - started:.0f} s: {requirement}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--light", action="store_true", help="the wheel alone, without the book")
    light = parser.parse_args().light
    with tempfile.TemporaryDirectory(prefix="bkfpaper-") as name:
        scratch = Path(name).resolve()
        # This builds the wheel from the source distribution, and so checks that too.
        run(scratch, sys.executable, "-m", "build", "--quiet", "--outdir", "dist", ROOT)
        (wheel,) = scratch.glob("dist/*.whl")
        check_contents(wheel)
        check(scratch / "wheel", wheel.as_uri(), book=not light)
        if not light:
            check(scratch / "git", f"git+{ROOT.as_uri()}", book=True)


if __name__ == "__main__":
    main()
