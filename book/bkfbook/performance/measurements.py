"""Measurements of speed and memory on disk, as JSON with a ``format`` and a ``version``."""

import json
import platform
from pathlib import Path
from typing import Any

import psutil
from joblib import cpu_count

from bkfpaper.inputs.atomic import replacing
from bkfpaper.study.store import software

VERSION = 1
_CONTENTS = {
    "performance": {"machine", "software", "small", "fits", "sweeps"},
    "benchmarks": {"benchmarks"},
}


def provenance() -> dict[str, Any]:
    """The kind of machine and the package versions, with nothing that identifies the machine."""
    machine = {
        "processor": _processor(),
        "cores": cpu_count(),
        "memory_bytes": psutil.virtual_memory().total,
        "system": platform.system(),
    }
    return {"machine": machine, "software": software()}


def read_measurements(path: Path, kind: str) -> dict[str, Any]:
    """The contents of a file of that kind: ``"performance"`` or ``"benchmarks"``."""
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] != f"bkfpaper-{kind}":
            problem = f"is not a {kind} file. Name another file, or move it away"
        elif stored["version"] > VERSION:
            problem = f"has format version {stored['version']}. Upgrade bkfpaper to read it"
        elif missing := _CONTENTS[kind] - set(stored):
            problem = f"lacks {', '.join(sorted(missing))}. Move it away and measure again"
        else:
            return stored
    except (ValueError, LookupError, TypeError):
        problem = f"cannot be read as a {kind} file. Name another file, or move it away"
    raise ValueError(f"{path} {problem}.")


def check_destination(path: Path, kind: str) -> None:
    """Refuse, before anything is measured, a path that is unusable or holds something else."""
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"Cannot write {path}: name a file in a folder that exists.")
    if path.exists():
        read_measurements(path, kind)


def write_measurements(path: Path, kind: str, contents: dict[str, Any]) -> None:
    """Replace the file in one step."""
    check_destination(path, kind)
    stored = {"format": f"bkfpaper-{kind}", "version": VERSION} | contents
    with replacing(path) as partial:
        partial.write_text(json.dumps(stored, indent=1) + "\n", encoding="utf-8")


def add_benchmark(path: Path, name: str, lines: list[dict[str, Any]]) -> None:
    """Store a benchmark's lines in place of its earlier ones. A skipped one changes nothing."""
    if not lines:
        return
    stored = read_measurements(path, "benchmarks")["benchmarks"] if path.exists() else {}
    stored[name] = provenance() | {"lines": lines}
    write_measurements(path, "benchmarks", {"benchmarks": stored})


def _processor() -> str:
    description = Path("/proc/cpuinfo")
    for line in description.read_text().splitlines() if description.exists() else []:
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
