import json
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tifffile

from ppa import load as load_result
from ppa.analyses.batch.study import Study
from ppa.analyses.batch.workers import Workers
from ppa.options.commands.batch import BatchOptions
from ppa.store import checkpoints
from ppa_core import Box, Grid
from ppa_estimators import ripley_l
from ppa_sim import CSR, ClusterProcess

BOX = Box((0, 0), (100, 100))
CLUSTERS = ClusterProcess("gaussian", kappa=1e-3, scale=2, mu=8)
QUICK = "--n-sim 19 --n-perm 39 --n-radii 5 --workers 1 --shapes none"


def save(points, name):
    pd.DataFrame(points, columns=["x", "y"]).to_csv(name, index=False)


def manifest(*rows, header="points,window"):
    Path("study.csv").write_text("\n".join([header, *rows]) + "\n")


def saved(folder="ppa-batch"):
    return json.loads(Path(folder, "result.json").read_text(encoding="utf-8"))


@pytest.fixture
def three(ppa, undrawn):
    """Three images of random points."""
    for k, name in enumerate("abc"):
        save(CSR(40).sample(BOX, k).points, f"{name}.csv")
    tifffile.imwrite("mask.tif", np.ones((101, 101), dtype=np.uint8))
    manifest("a.csv,hull", 'b.csv,"0:100,0:100"', "c.csv,mask.tif")
    return f"batch study.csv {QUICK} --r-max 20 --pixel-size 1"


def test_groups_of_one_file_are_pooled_and_compared(ppa):
    clustered = [CLUSTERS.sample(BOX, k) for k in range(7)]
    random = [CSR(pattern.n).sample(BOX, 7 + k) for k, pattern in enumerate(clustered)]
    tables = [
        pattern.to_frame().assign(tomogram=f"{group}{k}", condition=group)
        for group, patterns in (("$a", random), ("=b", clustered))
        for k, pattern in enumerate(patterns)
    ]
    pd.concat(tables).to_csv("all.csv", index=False)
    line = "batch all.csv --group-by condition --box 0:100,0:100 --n-sim 59 --n-radii 5 --workers 1"
    outcome = ppa(line)
    result = outcome.result("ppa-batch")
    assert "The groups differ in arrangement" in outcome.out
    verdicts = [each["verdict"] for each in result["comparisons"]]
    assert verdicts == ["no evidence", "lower", "undecided", "undecided"]  # one has no sizes
    assert result["groups"][1]["verdict"] == "clustered"
    assert result["groups"][0]["density"] == pytest.approx(np.mean([p.intensity for p in random]))
    assert [image["L_verdict"] for image in result["images"][7:]] == ["clustered"] * 7
    assert all(image["L_p"] <= image["L_p_bh"] + 1e-12 for image in result["images"])

    curves = pd.read_csv("ppa-batch/image_curves.csv")
    assert len(curves) == 14 * 5 * 5
    last = curves.query("""image == "'=b6" and function == 'L'""")
    np.testing.assert_allclose(last.value, ripley_l(CLUSTERS.sample(BOX, 6), last.r).values)


def test_a_manifest_gives_each_image_its_own_options(ppa, three):
    Path("data").mkdir()
    points = CSR(60).sample(Box((0, 0), (10, 10)), 0)
    points.to_frame().assign(tomogram=["t1", "t2"] * 30).to_csv("data/both.csv", index=False)
    labels = np.ones((11, 22), dtype=np.uint8)
    labels[:, 11:] = 2
    tifffile.imwrite("data/labels.tif", labels)
    rows = (
        "Title\nPoints;Image;Window;Label;Pixel size [nm];note\nboth.csv;t1;labels.tif;1;2,5;\n\n"
    )
    Path("data/study.csv").write_text(rows + "both.csv;t2;;;4;x\n", encoding="utf-16")
    outcome = ppa(f"batch data/study.csv {QUICK}")
    first, second = outcome.result("ppa-batch")["images"]
    assert (first["image"], first["n"], first["volume"]) == ("t1 label 1", 30, 121 * 2.5**2)
    assert second["volume"] == pytest.approx(16 * np.ptp(points.points[1::2], axis=0).prod())
    assert "columns note are not used" in outcome.out
    assert "In 1 image, the window is the bounding box" in outcome.out


def test_a_window_can_be_named_after_its_image(ppa, three):
    for name, side in (("a", 101), ("b", 110)):
        tifffile.imwrite(f"{name}.tif", np.ones((side, side), dtype=np.uint8))
    manifest("a.csv", "b.csv", header="points")
    images = ppa(f"{three} --window {{image}}.tif").result("ppa-batch")["images"]
    assert [image["volume"] for image in images] == [101**2, 110**2]


