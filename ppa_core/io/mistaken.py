"""Recognising files that were given by mistake, so that the error can say what to do."""

import re

from ppa_core.errors import PpaError
from ppa_core.io.source import Source
from ppa_core.notes import Note

# How a file starts, what it is, and the remedy.
_SIGNS = (
    (rb"version https://git-lfs", "a pointer of Git LFS", "fetch-lfs"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", "download-raw"),
    (rb"(?s)PK\x03\x04.{26}mimetype.{0,99}opendocument", "an OpenDocument file", "save-as-xlsx"),
    (rb"\xd0\xcf\x11\xe0", "an old or a locked Office file", "save-as-xlsx"),
    (rb"(?s)PK\x03\x04.{26}[^\0\1]{1,99}?\.npy", "an archive of arrays", "save-one-array"),
    (rb"(?s)PK\x03\x04|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]", "an archive", "unpack"),
    (rb"\xfd7zXZ|\x28\xb5\x2f\xfd", "packed with xz or Zstandard", "unpack"),
    (rb"\x80[\x02-\x05]|X\n\0\0\0|RD[XA][23]\n", "a saved object of Python or R", "export-object"),
    (rb"(?s).{208}MAP \x44", "only the start of an MRC volume", "copy-again"),
    (rb"\xff\xd8\xff|GIF8[79]a", "a JPEG or GIF picture", "save-as-tiff"),
    (
        rb"(?s)ZISRAWFILE|\xda\xce\xbe\x0a|\x70\0\0\0.{4}\x2a",
        "CZI, ND2 or LIF",
        "save-as-tiff",
    ),
)
_SETTING = re.compile(r"[^\W\d][^,;\t:=]*[:=](\s.*)?")
_FRAMING = re.compile(r"|#.*|---|\[[^\W\d].*\]|-( .*)?")


def check_kind(source: Source) -> None:
    """Refuse a file that plainly holds no table, image or window that can be read."""
    for sign, kind, remedy in _SIGNS:
        if re.match(sign, source.head):
            raise PpaError("other-kind-of-file", path=source.path, kind=kind, remedy=Note(remedy))
    if _are_settings(source):
        points = source.plain_path.with_suffix(".hdf5")
        remedy = Note("give-localisations", name=points.name) if points.is_file() else ""
        raise PpaError("settings-file", path=source.path, remedy=remedy or Note("give-data"))


def _are_settings(source: Source) -> bool:
    """Whether the text has only keys with their values, as YAML and SerialEM's .mdoc have."""
    lines = [line.strip() for line in source.opening.split("\n")]
    filled = [line for line in lines if not _FRAMING.fullmatch(line)]
    if source.plain_path.suffix.lower() in (".yaml", ".yml"):  # its values may run over lines
        filled = filled[:1]
    return bool(filled) and all(map(_SETTING.fullmatch, filled))
