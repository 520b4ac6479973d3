"""No command changes a file that it did not write, and a failure leaves the last result whole."""

import errno
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import HealthCheck, given, settings, strategies as st

import ppa
from ppa.sections import holding
from ppa.store.checkpoints import file_of
from ppa.store.folder import OutputFolder
from ppa.store.ledger import LEDGER, Written, ledger_text
from ppa.store.load import saved_names
from ppa_core import Note
from ppa_core.io.output import scratch
from records import contents, refused

ANALYZE = "analyze {} --n-sim 19 --n-radii 3 --n-boot 0"
BATCH = "batch {} --n-sim 19 --n-perm 19 --n-radii 2 --workers 1"
# Each line, its input, and the files that it writes beside result.json.
COMMANDS = [
    (ANALYZE, "a.csv", "close_pairs.csv curves.csv nearest.csv report.html"),
    (
        f"{ANALYZE} --per-particle 2",
        "a.csv",
        "close_pairs.csv curves.csv nearest.csv report.html particles.csv particles.vtp",
    ),
    ("cluster {}", "a.csv", "points.csv clusters.csv report.html"),
    (
        "measure {} --null permutation --n-sim 39 --n-radii 2",
        "a.tif",
        "cells.csv curves.csv report.html",
    ),
    (
        BATCH,
        "all.csv",
        "images.csv image_curves.csv groups.csv group_curves.csv comparisons.csv skipped.csv "
        f"report.html {file_of('a')} {file_of('b')}",
    ),
    ("simulate csr --n 9 --window {} --voxel-size 1", "mask.tif", "points.csv report.html"),
    ("simulate image --n 1", None, "image.tif labels.tif report.html"),
    ("theory gaussian", None, "values.csv"),
    (
        "bias k --n 9 --n-rep 30 --n-radii 2 --window {} --voxel-size 1",
        "mask.tif",
        "bias.csv report.html",
    ),
    (
        "validate shivanandan.powerlaw",
        None,
        "claims.csv shivanandan-figS5.csv shivanandan-figS5.png index.html report.html",
    ),
]
NAMES = sorted(
    {*" ".join(names for *_, names in COMMANDS).split(), "result.json", "tests.csv", "mine"}
)


@pytest.fixture
def inputs(command, undrawn):
    rng = np.random.default_rng(0)
    np.savetxt("a.csv", rng.uniform(0, 9, (30, 2)), delimiter=",", header="x,y", comments="")
    rows = (f"{x},{y},{'ab'[k % 2]}" for k, (x, y) in enumerate(rng.uniform(0, 9, (30, 2))))
    Path("all.csv").write_text("\n".join(["x,y,image", *rows]))
    tifffile.imwrite("a.tif", rng.poisson(9, (24, 24)).astype(np.uint8))
    tifffile.imwrite("mask.tif", np.ones((9, 9), np.uint8))


