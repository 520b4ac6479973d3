"""Code pages and no-break spaces."""

import pytest

from ppa_core import PpaError
from ppa_core.io.text import as_utf8

NAMES = {
    "cp1252": ["Größe", "noyau étiré", "Åsa", "20 °C", "µm²"],
    "cp1250": ["jądro", "błona"],
    "cp1251": ["Клетка 1", "ядро", "HeLa_ядро"],
    "cp932": ["細胞", "表面", "ポリソーム"],
    "cp949": ["세포", "핵"],
    "gbk": ["细胞", "线粒体"],
    "cp950": ["細胞核", "粒線體"],
}


@pytest.mark.parametrize(("page", "names"), NAMES.items())
def test_names_come_back_from_each_code_page(read, page, names):
    for separator in ",|":  # the second byte of ポ is that of a bar
        text = "image,x,y\n" + "".join(f"{name},1,2\n" for name in names)
        assert read(text.replace(",", separator).encode(page)).images == names


@pytest.mark.parametrize(
    ("page", "unit", "x"),
    [
        *((page, "μm", 1000) for page in ("cp932", "cp949", "gbk", "cp950", "cp1253")),
        *((page, "µm", 1000) for page in ("cp1250", "cp1251", "cp850", "mac_roman")),
        *((page, "Å", 0.1) for page in ("cp1252", "cp850", "mac_roman")),
        ("cp932", "\u212b", 0.1),
    ],
)
def test_a_unit_is_known_in_each_code_page(read, page, unit, x):
    assert read(f"x [{unit}],y [{unit}]\n1,2\n".encode(page)).points[0, 0] == x


def test_a_guessed_code_page_is_stated_and_can_be_overridden(read):
    data = "image,x,y\nřez,1,2\n".encode("cp1250")
    assert read(data).notes[0].values == {"encoding": "cp1252"}
    table = read(data, encoding="cp1250")
    assert (table.images, table.notes) == (["řez"], ())
    with pytest.raises(PpaError, match="Unknown encoding 'hex'"):
        read(data, encoding="hex")


def test_bytes_that_mean_nothing_keep_names_apart():
    assert len(set(as_utf8(b"a\x81 a\x8d a\x90", "cp1252").split())) == 3


def test_a_stray_byte_leaves_the_rest_in_utf8():
    assert as_utf8("ядро 細胞 caf".encode() + b"\xe9").decode() == "ядро 細胞 café"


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
