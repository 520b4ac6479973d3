"""What each release saved opens whole, and running it again gives what a fresh run gives."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ppa
from ppa.store import checkpoints
from ppa.store.ledger import LEDGER
from records import contents, refused

RELEASED = Path(__file__).parents[1] / "released"
LINES = {
    (release, line.split()[-1]): line
    for release in ("e0668e0", "169af70")
    for line in (RELEASED / release / "commands.txt").read_text().splitlines()
}


def restore(release):
    """Copy a release's folders into the present one."""
    shutil.copytree(RELEASED / release, Path.cwd(), dirs_exist_ok=True)


@pytest.fixture
def saved(command):
    restore("e0668e0")


@pytest.mark.parametrize(("release", "folder"), LINES)
def test_a_saved_result_opens_whole(command, release, folder):
    restore(release)
    result, record = ppa.load(folder), json.loads(Path(folder, "result.json").read_bytes())
    assert result.to_dict() == record
    assert (result.notes, result.warnings) == (record.get("notes", []), record.get("warnings", []))
    assert getattr(result, "verdict", None) == record.get("verdict")
    assert set(result.tables) == {path.stem for path in Path(folder).glob("*.csv")}
    for stem, table in result.tables.items():
        plain = pd.read_csv(f"{folder}/{stem}.csv").select_dtypes("number").dropna(axis=1)
        pd.testing.assert_frame_equal(table[plain.columns].astype(float), plain.astype(float))
    if folder != "theory":
        assert result.summary().split()[0] in result._repr_html_()
        assert result.plot().axes[0].images[0].get_array().std() > 0
    result.save("copy")
    copy, original = ({**contents(each), LEDGER: None} for each in ("copy", folder))
    assert copy == original


def test_a_saved_result_is_of_the_class_of_its_analysis(saved):
    analysis, clusters = ppa.load("analyze/result.json"), ppa.load("cluster")
    assert (analysis.verdict, analysis.p_value) == ("clustered", 0.025)
    assert analysis.summary().startswith("The points are clustered: global p = 0.025")
    assert (clusters.n_clusters, np.count_nonzero(clusters.labels >= 0)) == (3, 12)
    assert ppa.load("measure").verdicts == {1: "clustered"}
    assert ppa.load("batch").verdicts == {"a": "clustered", "b": "no evidence"}


@pytest.mark.parametrize("release", ["e0668e0", "169af70"])
def test_its_checkpoints_open_with_their_stored_tests(release):
    study = RELEASED / release / "batch"
    images = json.loads((study / "result.json").read_bytes())["images"]
    assert len(checkpoints.names_in(study)) == len(images)
    for image in images:
        found = checkpoints.load(study / checkpoints.file_of(image["image"]))
        p_values = {name: found.summary.estimates[name].p_value for name in "LgGF"}
        assert p_values == {name: image[f"{name}_p"] for name in "LgGF"}
        assert list(found.doubts) == image.get("doubts", [])
        assert (found.molecules and found.molecules.p_value) == image.get("molecule_p")


@pytest.mark.slow
@pytest.mark.parametrize(("release", "folder"), LINES)
def test_running_it_again_gives_what_a_fresh_run_gives(command, undrawn, release, folder):
    restore(release)
    Path(folder, "notes.txt").write_text("mine")
    line = LINES[release, folder]
    assert command(line).status == command(line.rpartition(" ")[0], "fresh").status == 0
    again, fresh = contents(folder), contents("fresh")
    assert again.pop("notes.txt") == b"mine"
    assert again.keys() == fresh.keys()
    # A comparison of estimators also holds the time that each took.
    timed = {"comparison.csv", "result.json", "report.html", LEDGER} if "--against" in line else ()
    assert [name for name in fresh if again[name] != fresh[name] and name not in timed] == []


def test_an_unfinished_study_is_computed_afresh(saved, command, undrawn):
    for path in Path("batch").glob("*.*"):
        path.unlink()
    line = LINES["e0668e0", "batch"]
    assert command(line).status == command(line.rpartition(" ")[0], "fresh").status == 0
    assert contents("batch") == contents("fresh")


def test_its_optional_files_go_and_a_users_file_of_such_a_name_stays(saved, command, undrawn):
    Path("analyze/tests.csv").write_text("my,tests\n")
    line = "analyze simulate/points.csv --n-sim 19 --n-radii 2 --n-boot 0 --out analyze"
    assert command(line).status == 0
    assert [name for name in contents("analyze") if name.startswith(("part", "test"))] == [
        "tests.csv"
    ]


def test_a_file_that_the_user_put_in_place_of_one_of_its_files_is_refused(saved, command):
    Path("cluster/points.csv").write_text("x,y\n1,2\n")
    command(LINES["e0668e0", "cluster"]).assert_refused("points.csv, which ppa did not write")


def test_a_folder_that_two_commands_shared_can_be_run_again(saved, command, undrawn):
    shutil.copytree("cluster", "analyze", dirs_exist_ok=True)
    for name in ("analyze", "cluster"):
        assert command(LINES["e0668e0", name].rpartition(" ")[0], "analyze").status == 0


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (None, "no-result"),
        ("{", "result-damaged"),
        ("[]", "result-damaged"),
        ('{"format": 3}', "result-from-later-release"),
    ],
)
def test_what_is_no_result_is_refused(tmp_path, content, code):
    if content:
        (tmp_path / "result.json").write_text(content)
    with refused(code):
        ppa.load(tmp_path)
