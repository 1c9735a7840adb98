import pytest

from bkfpaper.tables import read_table


@pytest.fixture
def read(tmp_path):
    """Save text or bytes, and read them as a table."""

    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read
