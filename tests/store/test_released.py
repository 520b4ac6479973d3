"""What the release saved opens whole, can be run again, and has today's numbers."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ppa
from ppa.analyses.batch import keys
from ppa.analyses.batch.study import Study
from ppa.options.commands.batch import BatchOptions
from ppa.store import checkpoints
from ppa.store.ledger import LEDGER, read_ledger
from records import assert_holds, contents

RELEASED = Path(__file__).parents[1] / "released"
COMMANDS = (RELEASED / "e0668e0/commands.txt").read_text().splitlines()
LINES = {line.split()[-1]: line for line in COMMANDS}
STUDY = {"n_sim": 39, "n_perm": 39, "n_radii": 5, "workers": 1}


@pytest.fixture
def saved(command):
    """A copy of the release's folders, as the present one."""
    shutil.copytree(RELEASED / "e0668e0", Path.cwd(), dirs_exist_ok=True)
    return RELEASED / "e0668e0"


@pytest.mark.parametrize("folder", LINES)
def test_a_saved_result_opens_whole(saved, folder):
    result = ppa.load(folder)
    assert result.to_dict() == json.loads((saved / folder / "result.json").read_bytes())
    assert set(result.tables) == {path.stem for path in Path(folder).glob("*.csv")}
    for stem, table in result.tables.items():
        plain = pd.read_csv(f"{folder}/{stem}.csv").select_dtypes("number").dropna(axis=1)
        pd.testing.assert_frame_equal(table[plain.columns], plain, check_dtype=False)
    if folder != "theory":
        assert result.summary().split()[0] in result._repr_html_()
        assert result.plot().axes[0].images[0].get_array().std() > 0
    result.save("copy")
    assert contents("copy").items() - contents(folder).items() == {
        (LEDGER, contents("copy")[LEDGER])
    }
    assert contents(folder).keys() <= contents("copy").keys()


def test_a_saved_result_is_of_the_class_of_its_analysis(saved):
    analysis, clusters = ppa.load("analyze/result.json"), ppa.load("cluster")
    assert (analysis.verdict, analysis.p_value) == ("clustered", 0.025)
    assert analysis.summary().startswith("The points are clustered: global p = 0.025")
    assert (clusters.n_clusters, np.count_nonzero(clusters.labels >= 0)) == (3, 12)
    assert ppa.load("measure").verdicts == {1: "clustered"}
    assert ppa.load("batch").verdicts == {"a": "clustered", "b": "no evidence"}


@pytest.mark.parametrize("folder", LINES)
def test_running_it_again_replaces_it_with_the_same_numbers(saved, command, undrawn, folder):
    Path(folder, "notes.txt").write_text("mine")
    earlier = ppa.load(folder)
    assert_holds(command(LINES[folder]).result(folder), earlier.to_dict())
    for stem, table in ppa.load(folder).tables.items():
        old = earlier.tables[stem]
        pd.testing.assert_frame_equal(table[old.columns], old, rtol=1e-5, atol=1e-12)
    written = {file.name for file in read_ledger(Path(folder))}
    assert written == contents(folder).keys() - {LEDGER, "notes.txt"}


def test_its_optional_files_go_and_a_users_file_of_such_a_name_stays(saved, command, undrawn):
    Path("analyze/tests.csv").write_text("my,tests\n")
    line = "analyze simulate/points.csv --n-sim 19 --n-radii 2 --n-boot 0 --out analyze"
    assert command(line).status == 0
    assert [name for name in contents("analyze") if name.startswith(("part", "test"))] == [
        "tests.csv"
    ]


def test_a_file_that_the_user_put_in_place_of_one_of_its_files_is_refused(saved, command):
    Path("cluster/points.csv").write_text("x,y\n1,2\n")
    command(LINES["cluster"]).assert_refused("points.csv, which ppa did not write")


def test_a_folder_that_two_commands_shared_can_be_run_again(saved, command, undrawn):
    shutil.copytree("cluster", "analyze", dirs_exist_ok=True)
    for name in ("analyze", "cluster"):
        assert command(LINES[name].rpartition(" ")[0], "analyze").status == 0


@pytest.mark.parametrize("finished", [True, False])
def test_its_study_resumes_in_a_later_version_without_computing(
    saved, undrawn, monkeypatch, finished
):
    for path in () if finished else Path("batch").glob("*.*"):
        path.unlink()
    monkeypatch.setattr("ppa.store.record.version", lambda name: "9.0")
    monkeypatch.setattr("ppa.analyses.batch.study.release", lambda: "9.0")
    monkeypatch.setattr(Study, "compute", lambda *_: pytest.fail("an image was computed"))
    study = ppa.batch("study.csv", **STUDY, out="batch")
    assert_holds(study.to_dict(), json.loads((saved / "batch/result.json").read_bytes()))
    assert contents("batch/images") == contents(saved / "batch/images")


def test_checkpoints_are_reused_only_while_their_numbers_are_todays(saved, undrawn, monkeypatch):
    """If this fails and the change is meant, raise SAME_NUMBERS_SINCE and add newer checkpoints."""
    ppa.batch("study.csv", **STUDY, out="today")
    names = checkpoints.names_in(Path("batch"))
    assert len(names) == 4
    for name in names:
        old, new = (checkpoints.load(Path(folder, name)) for folder in ("batch", "today"))
        assert old.key == new.key
        np.testing.assert_allclose(new.summary.simulated, old.summary.simulated, rtol=1e-9)
        pd.testing.assert_frame_equal(new.summary.to_frame(), old.summary.to_frame(), rtol=1e-9)
    monkeypatch.setattr(keys, "SAME_NUMBERS_SINCE", "9.0")
    assert len(Study(BatchOptions("study.csv", **STUDY, out="batch"), lambda *_: None).pending) == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "does not exist"),
        ("{", "is damaged"),
        ("[]", "is damaged"),
        ('{"format": 2}', "later"),
    ],
)
def test_what_is_no_result_is_refused(tmp_path, content, message):
    if content:
        (tmp_path / "result.json").write_text(content)
    with pytest.raises(ppa.PpaError, match=message):
        ppa.load(tmp_path)


def test_a_missing_or_edited_table_is_reported(saved):
    ppa.load("analyze").save("copy")
    Path("copy/curves.csv").write_text("r\n1\n")
    with pytest.warns(ppa.PpaWarning, match="curves.csv in copy changed"):
        ppa.load("copy")
    Path("analyze/nearest.csv").unlink()
    with pytest.warns(ppa.PpaWarning, match="lacks nearest.csv"):
        assert ppa.load("analyze").p_value == 0.025
