"""Text as people save it, turned into UTF-8 with plain spaces and line feeds.

A code page is told by the few words of a table that are not ASCII. The detectors of libraries need
running prose.
"""

import codecs
import re
from itertools import islice

from ppa_core.errors import PpaError

_SAMPLE_BYTES, _SAMPLE_WORDS = 2**16, 200
_NOT_ASCII = re.compile(rb"[\x80-\xff]")
# The second byte of an East Asian character may be any from @ on.
_WORD = re.compile(rb"[@-~]{0,40}[\x80-\xff][@-\xff]{0,80}")
_UNIT = re.compile(r"(?:^|[\[_|])(?:[µμ]m(?![A-Za-z])|[Å\u212b](?:$|[\]|]))")

_SYMBOL = "[\0-@[-`{-~\xa0°±²³×–—‘’“”„«»€…§№]"


def _words_of(upper: str, lower: str) -> str:
    """Words that are in small letters, capitalised or in capitals."""
    return f"(?:{_SYMBOL}|(?>[{upper}]?[{lower}]+|[{upper}]+)(?:(?=[A-Z])|(?![^\\W\\d_²³])))+"


_LATIN = "(?!.*(?:[À-ž]{3}|[²³±][a-z]))" + _words_of("A-ZÀ-ÖØ-ÞĀ-ž", "a-zµß-öø-ÿĀ-ž")
#: What a word looks like in each code page. Where several fit as well, the first is taken.
_ALPHABETS = {
    "cp1252": _LATIN,
    "cp1250": _LATIN,
    "cp1251": f"(?:[A-Za-z]+{_SYMBOL})*" + _words_of("А-ЯЁІЇЄҐ", "а-яёіїєґ"),
    "cp1253": _words_of("Ά-Ϋ", "ά-ώ"),
    "cp850": "",
    "mac_roman": "",
}
#: The bytes of the characters in daily use, in the code pages that have two for each.
_SYLLABLES = {
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "gbk": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc6][\x40-\xfe]",
}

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
    """The likeliest encoding of `data`."""
    if wide := _wide_encoding(data):
        return wide
    if data.isascii() or _is_utf8(data):
        return "utf-8"
    first = _NOT_ASCII.search(data)
    start = max(first.start() - 40, 0) if first else 0
    found = _WORD.findall(data, start, start + _SAMPLE_BYTES)
    words = list(islice(dict.fromkeys(found), _SAMPLE_WORDS))
    pages = [*_ALPHABETS, *_SYLLABLES]
    return max(pages, key=lambda page: sum(_fit(word, page) for word in words))


def as_utf8(data: bytes, encoding: str | None = None) -> bytes:
    """`data` in UTF-8, without a byte-order mark or no-break spaces, and with line feeds."""
    encoding = encoding or encoding_of(data)
    if encoding != "utf-8" or not data.isascii():
        text = _decoded(data, encoding).lstrip("\ufeff")
        if any(space in text for space in _NO_BREAK):
            text = _SPACED_LINE.sub(_without_no_break_spaces, text)
        data = text.encode(errors="replace")
    if b"\r" not in data:
        return data
    if b"\r\r\n" in data[:_SAMPLE_BYTES]:  # Windows line ends, translated a second time
        data = data.replace(b"\r\r\n", b"\n")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def has_letters(text: bytes) -> bool:
    """Whether UTF-8 `text` has letters that depend on the code page, other than those of units."""
    return bool(re.search(r"[^\W\0-\x7fµμÅ\u212b²³]", text.decode()))


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _fit(word: bytes, page: str) -> float:
    """How well a word reads in a code page. A unit counts most, since lengths depend on it."""
    if page == "cp1252" and _is_utf8(word):
        return 1
    try:
        text = word.decode(page)
    except UnicodeDecodeError:
        return -1
    if _UNIT.search(text):
        return 3
    if page in _SYLLABLES:
        return bool(re.fullmatch(rb"(?:[@-~]|%s)+" % _SYLLABLES[page], word))
    # Pairs of East Asian bytes pass for Cyrillic or Greek capitals.
    weight = 0.5 if text.isupper() and _ALPHABETS[page] != _LATIN else 1
    return weight * bool(re.fullmatch(_ALPHABETS[page], text))


def _decoded(data: bytes, encoding: str) -> str:
    """Bytes that mean nothing in the encoding are spelled out, so that names stay apart."""
    if encoding != "cp1252":
        return data.decode(encoding, errors="backslashreplace")
    escaped = data.decode(errors="surrogateescape")  # rows in UTF-8 may have been added
    return re.sub("[\udc80-\udcff]+", _as_windows_1252, escaped)


def _as_windows_1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="backslashreplace")


def _without_no_break_spaces(match: re.Match[str]) -> str:
    """They group thousands in a line whose fields something else parts, and else are spaces."""
    line = match[0]
    if re.search(r'[ \t;|"]|,.*\.|\..*,', line.strip()):
        line = _GROUPS.sub(lambda number: re.sub(r"\D", "", number[0]), line)
    elif "," in line and _GROUPS.search(line):  # only the table's reader knows what commas do
        return line
    return line.translate(_PLAIN_SPACES)


def _wide_encoding(data: bytes) -> str | None:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = data[0:200:2], data[1:200:2]
    for encoding, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if len(high) > 3 and high.count(0) > 0.9 * len(high) and 0 not in low:
            return encoding
    return None
