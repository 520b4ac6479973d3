"""Every export holds three valid localisations, and one that is not."""

import io
import json

import numpy as np
import pytest
from scipy.io import savemat

from ppa_core import PpaError

EXPECTED = np.array([[100, 200, -30], [102, 198, -28], [450, -120, 55]])
FINAL = np.insert(EXPECTED, 1, 999, axis=0) * 1e-9
STEPS = FINAL[:, None] + np.array([3e-8, 1e-8, 0])[:, None]  # each iteration comes closer
VALID, TRACES = np.array([True, False, True, True]), np.array([11, 12, 11, 14])


def nested(steps=STEPS, valid=VALID):
    step = [("loc", "f8", 3), ("cfr", "f8")]
    records = np.zeros(4, [("itr", step, steps.shape[1]), ("tid", "i4"), ("vld", "?")])
    records["itr"]["loc"], records["tid"], records["vld"] = steps, TRACES, valid
    records["itr"]["cfr"] = np.where(np.arange(steps.shape[1]) == 1, 0.5, np.nan)
    return records


def flat():
    fields = [("vld", "?"), ("fnl", "?"), ("tid", "u4"), ("itr", "i4"), ("loc", "f8", 3)]
    records = np.zeros(12, [*fields, ("dcr", "f2", 2), ("cfr", "f2")])
    records["loc"], records["itr"] = STEPS.reshape(12, 3), [0, 1, 2] * 4
    records["vld"], records["tid"] = VALID.repeat(3), TRACES.repeat(3)
    records["fnl"], records["cfr"] = records["itr"] == 2, 0.5
    return records


def npy(records):
    np.save(buffer := io.BytesIO(), records)
    return buffer.getvalue()


def as_json(records):
    def plain(value):
        if value.dtype.names and value.ndim:
            return list(map(plain, value))
        return (
            {n: plain(value[n]) for n in value.dtype.names} if value.dtype.names else value.tolist()
        )

    return json.dumps(plain(records)).replace("NaN", "null")


def mat(records):
    def plain(array):
        return {n: plain(array[n]) for n in array.dtype.names} if array.dtype.names else array * 1.0

    savemat(buffer := io.BytesIO(), plain(records))
    return buffer.getvalue()


@pytest.mark.parametrize("save", [npy, as_json, mat])
@pytest.mark.parametrize(("layout", "rows"), [(nested, [0, 2, 3]), (flat, [2, 8, 11])])
def test_the_last_iteration_of_each_valid_record_is_a_point(read, save, layout, rows):
    table = read(save(layout()))
    np.testing.assert_allclose(table.points, EXPECTED)
    assert (table.format, table.unit, table.images) == ("MINFLUX", "nm", [])
    assert table.rows.tolist() == rows
    assert table.where("tid=14", "cfr<0.8").rows.tolist() == rows[2:]


def test_an_iteration_that_was_never_measured_is_not_the_last(read):
    steps = np.concatenate([STEPS, np.full((4, 1, 3), np.nan)], axis=1)
    np.testing.assert_allclose(read(npy(nested(steps))).points, EXPECTED)


def test_a_flat_measurement_is_2d(read):
    np.testing.assert_allclose(read(npy(nested(STEPS * [1, 1, 1e-9]))).points, EXPECTED[:, :2])


def test_z_takes_the_users_factor_as_the_note_says(read):
    assert read(npy(flat())).notes[1].options == ["unit", "pixel_size", "z_step"]
    table = read(npy(flat()), unit="px", pixel_size=1, z_step=0.7)
    np.testing.assert_allclose(table.points, EXPECTED * [1, 1, 0.7])


def test_a_file_without_a_valid_record_is_refused(read):
    with pytest.raises(PpaError, match="no valid localisations"):
        read(npy(nested(valid=False)))
