"""Which rows are one image, one movie and one cell."""

import anndata
import numpy as np
import pandas as pd
import pytest

import ppa
from ppa_core.io.formats.in_memory import InMemory
from records import codes, observed, refused


def read(table, **options):
    return ppa.read_points(InMemory(table, "table"), **options)


def squares(corners, n=60, side=1.0):
    """Uniform points in a square at each corner, numbered in `part`."""
    part = np.repeat(np.arange(len(corners)), n)
    points = np.array(corners)[part] + side * np.random.default_rng(0).random((len(part), 2))
    return pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "part": part})


OVERLAID = squares([(0, 0), (0, 0)])
MOSAIC = [(x, y) for x in range(4) for y in range(4)]


def named(table, name):
    return table.rename(columns={"part": name})


@pytest.mark.parametrize(
    "name", ["batch", "sample_id", "Slide ID", "orig.ident", "TMA core", "PatientID", "ROI", "fov"]
)
def test_sections_on_the_same_ground_are_images(name):
    assert read(named(OVERLAID, name)).images == ["0", "1"]


@pytest.mark.parametrize("name", ["cell_type", "channel", "cluster", "gene", "label", "phase"])
def test_kinds_on_the_same_ground_are_not(name):
    table = read(named(OVERLAID, name))
    assert (table.images, table.notes) == ([], ())


@pytest.mark.parametrize("name", ["batch", "TMA core"])
@pytest.mark.parametrize("side", [0.5, 1, 1.25])
def test_sections_that_tile_the_ground_are_one_image(name, side):
    table = named(squares(MOSAIC, side=side), name)
    table.loc[0, ["x", "y"]] = 40
    assert (read(table).images, codes(*read(table).notes)) == ([], ["groups-pooled"])


def test_a_sliver_at_the_rim_of_a_mosaic_lies_on_its_neighbour_and_is_a_tile_still():
    sliver = squares([(3.8, 0.4)], n=8, side=0.1).assign(part=99)
    assert read(named(pd.concat([squares(MOSAIC), sliver]), "fov")).images == []


def test_sections_of_other_sizes_or_with_clusters_are_images():
    small = squares([(0, 0)], side=0.3).assign(part=1)
    assert len(read(named(pd.concat([squares([(0, 0)]), small]), "sample")).images) == 2
    clusters = squares(np.random.default_rng(1).random((30, 2)), n=20, side=0.001)
    assert len(read(clusters.assign(sample=clusters.part % 2)).images) == 2