@pytest.mark.parametrize(("line", "source", "names"), COMMANDS, ids=lambda text: str(text)[:14])
@settings(max_examples=5, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
@pytest.mark.slow
def test_no_command_changes_a_file_that_it_did_not_write(
    command, inputs, line, source, names, data
):
    out, written = Path(tempfile.mkdtemp(dir=".")), {*names.split(), "result.json"}
    any_name = st.sampled_from(NAMES) | st.sampled_from(sorted(written))
    present = data.draw(st.dictionaries(any_name, st.binary(max_size=8), max_size=3))
    place, overwrite = source and data.draw(st.none() | any_name), data.draw(st.booleans())
    if place:
        present[place] = Path(source).read_bytes()
    for name, content in present.items():
        (out / name).parent.mkdir(exist_ok=True)
        (out / name).write_bytes(content)

    words = (
        line.format(out / place if place else source),
        "--out",
        out,
        *["--overwrite"] * overwrite,
    )
    if place in written or (written & present.keys() and not overwrite):
        command(*words).assert_refused("would replace")
        assert contents(out) == present
        return
    assert [command(*words).status for _ in range(2)] == [0, 0]
    assert contents(out).keys() == {*present, *written, LEDGER}
    assert contents(out).items() >= {(name, present[name]) for name in present.keys() - written}


STEP = st.tuples(
    st.sampled_from(["user", "one", "another"]),
    st.sets(st.sampled_from("abcd")),
    st.sets(st.sampled_from("abcd"), max_size=1),
    st.booleans(),
)


@settings(max_examples=150)
@given(st.lists(STEP, max_size=7))
def test_any_history_of_runs_and_edits_leaves_what_a_model_of_the_rules_does(steps):
    files, owners = {}, {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for k, (who, names, read, overwrite) in enumerate(steps):
            new, read = dict.fromkeys(names, b"%d" % k), read & files.keys()
            run = OutputFolder(folder, who, [folder / each for each in read], overwrite=overwrite)
            if who == "user":
                for each in names:
                    (folder / each).write_bytes(new[each])
            elif names & read or (not overwrite and "user" in map(owners.get, names)):
                with pytest.raises(ppa.PpaError):
                    run.save({each: holding(new[each]) for each in names})
                new = {}
            else:
                run.save({each: holding(new[each]) for each in names})
                for each in [each for each in owners if owners[each] == who]:
                    owners[each] = "user"  # as it is from now on, if it was read
                    if each not in read:
                        del files[each], owners[each]
            files, owners = files | new, owners | dict.fromkeys(new, who)
            assert {n: c for n, c in contents(folder).items() if n != LEDGER} == files


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_under_another_name_is_still_an_input(command, inputs, link):
    Path("out").mkdir()
    link(Path("a.csv").absolute(), "out/points.csv")
    command("cluster a.csv --out out --overwrite").assert_refused(
        "out/points.csv, which is an input"
    )


def test_a_link_in_the_way_is_replaced_and_not_followed(command, inputs):
    Path("out").mkdir()
    Path("precious").write_text("mine")
    Path("out/values.csv").symlink_to("../precious")
    command("theory gaussian --out out").assert_refused("--overwrite")
    assert command("theory gaussian --out out --overwrite").status == 0
    assert Path("precious").read_text() == "mine"


def test_a_folder_in_the_way_stays_even_with_overwrite(command):
    Path("out/values.csv").mkdir(parents=True)
    command("theory gaussian --out out --overwrite").assert_refused("is a folder")


@pytest.mark.parametrize("name", ["analyze", "bias"])
def test_a_damaged_record_without_a_ledger_is_not_taken_for_ppas(tmp_path, name):
    record = {"format": 1, "version": "0.1.0", "command": name, "parameters": [], "inputs": []}
    (tmp_path / "result.json").write_text(json.dumps(record))
    with refused("would-replace-foreign"):
        OutputFolder(tmp_path, "simulate", []).reserve(["result.json"])


def test_a_ledger_cannot_reach_beyond_its_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "mine").touch()
    names = "../mine", "images/../../mine", str(tmp_path / "mine")
    (tmp_path / "out" / LEDGER).write_text(ledger_text(Written(n, "batch", None) for n in names))
    OutputFolder(tmp_path / "out", "batch", []).save({"a": holding("a")})
    assert (tmp_path / "mine").exists()


def test_the_work_does_not_start_if_its_files_cannot_be_saved(command, inputs, monkeypatch):
    monkeypatch.setattr("ppa.analyses.analyze.examine", lambda *_: pytest.fail("it ran"))
    Path("curves.csv").write_text("mine")
    command("analyze a.csv --out .").assert_refused("curves.csv, which ppa did not write")
    command("analyze a.csv --out a.csv").assert_refused("Cannot write to a.csv")


def test_an_image_that_is_skipped_is_an_input_too(command, inputs):
    Path("groups.csv").write_text("no points here")
    Path("study.csv").write_text("points\na.csv\ngroups.csv\n")
    command(BATCH.format("study.csv"), "--out", ".", "--overwrite").assert_refused("an input")


def test_a_rerun_removes_the_checkpoints_of_images_that_left_the_study(command, inputs):
    assert command(BATCH.format("all.csv")).status == 0
    record = command(BATCH.format("all.csv"), "--where", "image=a").result("ppa-batch")
    assert contents("ppa-batch").keys() == {
        *saved_names(record),
        "result.json",
        file_of("a"),
        LEDGER,
    }


def test_another_commands_files_stay_and_are_named(command, inputs):
    command("simulate pair --n 20 --distance 0.1 --distance-sd 0.01 --out d")
    run = command(ANALYZE.format("d/points.csv"), "--out", "d")
    assert "From an earlier ppa simulate, it still holds other.csv, points.csv." in run.out
    assert command("simulate csr --n 9 --out d").status == 0
    assert not Path("d/other.csv").exists()


def test_save_keeps_the_same_promises(command, inputs):
    Path("points.csv").write_bytes(Path("a.csv").read_bytes())
    fresh = ppa.cluster("points.csv", out="out")
    os.chdir("out")
    for result in (fresh, ppa.load(".")):
        with pytest.raises(ppa.PpaError, match="an input"):
            result.save("..", overwrite=True)
        result.save(".")


# Faults of the machine


def no_space(*_):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@pytest.mark.parametrize("call", ["fsync", "replace"])
def test_a_disk_that_fills_at_any_step_leaves_one_whole_result(tmp_path, monkeypatch, call):
    old, new = (
        {"a": b"old", "b": b"old", "result.json": b"old"},
        {"a": b"new", "result.json": b"new"},
    )
    honest = getattr(os, call)
    for step in itertools.count():
        folder = OutputFolder(tmp_path / str(step), "one", [])
        folder.save({name: holding(content) for name, content in old.items()})
        calls, failed = itertools.count(), False

        def failing(*arguments, calls=calls, step=step):
            return (no_space if next(calls) == step else honest)(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(os, call, failing)
            try:
                folder.save({name: holding(content) for name, content in new.items()})
            except ppa.PpaError:
                failed = True
        left = {name: content for name, content in contents(folder.path).items() if name != LEDGER}
        assert left == (old if failed else new)
        folder.save({name: holding(content) for name, content in old.items()})
        if next(calls) <= step:
            break
    assert step > 5


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_run_killed_at_any_rename_leaves_no_mixed_result_and_can_be_run_again(tmp_path):
    names, honest = ["a", "b", "result.json"], os.replace
    for step in itertools.count():
        folder = OutputFolder(tmp_path / str(step), "one", [])
        folder.save(dict.fromkeys(names, holding("old")))
        if (child := os.fork()) == 0:
            calls = itertools.count()
            os.replace = lambda *paths: os._exit(9) if next(calls) == step else honest(*paths)  # noqa: B023
            try:
                folder.save(dict.fromkeys(names, holding("new")))
            finally:
                os._exit(0)
        finished, left = os.waitpid(child, 0)[1] == 0, contents(folder.path)
        if "result.json" in left:
            assert len({left[name] for name in names}) == 1
        folder.save({"a": holding("last")})
        assert contents(folder.path).keys() == {"a", LEDGER}
        if finished:
            break
    assert step > 5


def test_each_file_is_on_the_disk_before_it_gets_its_name(tmp_path, monkeypatch):
    flushed, named, honest = set(), [], os.replace

    def replace(source, target):
        named.append(os.stat(source).st_ino in flushed)
        honest(source, target)

    monkeypatch.setattr(os, "fsync", lambda handle: flushed.add(os.fstat(handle).st_ino))
    monkeypatch.setattr(os, "replace", replace)
    OutputFolder(tmp_path, "one", []).save({"a": holding("a")})
    assert set(named) == {True}
    assert tmp_path.stat().st_ino in flushed


def test_a_full_temporary_folder_is_blamed_and_no_image(command, inputs, monkeypatch):
    assert command(BATCH.format("all.csv")).status == 0
    before = contents("ppa-batch")
    monkeypatch.setattr(Path, "write_bytes", no_space)
    run = command(BATCH.format("all.csv"), "--workers", 2, "--seed", 1)
    run.assert_refused("temporary folder")
    assert contents("ppa-batch") == before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_a_log_on_a_full_disk_is_one_line(inputs):
    with open("/dev/full", "w") as full:
        line = [sys.executable, "-m", "ppa_cli", "info", "a.csv"]
        run = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (run.returncode, run.stderr.replace(Note("compiling") + "\n", "").count("\n")) == (2, 1)
    assert "No space left" in run.stderr


def test_only_the_leftovers_of_dead_processes_are_removed(tmp_path):
    dead = subprocess.Popen([sys.executable, "-c", ""])
    dead.wait()
    mine = scratch.scratch_path(tmp_path / "a").name
    elsewhere = mine.replace(scratch._host(), "0" * 8)
    kept = {mine, elsewhere, "notes.partial"}
    gone = {
        mine.replace(f"-{os.getpid()}-", f"-{dead.pid}-"),
        old := elsewhere.replace(".a.", ".b."),
    }
    for name in kept | gone:
        (tmp_path / name).touch()
    os.utime(tmp_path / old, (time.time() - 8 * 24 * 3600,) * 2)
    scratch.remove_leftovers(tmp_path)
    assert contents(tmp_path).keys() == kept