@pytest.mark.slow
def test_only_what_changed_is_computed_again(ppa, three):
    def computed(options=""):
        return int(ppa(f"{three} {options}").err.partition(" to compute")[0].split()[-1])

    assert computed() == 3
    before = saved()
    assert (computed(), saved()) == (0, before)
    assert computed("--n-perm 59") == 0
    manifest("c.csv,mask.tif,x", "a.csv,hull,y", header="points,window,group")
    assert computed() == 0
    save(CSR(40).sample(BOX, 9).points, "a.csv")
    assert computed() == 1
    tifffile.imwrite("mask.tif", np.ones((102, 101), dtype=np.uint8))
    assert computed() == 1
    damaged = Path("ppa-batch", checkpoints.file_of("a.csv"))
    damaged.write_bytes(damaged.read_bytes()[:900])
    assert computed() == 1
    assert "Replacing 2 saved results" in ppa(f"{three} --n-sim 20").err
    options = ""
    for option in ("--seed 1", "--width 3", "--particle-radius 0.1", "--pixel-size 2"):
        assert computed(options := f"{options} {option}") == 2


# Format 1, as docs/batch.md gives it. Every later release must open this, so never edit it.
HEADER_1 = {
    "format": 1,
    "image": "cell 1",
    "version": "0.1.0",
    "key": "k",
    "notes": ["A note."],
    "n_dropped": 2,
    "n_snapped": 3,
    "n": 9,
    "counted": 8,
    "volume": 4.0,
    "dim": 2,
    "power": 2,
    "unit": None,
    "width": 1.0,
    "correction": "ohser",
    "tests": [
        {"function": "g", "p_value": 0.5, "verdict": "no evidence"},
        {"function": "G", "p_value": 0.01, "verdict": "regular"},
    ],
}
ARRAYS_1 = {"r": [1.0], "curves": np.arange(10.0).reshape(2, 5, 1), "simulated": [[3.0], [4.0]]}


def write_checkpoint(path, **changes):
    text = json.dumps(HEADER_1 | changes).encode()
    np.savez(path, header=np.frombuffer(text, dtype=np.uint8), **ARRAYS_1)
    return path


def test_a_checkpoint_of_format_1_opens_even_with_an_added_key(tmp_path):
    found = checkpoints.load(write_checkpoint(tmp_path / "a.npz", added=1))
    summary = found.summary
    assert summary.to_frame().to_numpy().tolist() == [["g", 1, 0, 2, 3, 4], ["G", 1, 5, 7, 8, 9]]
    assert (summary.density, summary.estimates["g"].weight[0]) == (2, 1)
    assert (found.image, found.n_dropped, summary.estimates["G"].p_value) == ("cell 1", 2, 0.01)


def test_a_checkpoint_is_written_in_the_documented_layout(tmp_path):
    found = checkpoints.load(write_checkpoint(tmp_path / "a.npz"))
    (tmp_path / "b.npz").write_bytes(checkpoints.as_bytes(found))
    with np.load(tmp_path / "b.npz") as written:
        arrays = dict(written)
    header = json.loads(arrays.pop("header").tobytes())
    assert {key: header[key] for key in HEADER_1} == HEADER_1
    np.testing.assert_equal(arrays, ARRAYS_1)
    page = (Path(__file__).parents[2] / "docs/batch.md").read_text(encoding="utf-8")
    layout = page.partition("## Checkpoints")[2]
    assert [name for name in [*header, *ARRAYS_1] if f"`{name}`" not in layout] == []


def test_a_checkpoint_of_a_later_format_is_not_overwritten(ppa, three):
    Path("ppa-batch/images").mkdir(parents=True)
    path = write_checkpoint(Path("ppa-batch", checkpoints.file_of("a.csv")), format=2)
    before = path.read_bytes()
    ppa(three).assert_refused("from a later release")
    assert path.read_bytes() == before


def test_simulated_images_make_a_study(ppa, three):
    ppa("simulate csr --n 100 --seed 1 --out control")
    ppa("simulate gaussian --kappa 20 --scale 0.02 --mu 5 --seed 2 --out treated")
    manifest("control/points.csv,control", "treated/points.csv,treated", header="points,group")
    line = "batch study.csv --box 0:1,0:1 --n-sim 39 --n-radii 5 --r-max 0.05 --workers 1"
    control, treated = ppa(line).result("ppa-batch")["groups"]
    assert (control["density"], treated["verdict"]) == (100, "clustered")


@pytest.mark.parametrize(("digits", "note"), [(0, "a grid of 1 in y,"), (3, None)])
def test_the_null_is_rounded_only_to_a_grid_that_could_show(ppa, three, digits, note):
    points = CSR(40).sample(BOX, 0).points.copy()
    points[:, 1] = points[:, 1].round(digits)
    points[:2, 1] = 50, 50 + 10.0**-digits
    save(points, "a.csv")
    assert Grid.of(points).step == pytest.approx((0, 10.0**-digits))
    out = ppa(three).out
    assert note in out if note else "grid" not in out


