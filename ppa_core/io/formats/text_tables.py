"""Text tables with a header, or none."""

from ppa_core.io.columns import axis_columns, names_a_field
from ppa_core.io.delimited import read_text_table
from ppa_core.io.names import find_name
from ppa_core.io.sheet import Hints, Sheet
from ppa_core.io.source import Source


def read(source: Source, hints: Hints) -> Sheet:
    wanted = [column for column in hints.columns or () if isinstance(column, str)]

    def is_header(names: list[str]) -> bool:
        if wanted and all(find_name(names, name) for name in wanted):
            return True
        return bool(axis_columns(names, "x") and axis_columns(names, "y"))

    return read_text_table(source.path, source.text(), is_header, names_a_field, hints.decimal)