def test_a_large_table_is_judged_by_some_of_its_rows():
    table = squares([(0, 0), (1, 0)] * 2, n=6000)
    table = table.assign(fov=table.part, slide=table.part // 2).sample(frac=1, random_state=0)
    for name in ("slide", "ROI"):
        assert sorted(read(table.rename(columns={"slide": name})).images) == ["0", "1"]


def test_spaces_around_a_name_make_no_second_section():
    table = read(OVERLAID.assign(sample=np.where(OVERLAID.part, "a", "a ")))
    assert (table.images, "sections-apart" in codes(*table.notes)) == ([], False)


def test_sections_of_a_stack_are_one_volume():
    table, z = named(OVERLAID, "section"), np.random.default_rng(1).random(len(OVERLAID))
    assert read(table.assign(z=z + table.section)).images == []
    assert read(table.assign(z=z)).images == ["0", "1"]


@pytest.mark.parametrize("options", [{}, {"columns": ["x", "y"]}])
def test_slices_that_overlap_in_depth_are_one_volume(options):
    table = named(squares([(0, 0)] * 5), "slice")
    z = np.random.default_rng(1).random(len(table))
    assert read(table.assign(z=z - table.slice / 4), **options).images == []
    assert len(read(table.assign(z=z), **options).images) == 5


def test_rounds_with_genes_of_their_own_are_one_image():
    table, genes = named(OVERLAID, "run"), np.arange(len(OVERLAID)) % 3
    assert read(table.assign(gene=genes + 3 * table.run)).images == []
    assert read(table.assign(gene=genes + table.run)).images == ["0", "1"]
    assert read(table.assign(cell_type=table.run)).images == ["0", "1"]
    assert read(named(OVERLAID, "mouse").assign(gene=OVERLAID.part)).images == ["0", "1"]


def test_a_region_around_another_is_no_image():
    table = squares([(0, 0)], n=600)
    is_inner = np.hypot(table.x - 0.5, table.y - 0.5) < 0.3
    assert read(table.assign(region=np.where(is_inner, "nucleus", "cytoplasm"))).images == []


def test_only_the_columns_that_are_needed_name_the_images():
    table = squares([(0, 0), (1, 0)] * 4)
    table = table.assign(fov=table.part, slide=table.part // 2, condition=table.part // 4)
    assert read(table).images == ["0", "1", "2", "3"]
    assert read(table.assign(image=table.condition)).images == ["0/0", "1/0", "2/1", "3/1"]
    assert read(table.assign(image=table.slide, time=table.slide * 5)).images == list("0123")


def test_each_section_is_shuffled_by_itself_unless_they_are_pooled():
    table = named(squares([(0, 0), (0, 0)], n=150), "batch")
    table["kind"] = np.where((np.arange(300) % 7 == 0) == (table.batch == 0), "B", "T")
    options = {"types": "kind", "n_sim": 19, "null": "labelling"}
    expected = ppa.marks(table.rename(columns={"batch": "image"}), **options).to_dict()
    obs = table[["batch", "kind"]].astype("category").set_axis(table.index.astype(str))
    for source in (table, anndata.AnnData(obs=obs, obsm={"spatial": table[["x", "y"]].to_numpy()})):
        found = ppa.marks(source, **options).to_dict()
        assert (found["n_images"], found["p_value"]) == (2, expected["p_value"])
    assert ppa.marks(table, pool=True, **options).to_dict()["n_images"] == 1
    assert ppa.marks(table, **options | {"types": "batch"}).to_dict()["n_images"] == 1
    for analysis in (ppa.analyze, ppa.cluster):
        with refused("sections-apart"):
            analysis(table)
    assert observed(table, where="batch=1").pattern.n == 150


def test_two_runs_may_be_the_two_kinds_of_each_image():
    image = observed(named(OVERLAID, "run"), where="run=0", other_where="run=1")
    assert [(len(each.points), each.images) for each in image.tables] == [(60, [])] * 2


def movie(times, each=4, name="t"):
    return squares([(0, 0)], n=each * len(times)).assign(**{name: np.repeat(times, each)})


FRAMES = np.delete(np.arange(90), [5, 20, 21, 22, *range(40, 65)])


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("t", FRAMES),
        ("t", 0.05 * (FRAMES + 1)),
        ("Time (ms)", 30 * FRAMES + 7),
        ("time_s", (FRAMES / 30).round(2)),
        ("t [s]", (0.10176 * FRAMES).round(2)),
        ("timestamp", 1.7e9 + 0.02 * FRAMES),
        ("t", np.float32(900 + 0.01 * FRAMES)),
        ("t", 0.05 * FRAMES + 0.02 * (FRAMES > 50)),  # a second stack starts out of step
    ],
)
def test_many_times_with_a_few_points_are_the_frames_of_one_image(name, times):
    for options in ({}, {"frame_column": name}):
        (frames,) = observed(movie(times, name=name), **options).frames
        assert frames.tolist() == np.repeat(FRAMES, 4).tolist()


def test_times_without_a_step_give_no_frames():
    table = movie(np.random.default_rng(0).random(200), each=1)
    assert observed(table).frames == [None]
    with refused("frames-not-whole"):
        observed(table, frame_column="t")
    with refused("frames-not-whole"):  # those of merged blinks
        observed(movie(FRAMES / 2, name="frame"), frame_column="frame")


@pytest.mark.parametrize("step", [1, 0.1])
def test_a_time_that_counts_the_rows_gives_no_frames(step):
    table = movie(step * np.arange(200), each=1).assign(kind=np.arange(200) % 3)
    assert observed(table).frames == observed(table, where="kind!=0").frames == [None]
    assert observed(table, frame_column="t").frames[0].tolist() == list(range(200))


