"""Names from users' files stay text wherever they are written."""

import csv
import io

import pandas as pd
import pytest
from hypothesis import given, strategies as st

from ppa.report.pages import png
from ppa_core.io.output.files import safe_name
from ppa_core.io.output.tables import write_table
from ppa_core.plotting import literal, panels


@pytest.mark.parametrize("dtype", [str, object, "category"])
def test_no_cell_or_heading_is_a_formula(tmp_path, dtype):
    names = ["=1+1", "+ATP", "-ctrl", "@home", " =1", "\t=1", "a\r=1", "-1.5e3", "TS_01"]
    table = pd.DataFrame({"=name": pd.Series(names, dtype=dtype), "value": -2.5})
    write_table(tmp_path / "a.csv", table)
    header, *rows = csv.reader(io.StringIO((tmp_path / "a.csv").read_bytes().decode()))
    assert header == ["'=name", "value"]
    expected = [*(f"'{name}" for name in names[:6]), "a\n=1", "-1.5e3", "TS_01"]
    assert rows == [[name, "-2.5"] for name in expected]
    assert table["=name"].tolist() == names


@pytest.mark.parametrize("name", [r"$\nonsense{$", "_first", "細胞", r"a\$b$\x$"])
def test_any_name_can_label_a_figure(name):
    figure, (ax,) = panels()
    ax.plot([0, 1], label=literal(name))
    (text,) = ax.legend().get_texts()
    assert png(figure).startswith(b"\x89PNG")
    shown, is_formula = text._preprocess_math(text.get_text())
    assert (shown.strip(), is_formula) == (name, False)


@given(st.text() | st.sampled_from(["..", "../a", "/etc", "C:\\a", "NUL", "con.csv", "-rf", ""]))
def test_any_name_makes_one_visible_part_of_a_path(name):
    part = safe_name(name)
    assert part.isascii()
    assert 0 < len(part) < 100
    assert not set(part) & set('/\\:*?"<>|\0 ')
    assert part[0] not in ".-"
    assert part.split(".")[0].upper() not in ("NUL", "CON")


def test_plain_names_stay_and_different_names_differ():
    assert safe_name("TS_17.tomostar") == "TS_17.tomostar"
    assert len({safe_name(name) for name in ("a/b", "a b", "a_b", "a:b")}) == 4


def test_a_report_escapes_names(ppa, tmp_path):
    rows = "".join(f"{k * k % 17},{k},<b>{k % 2}\x1b[2J\n" for k in range(12))
    (tmp_path / "<i>\x1b.csv").write_text("x,y,class\n" + rows)
    run = ppa("analyze <i>\x1b.csv --n-sim 19 --out o")
    page = (tmp_path / "o/report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;0" in page
    assert not any(raw in page for raw in ("<b>", "<i>"))
    assert "\x1b" not in run.out + page
