import base64
import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ppa import load
from ppa_validation.studies.bobiac.course import FILES
from records import answer_of, contents, refused


@pytest.mark.slow
def test_claims_without_their_data_are_listed_and_workers_change_no_file(ppa):
    line = "validate bobiac.course bobiac.lecture"
    run = ppa(f"{line} --workers 2 --out two")
    assert len(run.result("two")["not_run"]) == 21
    assert "21 more not run" in run.out
    assert (pd.read_csv("two/claims.csv").verdict == "not run").sum() == 21
    reasons = {claim["reason"] for claim in run.result("two")["not_run"]}
    assert reasons <= set(pd.read_csv("two/claims.csv").note)

    ppa(f"{line} --workers 1 --out one")
    one, two = ({p.name: p.read_bytes() for p in Path(out).iterdir()} for out in ("one", "two"))
    assert one == two


@pytest.mark.slow
def test_other_files_under_the_course_s_names_fail_its_claims(ppa):
    Path("light/bobiac").mkdir(parents=True)
    assert "which is not in ." in ppa("validate bobiac.course --data .").out
    for k, name in enumerate(name for pair in FILES.values() for name in pair):
        np.savetxt(f"light/bobiac/{name}.csv", 20 * np.random.default_rng(k).random((9, 2)))
    run = ppa("validate bobiac.course --data .")
    assert (run.status, "not run" in run.out) == (1, False)


@pytest.mark.slow
def test_a_miss_is_named_in_the_output_the_table_and_the_report(ppa):
    run = ppa("validate martinez.ribosomes --out v")
    (misses,) = answer_of("v").tables
    assert ["martinez.fig9.double", "not reproduced"] in [row[:2] for row in misses.rows]
    assert run.result("v")["passed"]
    table = pd.read_csv("v/claims.csv", index_col="id")
    assert table.verdict["martinez.fig9.double"] == "not reproduced"
    assert (table.detects > 0).all()
    assert '<a href="#martinez.fig9.double">' in Path("v/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_gallery_links_each_figure_to_its_own_claims(ppa):
    claims = ppa("validate shivanandan.powerlaw bobiac.lecture --out v").result("v")["claims"]
    index, report = (Path("v", name).read_text("utf-8") for name in ("index.html", "report.html"))
    figures = re.findall(r'<img src="(.+?)"(.+?)</figure>', index, re.DOTALL)
    tallied = {file: re.findall(r'href="#(.+?)">(\d+)', caption) for file, caption in figures}
    assert tallied["shivanandan-figS5.png"] == [("shivanandan.figS5.curves", "1")]
    of_null = [claim for claim in claims if claim["id"].startswith("bobiac.null.")]
    assert sum(int(count) for _, count in tallied["bobiac-null.png"]) == len(of_null)
    assert index.rindex("<img") < index.index("<table")
    assert set(re.findall(r'href="#(.+?)"', index)) <= set(re.findall(r' id="(.+?)"', index))
    embedded = re.findall(r'base64,(.+?)"', report)
    assert list(map(base64.b64decode, embedded)) == [Path("v", f).read_bytes() for f in tallied]


def test_a_claim_that_is_not_a_number_is_shown_among_the_misses(ppa, monkeypatch):
    monkeypatch.setattr(
        "ppa_validation.studies.shivanandan.powerlaw.furthest", lambda *_, **__: np.nan
    )
    assert ppa("validate shivanandan.powerlaw --out v").status == 1
    misses = Path("v/index.html").read_text("utf-8").partition('id="misses"')[2]
    assert "#shivanandan.figS5.curves" in misses.partition("</table>")[0]


def test_a_missing_folder_is_refused(ppa):
    ppa("validate bobiac --data absent").assert_refused("not a folder")


def test_the_output_has_the_misses_and_the_files_have_every_row(ppa, monkeypatch):
    monkeypatch.setattr("ppa_validation.studies.shivanandan.powerlaw.furthest", lambda *_, **__: 1)
    run = ppa("validate shivanandan.powerlaw --out v")
    table = pd.read_csv("v/claims.csv")
    assert [name in run.out for name in table.id] == list(table.verdict == "failed")
    assert sorted(table.verdict) == ["corrected", "failed", "reproduced"]


@pytest.mark.slow
def test_changed_parameters_never_replace_the_published_run(ppa):
    ppa("validate shivanandan.powerlaw")
    published, line = contents("paper_figures"), "validate shivanandan.powerlaw --set exponent="
    assert ppa(f"{line}1.1,1.3,1.5,1.7,1.9").result("ppa-validate-changed")["changed"] == {}
    assert ppa(f"{line}1.2,1.4").result("ppa-validate-changed")["changed"] == {
        "exponent": [1.2, 1.4]
    }
    numbers = pd.read_csv("ppa-validate-changed/shivanandan-figS5.csv")
    assert (set(numbers.series), set(numbers.changed)) == (
        {"s = 1.2", "s = 1.4"},
        {"exponent=1.2,1.4"},
    )
    assert ppa(f"{line}1.2 --out paper_figures --overwrite").status == 2
    with refused("would-replace-published"):
        load("ppa-validate-changed").save("paper_figures", overwrite=True)
    assert contents("paper_figures") == published


@pytest.mark.parametrize("flags", ["--set mu", "--set moo=5", "--set mu=many"])
def test_a_bad_setting_lists_the_good_ones_and_writes_nothing(ppa, flags):
    ppa(f"validate shivanandan.radius_simulated {flags}").assert_refused("kappa=25,50,100")
    assert list(Path().iterdir()) == []


@pytest.mark.slow
def test_the_points_of_a_large_sample_have_a_file_of_their_own(ppa):
    ppa("validate martinez-fig4 --set n=600 --set radius=2 --out v")
    for name, sizes in (("csv", {1: 600, 2: 600}), ("large.csv", {3: 1200, 4: 1200})):
        assert pd.read_csv(f"v/martinez-fig4.{name}").groupby("panel").size().to_dict() == sizes


@pytest.mark.docs
def test_the_guide_to_one_s_own_paper_runs_word_for_word(ppa, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    page = (Path(__file__).parents[2] / "docs/own-paper.md").read_text(encoding="utf-8")
    study, test = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    Path("my_study.py").write_text(study, encoding="utf-8")
    first, listed, changed = map(ppa, re.findall(r"^ppa (.*)", page, re.MULTILINE))
    for run, folder, last in (
        (first, "ppa-validate", "reproduced"),
        (changed, "ppa-validate-changed", "not judged"),
    ):
        assert [claim["verdict"] for claim in run.result(folder)["claims"]] == ["reproduced", last]
    assert "r_max=0.2" in listed.out
    assert pd.read_csv("ppa-validate-changed/mine-fig1.csv").x.max() == 0.5
    assert not Path("paper_figures").exists()

    exec(test, names := {})
    names["test_my_paper"]()
    Path("my_study.py").write_text(study.replace('"0.16"', '"0.17"'), encoding="utf-8")
    with pytest.raises(AssertionError, match=r"mine\.fig1\.loss"):
        names["test_my_paper"]()
