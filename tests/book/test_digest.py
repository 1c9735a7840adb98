"""What makes a page run again."""

from pathlib import Path

import pytest

from bkfbook.figures import illustrations
from bkfbook.notebook import results
from bkfbook.site import execute

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("digest", "folders"),
    [
        (lambda: execute._shared_digest(ROOT), ["bkfpaper", "book/bkfbook"]),
        (illustrations.code_digest, ["bkfpaper", "book/bkfbook"]),
        (results._code_digest.__wrapped__, ["bkfpaper"]),
    ],
    ids=["pages", "illustrations", "study rows"],
)
def test_a_digest_covers_every_module(digest, folders, monkeypatch):
    read, edited, read_bytes = set(), set(), Path.read_bytes

    def watched(path):
        read.add(path)
        return read_bytes(path) + (b"# An edit." if path in edited else b"")

    monkeypatch.setattr(Path, "read_bytes", watched)
    before = digest()
    assert {path for folder in folders for path in (ROOT / folder).rglob("*.py")} <= read
    assert digest() == before
    edited.add(ROOT / "bkfpaper" / "preparation.py")
    assert digest() != before


def test_the_digest_covers_templates_and_libraries_but_no_caches(tmp_path, monkeypatch):
    package = tmp_path / "package"
    (package / "__pycache__").mkdir(parents=True)
    monkeypatch.setattr(execute, "PACKAGES", [package])
    digests = [execute._shared_digest(tmp_path)]
    for name in ("__pycache__/kernel.nbi", ".lock"):
        (package / name).write_text("cache")
    assert execute._shared_digest(tmp_path) == digests[0]
    (package / "template.html").write_text("<p>")
    digests.append(execute._shared_digest(tmp_path))
    library = tmp_path / "site" / "plotting-2.0.dist-info"
    library.mkdir(parents=True)
    monkeypatch.syspath_prepend(library.parent)
    for version in ("2.0", "2.1"):
        (library / "METADATA").write_text(f"Name: plotting\nVersion: {version}\n")
        digests.append(execute._shared_digest(tmp_path))
    assert len(set(digests)) == 4
