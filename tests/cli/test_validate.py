from pathlib import Path

import numpy as np
import pandas as pd

from ppa_validation.studies.bobiac.course import FILES


def test_claims_without_their_data_are_listed_and_workers_change_no_file(ppa):
    line = "validate bobiac.course bobiac.lecture"
    run = ppa(f"{line} --workers 2 --out two")
    assert len(run.result("two")["not_run"]) == 21
    assert "21 more not run" in run.out
    assert (pd.read_csv("two/claims.csv").verdict == "not run").sum() == 21

    ppa(f"{line} --workers 1 --out one")
    one, two = ({p.name: p.read_bytes() for p in Path(out).iterdir()} for out in ("one", "two"))
    assert one == two


def test_other_files_under_the_course_s_names_fail_its_claims(ppa):
    Path("light/bobiac").mkdir(parents=True)
    assert "which is not in ." in ppa("validate bobiac.course --data .").out
    for k, name in enumerate(name for pair in FILES.values() for name in pair):
        np.savetxt(f"light/bobiac/{name}.csv", 20 * np.random.default_rng(k).random((9, 2)))
    run = ppa("validate bobiac.course --data .")
    assert (run.status, "not run" in run.out) == (1, False)


def test_a_miss_is_named_in_the_output_the_table_and_the_report(ppa):
    run = ppa("validate martinez.ribosomes --out v")
    assert "Not reproduced: martinez.fig9.double is 0.9" in run.out
    assert run.result("v")["passed"]
    table = pd.read_csv("v/claims.csv", index_col="id")
    assert table.verdict["martinez.fig9.double"] == "not reproduced"
    assert (table.detects > 0).all()
    assert '<a href="#martinez.fig9.double">' in Path("v/report.html").read_text(encoding="utf-8")


def test_a_missing_folder_is_refused(ppa):
    ppa("validate bobiac --data absent").assert_refused("not a folder")
