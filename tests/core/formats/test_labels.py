"""Columns of labels, and identifiers of any length."""

import pandas as pd
import pytest

from ppa_core.io.tables.labels import NO_GROUP, names_in
from records import refused


def table_of(column, cells, separator=","):
    rows = (f"{k % 7}.5{separator}{k}.25{separator}{cell}\n" for k, cell in enumerate(cells))
    return separator.join(["x", "y", column]) + "\n" + "".join(rows)


@pytest.mark.parametrize("column", ["gene", "kind"])
def test_what_cannot_be_seen_makes_no_new_type(read, column):
    table = read(table_of(column, ["Müller", "Mu\u0308ller ", '" Müller"', "b"]))
    assert table.labels(column).tolist() == ["Müller"] * 3 + ["b"]


def test_words_for_missing_are_no_type_and_can_still_be_picked(read):
    table = read(table_of("gene", ["a", "NA", "N/A", "nan", "None", "null", "", "Na"]))
    assert table.channels == ["a", "Na"]
    assert table.where("gene=").rows.tolist() == [1, 2, 3, 4, 5, 6]
    assert table.where("channel!=").rows.tolist() == [0, 7]
    assert table.where("channel=NA").rows.tolist() == [1]


def test_neuraminidase_and_a_null_genotype_are_names(read):
    assert read(table_of("class", ["HA", "NA", ""])).channels == ["HA", "NA"]
    groups = names_in(pd.Series(["null", "None", "NA", "wt "]), "group", NO_GROUP)
    assert groups.tolist() == ["null", "None", "", "wt"]


def test_numbered_channels_stay_whole_beside_a_gap(read):
    assert list(map(str, read(table_of("channel", [1, "", 2])).channels)) == ["1", "2"]


def test_identifiers_that_a_spreadsheet_rounded_are_refused_where_they_are_used(read):
    table = read(table_of("cell_id", ["1.23457E+18", "", "1.23457E+18"]))
    with refused("identifiers-rounded"):
        table.labels("cell_id")
    with refused("identifiers-rounded"):
        table.where("cell_id=1.23457E+18")