def test_bad_images_are_skipped_and_change_no_other(ppa, three):
    clean = ppa(three).result("ppa-batch")
    save([(1, 1), (2, 2)], "two.csv")
    Path("text.csv").write_text("x,y\n1,1\n2,oops\n")
    Path("solid.csv").write_text("x,y,z\n1,1,1\n2,3,4\n")
    good = Path("study.csv").read_text().splitlines()[1:]
    manifest("absent.csv,", "two.csv,hull", *good, "text.csv,", "solid.csv,")
    outcome, result = ppa(f"{three} --out mixed"), saved("mixed")
    assert outcome.status == 1
    assert (result["images"], result["groups"]) == (clean["images"], clean["groups"])
    reasons = ["No such file", "no convex hull", "line 3", "It is 3D in nm, and the study is 2D"]
    for record, reason in zip(result["skipped"], reasons, strict=True):
        assert reason in record["reason"]
        assert f"Skipped {record['image']}" in outcome.out

    manifest("two.csv,hull", *good)
    assert ppa(f"{three} --min-points 5").result("ppa-batch")["skipped"][0]["status"] == "left out"


def test_a_hull_is_explained_and_its_corners_are_not_counted(ppa, three):
    save([(0, 0), (0, 50), (50, 0), (50, 50), (7, 9), (20, 31)], "a.csv")
    outcome = ppa(three)
    assert outcome.result("ppa-batch")["images"][0]["density"] == pytest.approx(2 / 2500)
    assert "hulls-assumed" in [each.code for each in load_result("ppa-batch").warnings]


@pytest.mark.slow
def test_memory_does_not_follow_the_number_of_images(ppa):
    # So many that keeping them would dwarf an image's record, some 10 kB whatever its points.
    points = CSR(12_000).sample(BOX, 0).points

    def peak(count):
        for k in range(count):
            save(points[k:], f"{k}.csv")
        manifest(*(f"{k}.csv" for k in range(count)), header="points")
        request = BatchOptions(
            "study.csv", out="out", r_max=1, n_radii=3, n_sim=4, alpha=0.2, seed=count
        )
        tracemalloc.start()
        try:
            study = Study(request, lambda *_: None)
            Path("out/images").mkdir(parents=True, exist_ok=True)
            study.compute(Workers(), lambda *_: None)
            assert len(study.good) == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)  # loads the libraries
    assert peak(16) - peak(4) < 12 * points.nbytes / 4


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("points\na.csv\na.csv", "", "line 3 lists 'a.csv' again"),
        ("points,group\na.csv,", "", "line 2: the cell under group is empty"),
        ("points,pixel_size\na.csv,big", "", "holds 'big'"),
        ("points,pixel_size [A]\na.csv,2", "", "not in nm"),
        ("points,window\na.csv,0:9,0:9", "", "more cells than the header"),
        ("points", "", "lists no images"),
        ("points\na.csv", "--group-by g", "group column"),
        ("points\na.csv", "--box 0:1,0:1", "No image could be analysed"),
        ("points\na.csv", "--hull --box 0:1,0:1", "Give one of them"),
        ("points\na.csv", "--n-perm 5", "at least 19"),
        ("points\na.csv", "--scheduler absent.json", "no scheduler file"),
        ("x,y\n1,2\n3,4", "", "use ppa analyze"),
        ("x,y,image,g\n1,2,a,u\n3,4,a,v", "--group-by g", "do not all name one group"),
    ],
)
def test_bad_input_gives_one_line(ppa, three, text, options, message):
    Path("study.csv").write_text(text + "\n")
    ppa(f"batch study.csv {options}").assert_refused(message)


def test_a_manifest_is_never_replaced_by_a_result(ppa, three):
    Path("study.csv").rename("images.csv")
    ppa("batch images.csv --out .").assert_refused("would replace images.csv")


@pytest.mark.slow
def test_real_tomograms(ppa, shared):
    chosen = "--where image=tomo_0003 --where image=tomo_0404 --where image=tomo_2913"
    line = f"batch {QUICK} --pixel-size 0.196 --hull --particle-radius 4 {chosen}"
    assert ppa(line, shared / "data/cryo/chlamy_nucleosome.star").status == 1
    result = saved()
    assert [each["image"] for each in result["skipped"]] == ["tomo_2913"]  # it has three particles
    assert (result["images"][0]["n"], result["unit"]) == (67, "nm")
    assert result["groups"][0]["verdict"] == "clustered"
