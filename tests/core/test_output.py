import pytest

from ppa_core import PpaError
from ppa_core.io.output.files import write_atomically


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "curves.csv"
    target.write_text("old")

    def fill_the_disk():
        yield b"ne"
        raise OSError(28, "No space left on device")

    with pytest.raises(PpaError, match="No space left"):
        write_atomically(target, fill_the_disk())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("curves.csv", "old")]
