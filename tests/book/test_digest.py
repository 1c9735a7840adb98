"""What makes a page run again."""

from bkfbook.site import execute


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
