"""`bkfpaper copy`. tests/check_install.py also builds the book from an installed wheel's copy."""

import json
import runpy
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from bkfbook.site import copy
from bkfbook.site.pages import find_pages
from bkfpaper.cli import main

ROOT = Path(__file__).parents[2]


def files(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture
def sources(tmp_path, monkeypatch):
    copy.copy_book(root := tmp_path / "sources")
    shutil.copyfile(ROOT / "environment.yml", root / "environment.yml")
    monkeypatch.setattr(copy, "sources_root", lambda: root)
    return root


def test_the_copy_has_every_page_and_all_the_data(tmp_path, capsys):
    folder = tmp_path / "new" / "my book"
    assert main(["copy", str(folder)]) == 0
    assert str(folder) in capsys.readouterr().out
    assert [p.source.name for p in find_pages(folder)] == [p.source.name for p in find_pages(ROOT)]
    assert files(folder / "data/manuscript") == files(ROOT / "data/manuscript")
    pages = {k: v for k, v in files(ROOT / "book").items() if Path(k).parts[0] != "bkfbook"}
    assert files(folder / "book") == pages
    assert not (folder / "book" / "bkfbook").exists()


def test_the_wheel_holds_what_is_copied(tmp_path, monkeypatch):
    # Hatchling is installed only while a wheel is built, and the hook needs only its base class.
    interface = SimpleNamespace(BuildHookInterface=SimpleNamespace)
    monkeypatch.setitem(sys.modules, "hatchling.builders.hooks.plugin.interface", interface)
    hook = runpy.run_path(ROOT / ".ci" / "wheel_sources.py")["SourcesHook"](root=ROOT)
    included = {}
    hook.initialize("standard", {"force_include": included})
    copy.copy_book(tmp_path)
    copied = {*tmp_path.iterdir(), *(tmp_path / "book").iterdir()} - {tmp_path / "book"}
    names = [path.relative_to(tmp_path).as_posix() for path in copied]
    assert included == {name: f"bkfpaper/_sources/{name}" for name in names}


def test_locks_caches_and_permissions_stay_behind(sources, tmp_path):
    clean = set(files(sources))
    for name in ("data/.lock", "notebooks/__pycache__/a.pyc", "book/.ipynb_checkpoints/a.md"):
        (sources / name).parent.mkdir(exist_ok=True)
        (sources / name).touch()
    (sources / "_toc.yml").chmod(0o444)
    copy.copy_book(tmp_path / "out")
    assert set(files(tmp_path / "out")) == clean
    assert (tmp_path / "out" / "_toc.yml").stat().st_mode & 0o200


def test_nothing_is_overwritten(tmp_path, capsys):
    (tmp_path / "_toc.yml").write_text("mine")
    assert main(["copy", str(tmp_path)]) == 2
    assert "already has _toc.yml" in capsys.readouterr().err
    assert main(["copy", str(tmp_path / "_toc.yml")]) == 2
    assert "is not a folder" in capsys.readouterr().err
    assert files(tmp_path) == {"_toc.yml": b"mine"}


def test_the_sources_are_not_copied_into_themselves(sources):
    with pytest.raises(ValueError, match="inside the book's own sources"):
        copy.copy_book(sources / "book" / "again")


def test_a_failed_copy_removes_only_what_it_wrote(sources, tmp_path):
    (sources / "constraints.txt").unlink()
    (folder := tmp_path / "out").mkdir()
    (folder / "notes.txt").write_text("mine")
    with pytest.raises(FileNotFoundError):
        copy.copy_book(folder)
    assert [path.name for path in folder.iterdir()] == ["notes.txt"]


@pytest.mark.parametrize(
    ("origin", "ending"),
    [
        (None, "==1.2"),
        ({"url": "file:///a/b.whl", "archive_info": {}}, " @ file:///a/b.whl"),
        (
            {"url": "file:///a", "vcs_info": {"vcs": "git", "commit_id": "c0"}},
            " @ git+file:///a@c0",
        ),
    ],
)
def test_the_environment_installs_the_package_from_where_it_came(
    sources, tmp_path, monkeypatch, origin, ending
):
    installed = SimpleNamespace(version="1.2", read_text=lambda _: origin and json.dumps(origin))
    monkeypatch.setattr(copy, "distribution", lambda _: installed)
    copy.copy_book(tmp_path / "out")
    environment = yaml.safe_load((tmp_path / "out" / "environment.yml").read_text("utf-8"))
    assert environment["dependencies"][-1]["pip"] == [
        "-c constraints.txt",
        f"bkfpaper[book]{ending}",
    ]
