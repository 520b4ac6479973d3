import json

import numpy as np
import pytest
import tifffile
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage

from ppa_core import Box, Mask, Polygon, Prism, read_regions
from ppa_core.windows.geometry.voxels import VoxelRuns
from ppa_core.windows.regions import pieces

LABELS = arrays(
    np.uint8, array_shapes(min_dims=2, max_dims=3, max_side=6), elements=st.integers(0, 3)
)


@given(LABELS.filter(np.any))
def test_pieces_and_labels_are_those_of_the_array(labels):
    mask, (parts, count) = Mask(labels), ndimage.label(labels)
    found = sorted(piece.array.tobytes() for piece in pieces(mask).values())
    assert found == sorted((parts == k + 1).tobytes() for k in range(count))
    runs = VoxelRuns.by_label(labels if labels.ndim == 3 else [labels], labels.ndim)
    np.testing.assert_array_equal(sum(k * mask.part(own).array for k, own in runs.items()), labels)


@pytest.mark.parametrize(
    "base", [Polygon([(0, 0), (3, 0), (3, 2), (0, 2)]), Mask(np.ones((2, 3)), 1, 0.5)]
)
def test_the_prism_of_a_rectangle_is_a_box(base):
    prism, box = Prism(base, -1, 0.5), Box((0, 0, -1), (3, 2, 0.5))
    points, r = prism.sample(20, 0), np.array([0.2, 0.9])
    assert (prism.volume, prism.surface) == pytest.approx((box.volume, box.surface))
    np.testing.assert_allclose(prism.ball_volume(points, r), box.ball_volume(points, r), 1e-6)
    np.testing.assert_allclose(prism.mean_overlap_share(r), box.mean_overlap_share(r), 0.01)
    np.testing.assert_allclose(prism.nearest(points * 2), box.nearest(points * 2), atol=1e-4)


def test_labels_that_touch_are_regions(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.array([[7, 7, 200, 0]], np.uint8))
    whole, regions = read_regions(tmp_path / "a.tif", pixel_size=10)
    assert (whole.volume, {k: v.volume for k, v in regions.items()}) == (
        300,
        {"7": 200, "200": 100},
    )


def test_the_smaller_of_two_outlines_has_what_they_share(tmp_path):
    def square(name, start, end):
        ring = [[start, start], [end, start], [end, end], [start, end], [start, start]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}

    (tmp_path / "a.geojson").write_text(json.dumps([square("cell", 1, 5), square("nucleus", 2, 3)]))
    regions = read_regions(tmp_path / "a.geojson", pixel_size=10)[1]
    assert {k: v.volume for k, v in regions.items()} == pytest.approx(
        {"cell": 1500, "nucleus": 100}
    )
    np.testing.assert_allclose(regions["nucleus"].bounds, [(20, 20), (30, 30)])
