"""Where on GitHub the book's sources are, if anywhere."""

import os
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

# https://USER:TOKEN@github.com/OWNER/NAME.git, ssh://git@github.com/... or git@github.com:...
_REMOTE = re.compile(
    r"(?:(?:https?|ssh|git)://(?:[^/]*@)?github\.com(?::\d+)?/|(?:[^/@]+@)?github\.com:)"
    r"([\w.-]+/[\w.-]+?)(?:\.git)?/?",
    re.IGNORECASE,
)


class Repository(NamedTuple):
    url: str
    branch: str


def find_repository(root: Path) -> Repository | None:
    """The repository that GitHub Actions names, or else the git remote of the book in `root`."""
    if name := os.environ.get("GITHUB_REPOSITORY"):
        address = f"{os.environ.get('GITHUB_SERVER_URL', 'https://github.com')}/{name}"
        branch = os.environ.get("GITHUB_HEAD_REF") or os.environ.get("GITHUB_REF_NAME")
    else:
        remotes = _git(root, "remote").split()
        if not remotes or _git(root, "rev-parse", "--show-prefix"):
            return None  # no remote, or the book merely lies inside another project
        remote = "origin" if "origin" in remotes else remotes[0]
        address = _git(root, "remote", "get-url", remote)
        default = _git(root, "symbolic-ref", "--short", f"refs/remotes/{remote}/HEAD")
        branch = default.removeprefix(f"{remote}/") or _git(root, "branch", "--show-current")
    match = _REMOTE.fullmatch(address)
    return Repository(f"https://github.com/{match[1]}", branch or "main") if match else None


def _git(root: Path, *arguments: str) -> str:
    """What git prints; nothing if it fails or is not installed."""
    try:
        done = subprocess.run(["git", *arguments], cwd=root, capture_output=True, text=True)
    except OSError:
        return ""
    return "" if done.returncode else done.stdout.strip()
