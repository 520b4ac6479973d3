"""A saved result opens whole or not at all."""

import json
import shutil
from copy import deepcopy
from pathlib import Path

import pandas as pd
import pytest

import ppa
from ppa.store.ledger import LEDGER
from records import contents, refused

RELEASED = Path(__file__).parents[1] / "released"


@pytest.fixture(params=["with its ledger", "without"])
def folder(request, tmp_path, undrawn):
    pattern = ppa.CSR(30).sample(ppa.Box((0, 0), (1, 1)), 0)
    ppa.analyze(pattern, n_sim=19, n_radii=3, null="uniform", out=tmp_path)
    if request.param == "without":
        (tmp_path / LEDGER).unlink()
    ppa.load(tmp_path)
    return tmp_path


def places(value, above=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*above, key)
            yield from places(value[key], (*above, key))


def test_no_key_at_any_depth_may_be_missing(folder):
    path = folder / "result.json"
    whole = json.loads(path.read_bytes())
    for *above, last in places(whole):
        part = record = deepcopy(whole)
        for key in above:
            part = part[key]
        del part[last]
        path.write_text(json.dumps(record))
        with pytest.raises(ppa.PpaError):
            ppa.load(folder)
    path.write_text(json.dumps(whole, sort_keys=True))
    assert ppa.load(folder).to_dict() == whole


DAMAGE = {
    "cut in a number": lambda path: path.write_bytes(path.read_bytes()[:-3]),
    "emptied": lambda path: path.write_bytes(b""),
    "semicolons": lambda path: pd.read_csv(path).to_csv(path, sep=";", index=False),
    "with an index": lambda path: pd.read_csv(path).to_csv(path),
}
UNSEEN_WITHOUT_CHECKSUMS = {
    "cut after a row": lambda path: path.write_text("".join(path.read_text().splitlines(True)[:2])),
    "rounded": lambda path: pd.read_csv(path).round(2).to_csv(path, index=False),
}


def test_a_table_must_be_as_it_was_saved(folder):
    content = (path := folder / "curves.csv").read_bytes()
    for damage in (DAMAGE | UNSEEN_WITHOUT_CHECKSUMS).values():
        damage(path)
        with refused("saved-files-changed"):
            ppa.load(folder)
        path.write_bytes(content)
    path.unlink()
    with refused("saved-files-missing"):
        ppa.load(folder)


@pytest.mark.parametrize("release", ["e0668e0", "169af70"])
@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_so_must_that_of_a_release(tmp_path, release, damage):
    shutil.copytree(RELEASED / release / "analyze", tmp_path, dirs_exist_ok=True)
    damage(tmp_path / "curves.csv")
    with refused("saved-files-changed"):
        ppa.load(tmp_path)


def without_ledger(name, folder):
    return shutil.copytree(RELEASED / name, folder / "copy", ignore=lambda *_: [LEDGER])


@pytest.mark.parametrize("name", ["e0668e0/analyze", "e0668e0/cluster", "169af70/batch"])
def test_a_release_must_have_its_main_keys(tmp_path, name):
    path = without_ledger(name, tmp_path) / "result.json"
    whole = json.loads(path.read_bytes())
    for key in whole.keys() & {"p_value", "n", "unit", "warnings", "images", "window", "seed"}:
        path.write_text(json.dumps({k: value for k, value in whole.items() if k != key}))
        with refused("record-damaged"):
            ppa.load(path)


@pytest.mark.parametrize(
    "name",
    [
        *(f"e0668e0/analyze/{stem}" for stem in ("curves", "nearest", "particles")),
        *(f"e0668e0/batch/{stem}" for stem in ("images", "image_curves", "group_curves")),
        *("e0668e0/cluster/points", "169af70/bayes/clusters", "169af70/measure/curves"),
        *("e0668e0/pair/other", "169af70/colocalize/nearest"),
    ],
)
def test_a_releases_table_that_was_cut_after_a_row_falls_short_of_its_record(tmp_path, name):
    path = without_ledger(Path(name).parent, tmp_path) / f"{Path(name).name}.csv"
    lines = path.read_bytes().splitlines(keepends=True)
    for kept in (1, (len(lines) + 1) // 2, -1):
        path.write_bytes(b"".join(lines[:kept]))
        with refused("saved-files-changed"):
            ppa.load(path.parent)


def check_out_on_windows(folder):
    for path in folder.iterdir():
        if path.suffix in (".csv", ".json", ".html", ".vtp"):
            path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))


def test_line_ends_that_git_changed_are_put_back(folder):
    before = contents(folder)
    check_out_on_windows(folder)
    ppa.load(folder).save(folder / "copy")
    assert contents(folder / "copy")["curves.csv"] == before["curves.csv"]


@pytest.mark.parametrize("name", ["e0668e0/analyze", "169af70/surface"])
def test_a_release_opens_with_such_line_ends_and_without_what_only_shows_it(tmp_path, name):
    shutil.copytree(RELEASED / name, tmp_path, dirs_exist_ok=True)
    check_out_on_windows(tmp_path)
    for path in [*tmp_path.glob("*.vtp"), tmp_path / "report.html"]:
        path.unlink()
    with pytest.warns(ppa.PpaWarning):
        result = ppa.load(tmp_path)
    assert result.tables["curves"].equals(ppa.load(RELEASED / name).tables["curves"])


def test_the_published_figures_open_as_git_keeps_them(tmp_path):
    ignored = shutil.ignore_patterns(LEDGER, "report.html", "*.large.csv", "ising.png")
    shutil.copytree(RELEASED.parents[1] / "paper_figures", tmp_path / "clone", ignore=ignored)
    with pytest.warns(ppa.PpaWarning):
        result = ppa.load(tmp_path / "clone")
    assert result.summary()
    with refused("figures-not-saved"):
        result.plot()


def test_all_that_a_release_saved_opens_without_its_ledger(tmp_path):
    for ledger in RELEASED.glob(f"*/*/{LEDGER}"):
        copy = tmp_path / ledger.parent.relative_to(RELEASED)
        assert ppa.load(shutil.copytree(ledger.parent, copy, ignore=lambda *_: [LEDGER])).summary()
