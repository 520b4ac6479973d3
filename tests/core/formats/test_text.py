"""Code pages and no-break spaces."""

import itertools

import pytest

from ppa_core import PpaError
from ppa_core.io.text import as_utf8
from records import codes, refused

UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
WESTERN = ["Größe", "noyau étiré", "Åsa", "Zelle ä", "20 °C", "µm²"]
NAMES = {
    "cp1250": ["jądro", "błona"],
    "cp1251": ["Клетка 1", "ядро", "HeLa_ядро"],
    "cp932": ["細胞", "表面", "ポリソーム"],
    "cp949": ["세포", "핵"],
    "gbk": ["细胞", "线粒体"],
    "cp950": ["細胞核", "粒線體"],
}
# Tables whose first x is 1 in the unit {0}.
HEADERS = [
    "x [{0}],y [{0}]\n1,2\n3,4\n",
    "X ({0});Y ({0})\n1;2\n3;4\n",
    "x_{0},y_{0}\n1,2\n3,4\n",
    "x/{0}\ty/{0}\n1\t2\n3\t4\n",
    "x,y\n{0},{0}\n1,2\n3,4\n",
]
NANOMETRES = {"µm": 1000, "μm": 1000, "Å": 0.1, "\u212b": 0.1}


def named(names):
    return "image,x,y\n" + "".join(f"{name},1,2\n" for name in names)


@pytest.mark.parametrize("page", [*UNICODE, "cp1252"])
def test_unicode_and_western_text_need_no_option(read, page):
    names = WESTERN if page == "cp1252" else [*WESTERN, *NAMES["cp1251"], *NAMES["cp932"]]
    assert read(named(names).encode(page)).images == names
    for text, unit in itertools.product(HEADERS, ["µm", "Å"]):
        table = read(text.format(unit).encode(page))
        assert table.points[0, 0] == NANOMETRES[unit]
        assert ("encoding-guessed" in codes(*table.notes)) == (page == "cp1252")


@pytest.mark.parametrize(("page", "names"), NAMES.items())
def test_names_in_another_code_page_stay_apart_and_come_back_with_its_name(read, page, names):
    table = read(named(names).encode(page))
    assert (len(table.images), codes(*table.notes)) == (len(names), ["encoding-guessed"])
    for separator in ",|":  # the second byte of ポ is that of a bar
        data = named(names).replace(",", separator).encode(page)
        assert read(data, encoding=page).images == names


@pytest.mark.parametrize(
    ("page", "unit"),
    [
        *((page, "μm") for page in ("cp932", "cp949", "gbk", "cp950", "cp1253")),
        *itertools.product(["cp850"], ["µm", "Å"]),
        ("mac_roman", "Å"),
        ("cp932", "\u212b"),
    ],
)
@pytest.mark.parametrize("text", HEADERS, ids=range(len(HEADERS)))
def test_a_garbled_unit_is_refused_until_the_encoding_or_the_unit_is_named(read, page, unit, text):
    data = text.format(unit).encode(page)
    for options in ({}, {"columns": [0, 1]}, {"pixel_size": 100}):
        with refused("garbled-unit") as error:
            read(data, **options)
        assert error.value.note.options == ["encoding", "unit"]
    assert read(data, encoding=page).points[0, 0] == NANOMETRES[unit]
    assert read(data, unit=unit).points[0, 0] == NANOMETRES[unit]


@pytest.mark.parametrize("unit", ["Âµm", "Ã…", "?m", "?", "\ufffdm", "\ufffd", "ï¿½m", "ï¿½"])
@pytest.mark.parametrize("z", ["z_{}", "z [{}]"])
def test_a_z_whose_unit_was_saved_garbled_is_neither_dropped_nor_given_that_of_x(read, unit, z):
    for options in ({}, {"unit": "px", "pixel_size": 100}):
        with refused("garbled-unit"):
            read(f"x_px,y_px,{z.format(unit)}\n1,2,3\n4,5,6\n", **options)


def test_a_guessed_code_page_is_stated_and_can_be_overridden(read):
    data = "image,x,y\nřez,1,2\n".encode("cp1250")
    assert read(data).notes[0].values == {"encoding": "cp1252"}
    table = read(data, encoding="cp1250")
    assert (table.images, table.notes) == (["řez"], ())
    with pytest.raises(PpaError, match="Unknown encoding 'hex'"):
        read(data, encoding="hex")


def test_bytes_that_mean_nothing_keep_names_apart():
    assert len(set(as_utf8(b"a\x81 a\x8d a\x90", "cp1252").split())) == 3


@pytest.mark.parametrize(("page", "name"), [("utf-8", "ä"), ("cp1252", r"\xe4")])
def test_a_letter_far_down_is_read_as_utf8_or_else_spelled_out(read, page, name):
    table = read(named(["a"] * 400_000 + ["ä"]).encode(page))
    assert table.images == ["a", name]


@pytest.mark.parametrize("space", "\xa0\u202f\u2009")
@pytest.mark.parametrize(
    "text",
    [
        "x;y\n1_234,5;200\n",
        "x y\n1_234,5 200\n",
        "x,y\n1_234.5,200\n",
        "x,y\n1234.5_,_200\n",
        "x_y\n1234.5_200\n",
        "1_234.5\t200\n",
        "data_\nloop_\n_rlnCoordinateX\n_rlnCoordinateY\n1234.5~200\n",
    ],
)
def test_no_break_spaces_group_digits_or_part_numbers(read, text, space):
    text = text.replace("~" if "~" in text else "_", space)
    assert read(text).points.tolist() == [[1234.5, 200]]


def test_whole_numbers_between_no_break_spaces_stay_apart(read):
    assert read("100\xa0200\xa0300\n").points.tolist() == [[100, 200, 300]]
    assert read("x,y\n1\xa0234,2\xa0000\n").points.tolist() == [[1234, 2000]]
