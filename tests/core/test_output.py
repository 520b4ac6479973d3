import hashlib
import json

import numpy as np
import pytest

from ppa_core import PpaError
from ppa_core.io.output.files import write_atomically, write_result


def test_the_result_is_strict_json_with_its_provenance(tmp_path):
    source = tmp_path / "in.csv"
    source.write_bytes(b"abc")
    values = np.array([1, np.nan, np.inf])
    write_result(tmp_path, "test", parameters={"a": np.int64(2)}, seed=3, inputs=[source], v=values)
    record = json.loads((tmp_path / "result.json").read_text())
    assert (record["format"], record["parameters"], record["seed"]) == (1, {"a": 2}, 3)
    assert record["inputs"][0]["sha256"] == hashlib.sha256(b"abc").hexdigest()
    assert record["v"] == [1, None, None]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "curves.csv"
    target.write_text("old")

    def fill_the_disk():
        yield b"ne"
        raise OSError(28, "No space left on device")

    with pytest.raises(PpaError, match="No space left"):
        write_atomically(target, fill_the_disk())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("curves.csv", "old")]
