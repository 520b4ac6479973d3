import pytest

from ppa_core import read_points


@pytest.fixture
def read(tmp_path):
    """Read text or bytes from a file whose name tells nothing about its format."""

    def read(content, **options):
        path = tmp_path / "points"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_points(path, **options)

    return read
