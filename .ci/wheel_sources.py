"""A build hook that puts the book's sources in the wheel, for `bkfpaper copy`.

pyproject.toml cannot say this itself: `book/` goes in, but `book/bkfbook/` is a package there.
"""

from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# With the pages in book/, these are the SOURCES of bkfbook/site/copy.py. A test compares the two.
SOURCES = ("notebooks", "data", "_config.yml", "_toc.yml", "environment.yml", "constraints.txt")


class SourcesHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict) -> None:
        if version == "editable":  # An editable install reads them from the checkout.
            return
        # The pattern leaves out hidden files and editors' backups, as `bkfpaper copy` does.
        pages = [f"book/{path.name}" for path in Path(self.root, "book").glob("[!.]*[!~]")]
        for name in {*SOURCES, *pages} - {"book/bkfbook"}:
            build_data["force_include"][name] = f"bkfpaper/_sources/{name}"
