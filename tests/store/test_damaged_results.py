"""A saved result opens whole or not at all."""

import json
import shutil
from copy import deepcopy
from pathlib import Path

import pandas as pd
import pytest

import ppa
from ppa.store.ledger import LEDGER
from records import refused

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


@pytest.mark.parametrize("release", ["e0668e0", "169af70"])
def test_a_release_must_have_its_answer(tmp_path, release):
    shutil.copytree(RELEASED / release / "analyze", tmp_path, dirs_exist_ok=True)
    record = json.loads((tmp_path / "result.json").read_bytes())
    del record["p_value"]
    (tmp_path / "result.json").write_text(json.dumps(record))
    with pytest.raises(ppa.PpaError):
        ppa.load(tmp_path)


def test_all_that_a_release_saved_opens_without_its_ledger(tmp_path):
    for ledger in RELEASED.glob(f"*/*/{LEDGER}"):
        copy = tmp_path / ledger.parent.relative_to(RELEASED)
        assert ppa.load(shutil.copytree(ledger.parent, copy, ignore=lambda *_: [LEDGER])).summary()
