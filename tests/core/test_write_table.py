import numpy as np
import pandas as pd

from ppa_core.io.output.tables import table_text, write_table
from ppa_core.io.tables.numerals import last_digit_exact


def test_a_long_table_of_numbers_reads_back_bit_for_bit(tmp_path):
    rng = np.random.default_rng(0)
    values = rng.normal(size=45_000) * 10.0 ** rng.integers(-300, 300, 45_000)
    values[::7], values[1], values[2] = np.nan, 3.0, -0.0
    table = pd.DataFrame({"x, y": values, "n": rng.integers(-9, 9, 45_000), "cut": values > 0})
    for part in (table, table[["x, y"]], table.assign(far=np.inf)):
        write_table(tmp_path / "a.csv", part)
        found = pd.read_csv(tmp_path / "a.csv", **last_digit_exact())
        pd.testing.assert_frame_equal(found, part, check_exact=True)


def test_a_long_table_with_text_is_written_as_its_short_parts_are():
    words = ["a,b", 'say "x"', "=1+1", "-3", "two\r\nlines", "", " µ", "NA"]
    short = pd.DataFrame({"word": words, "n": range(8)})
    for part in (short, short[["word"]]):
        heading, rows = table_text(part).split(b"\n", 1)
        assert table_text(pd.concat([part] * 3000)) == heading + b"\n" + rows * 3000
