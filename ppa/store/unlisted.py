"""Recognising ppa's own files in a folder without a ledger, as the first release left them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ppa.store import checkpoints
from ppa.store.ledger import Written
from ppa.store.load import saved_names
from ppa.store.record import RECORD, read_record
from ppa_core import PpaError
from ppa_core.io.output.files import checksum

# How each file starts. Nothing but ppa writes these.
_OWN_OPENINGS = {
    r"curves\.csv": rb"r,K,L,H,g[,\n]|label,r,h_star,h,",
    r"nearest\.csv": rb"function,r,value,csr,",
    r"tests\.csv": rb"test,p_value,verdict,observed,expected,closer_at,",
    r"particles\.csv": rb"x,y,(z,)?nearest,neighbors,volume,enrichment\n",
    r"(other_)?points\.csv": rb"row,x,y,(z,)?volume,density,cut,cluster",
    r"(other_)?(sub)?clusters\.csv": rb"(sub)?cluster,count,volume,x,y,(z,)?gyration_radius,",
    r"(other_)?cell_sizes\.csv": rb"size,observed,expected\n",
    r"cells\.csv": rb"label,verdict,p_value,degree,h_star_max,",
    r"images\.csv": rb"image,group,window,n,n_dropped,",
    r"image_curves\.csv": rb"image,group,function,r,value,null,",
    r"groups\.csv": rb"group,n_images,n,density,density_lower,",
    r"group_curves\.csv": rb"group,function,r,value,lower,upper,null,",
    r"comparisons\.csv": rb"first,second,function,p_value,p_holm,",
    r"skipped\.csv": rb"image,group,status,reason\n",
    r"values\.csv": rb"quantity,value\np_min,",
    r"bias\.csv": rb"[\w,]*truth,mean,bias,se,relative_bias,",
    r"claims\.csv": rb"id,source,statement,published,computed,",
    r"(report|index)\.html": rb"(?s)<!doctype html>\n.*\.stand-in \{ color",
    r"particles\.vtp": rb'(?s)<\?xml.*Name="nearest"',
    r"(other_)?cells\.vtp": rb'(?s)<\?xml.*<CellData>\s*<DataArray type="Float64" Name="point"',
}
# Other programs write these too, so they count only where the record names the file.
_COMMON_OPENINGS = {
    r"(points|other)\.csv": rb"x,y(,z)?(,molecule)?(,cluster)?\n",
    r".*\.tif": rb"II\*\0",
    r".*\.png": rb"\x89PNG",
}
_OPENING_BYTES = 4096


def unlisted_files(folder: Path) -> list[Written]:
    """The checkpoints and, beside a result.json of ppa, the files that start as ppa's do.

    Those that are not part of that result get no command, so they are replaced but never removed.
    """
    found = [Written(name, "batch", None) for name in checkpoints.names_in(folder)]
    with suppress(PpaError, KeyError, TypeError, AttributeError):
        found += _results(folder)
    return found


def _results(folder: Path) -> Iterator[Written]:
    record = read_record(folder)
    named = saved_names(record)
    common = _COMMON_OPENINGS if record["command"] in ("simulate", "validate") else {}
    for path in folder.iterdir():
        openings = _OWN_OPENINGS | (common if path.name in named else {})
        with suppress(OSError):
            if path.name == RECORD or _starts_as(path, openings):
                command = record["command"] if path.name in named else ""
                yield Written(path.name, command, checksum(path))


def _starts_as(path: Path, openings: dict[str, bytes]) -> bool:
    expected = [start for name, start in openings.items() if re.fullmatch(name, path.name)]
    if not (expected and path.is_file()):
        return False
    with path.open("rb") as file:
        head = file.read(_OPENING_BYTES)
    return any(re.match(start, head) for start in expected)
