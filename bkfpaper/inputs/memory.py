"""How much memory this process can still use."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_MEMBERSHIP, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def available_bytes() -> int:
    """Return the free memory under the tightest limit: the machine's, process's or container's."""
    return max(min(psutil.virtual_memory().available, *_own_room(), *_cgroup_room(), 2**62), 0)


def check_memory(needed: float, subject: str, remedy: str) -> None:
    """Refuse work that would not fit."""
    if needed > (available := available_bytes()):
        raise ValueError(
            f"{subject} needs about {needed / 1e9:.2f} GB of memory, and {available / 1e9:.2f} GB "
            f"is available. {remedy}"
        )


def _own_room() -> Iterator[int]:
    """Yield the bytes left under ``ulimit -v`` and ``ulimit -d``, which only Linux enforces."""
    if sys.platform == "linux":
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield limit - taken


def _cgroup_room() -> Iterator[int]:
    """Yield the bytes left in each Linux control group that contains this process.

    Inactive cached files count as free memory, because the kernel can evict them.
    """
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers == "":
                root, names = _CGROUPS, ("memory.max", "memory.current", "inactive_file")
            elif "memory" in controllers.split(","):
                root = _CGROUPS / "memory"
                names = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"
            else:
                continue
            own = Path(path.lstrip("/"))
            for folder in (root / group for group in (own, *own.parents)):
                with suppress(OSError, ValueError):  # It is not mounted, or its limit is "max".
                    limit, used = (int((folder / name).read_text()) for name in names[:2])
                    counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
                    yield limit - used + int(counts.get(names[2], 0))