def test_times_that_cannot_be_tested_are_frames_only_if_something_blinks():
    rng = np.random.default_rng(0)
    assert observed(movie(rng.integers(25, size=30), each=1)).frames == [None]
    sheet = ppa.Surface([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], [(0, 1, 2), (0, 2, 3)])
    events = movie(rng.integers(2000, size=200), each=1).assign(z=0.0)
    assert observed(events, window=sheet).frames == [None]
    blinks = pd.concat(events.assign(t=events.t + k) for k in range(3))
    blinks[["x", "y"]] = 0.99 * blinks[["x", "y"]] + 0.002 * rng.random((600, 2))
    with refused("frames-on-surface"):
        ppa.analyze(blinks, window=sheet)


def test_a_time_series_is_split():
    assert len(read(movie(np.arange(5) / 2, each=100, name="time_s")).images) == 5
    assert len(read(movie(np.arange(60) / 2, each=50)).images) == 60
    assert len(read(movie(FRAMES).assign(track_id=np.arange(4 * len(FRAMES)) % 4)).images) == 61
    assert observed(movie(np.arange(5), each=100), frame_column="t").pattern.n == 500


def test_each_of_several_movies_is_an_image():
    table = pd.concat(movie(FRAMES / 20).assign(sample=k) for k in range(5))
    assert read(table).images == list("01234")


def test_frames_are_remarked_on_only_if_they_look_like_time_points():
    assert read(movie(FRAMES, name="frame")).notes == ()
    assert codes(*read(movie([1, 2], each=50, name="frame")).notes) == ["groups-pooled"]


def cells(background=None, first=1):
    """Two fields of three cells each, whose numbers start again, and 20 points around those."""
    table = squares([(x + 10 * field, 3) for field in (0, 1) for x in (1, 4, 7)], n=30)
    table = table.assign(fov=table.part // 3 + 1, cell_id=table.part % 3 + first)
    if background is None:
        return table
    around = squares([(0, 0), (10, 0)], n=20, side=10)
    return pd.concat([table, around.assign(fov=around.part + 1, cell_id=background, part=-1)])


def assert_regions_are_the_parts(table, **options):
    names = observed(table, **options).regions()
    assert pd.factorize(names)[0].tolist() == table.part.tolist()
    return names


@pytest.mark.parametrize("none", [None, 0, -1, "UNASSIGNED", "", np.nan, 2**32 - 1, "cell_0"])
def test_a_cell_is_its_field_and_its_number(none):
    assert assert_regions_are_the_parts(cells(none))[179] == "2/3"


def test_cells_may_count_from_0():
    assert_regions_are_the_parts(cells(first=0))
    assert_regions_are_the_parts(cells(-1, first=0))


def test_the_images_of_a_pool_have_their_own_cells():
    assert_regions_are_the_parts(cells(0).rename(columns={"fov": "image"}), pool=True)


def test_cosmx_has_no_cell_0_even_if_few_points_lie_there():
    table = cells(0).iloc[:181].rename(columns={"x": "x_global_px", "y": "y_global_px"})
    table = table.assign(target="Actb", name=[f"c_1_{f}_{c}" for f, c in table.iloc[:, 3:].values])
    assert_regions_are_the_parts(table)
    assert_regions_are_the_parts(table.drop(columns="cell_id").rename(columns={"name": "cell"}))


def test_a_cell_across_two_fields_is_one():
    table = cells()
    table = table.assign(cell_id=table.part + 1, fov=(table.y > 3.5) * 1)
    assert assert_regions_are_the_parts(table)[0] == "1"


def test_two_kinds_of_points_give_a_cell_one_name():
    table = cells().assign(gene=["rare"] * 5 + ["common"] * 175)
    image = observed(table, where="gene=rare", other_where="gene=common")
    assert image.regions(0)[0] == image.regions(1)[0] == "1/1"
