"""Converting text files to UTF-8 with plain spaces and line feeds."""

import re

from ppa_core.errors import PpaError

# A table has too few words to tell more code pages apart. With cp1251 among these, chardet takes
# German names for Russian ones, and with Big5 it takes µm for a Chinese character.
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_SAMPLE_BYTES = 2**16

_NO_BREAK = "\xa0\u2007\u2009\u202f"
_SPACED_LINE = re.compile(f"^[^\n{_NO_BREAK}]*[{_NO_BREAK}].*", re.MULTILINE)
_GROUPS = re.compile(rf"(?<![\w.])[1-9]\d{{0,2}}(?:[{_NO_BREAK}]\d{{3}})+(?!\d)")
_PLAIN_SPACES = str.maketrans(dict.fromkeys(_NO_BREAK, " "))


def check_encoding(name: str) -> None:
    """Refuse a name that Python knows no text encoding by."""
    try:
        b"ab".decode(name, errors="replace")
    except (LookupError, TypeError, ValueError):
        raise PpaError("unknown-encoding", name=name) from None


def encoding_of(data: bytes) -> str:
    """The most likely encoding of `data`, judged from its start."""
    import chardet

    found = chardet.detect(data, include_encodings=_ENCODINGS, compat_names=False)["encoding"]
    return "utf-8" if found is None or found == "ascii" else found


def as_utf8(data: bytes, encoding: str) -> bytes:
    """`data` in UTF-8, without a byte-order mark or no-break spaces, and with line feeds.

    Bytes that mean nothing in the encoding are spelled out, so that names stay apart.
    """
    if encoding != "utf-8" or not data.isascii():
        text = data.decode(encoding, errors="backslashreplace").lstrip("\ufeff")
        if any(space in text for space in _NO_BREAK):
            text = _SPACED_LINE.sub(_without_no_break_spaces, text)
        data = text.encode(errors="replace")
    if b"\r" not in data:
        return data
    if b"\r\r\n" in data[:_SAMPLE_BYTES]:  # Windows line ends, translated a second time
        data = data.replace(b"\r\r\n", b"\n")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _without_no_break_spaces(match: re.Match[str]) -> str:
    """Remove no-break spaces that group thousands, and make the others plain spaces."""
    line = match[0]
    if re.search(r'[ \t;|"]|,.*\.|\..*,', line.strip()):
        line = _GROUPS.sub(lambda number: re.sub(r"\D", "", number[0]), line)
    elif "," in line and _GROUPS.search(line):  # only the table's reader knows what commas do
        return line
    return line.translate(_PLAIN_SPACES)
