"""The particle lists that have no header: Dynamo's tables, and TOM's motive lists."""

import re
import struct

import numpy as np

from ppa_core.errors import PpaError
from ppa_core.io.limits import check_promise
from ppa_core.io.programs.particles import DYNAMO, TOM
from ppa_core.io.source import Source
from ppa_core.io.tables.rows import RowFormat, Rows
from ppa_core.io.tables.sheet import Hints, Sheet

_DYNAMO_COLUMNS = (
    "tag aligned averaged dx dy dz tdrot tilt narot cc cc2 cpu ftype ymintilt ymaxtilt xmintilt "
    "xmaxtilt fs1 fs2 tomo reg class annotation x y z dshift daxis dnarot dcc otag npar"
)
_DYNAMO_WIDTH = 26
_REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_TOKEN = re.compile(rf"[-+]?(?:{_REAL}|nan|inf)(?:[-+]{_REAL}[ij])?", re.IGNORECASE | re.ASCII)
_IMAGINARY = re.compile(rf"(?<=[\d.])[-+]{_REAL}[ij](?!\S)".encode(), re.IGNORECASE)

_EM_FIELDS = (
    "score geom1 geom2 subtomo_id tomo_id object_id subtomo_mean x y z shift_x shift_y shift_z "
    "geom3 geom4 geom5 phi psi theta class"
)
_EM_HEADER_BYTES, _EM_TYPES = 512, {5: "f4", 9: "f8"}


def read(source: Source, hints: Hints) -> Sheet | None:
    return _read_em(source) or _read_dynamo(source)


def _read_em(source: Source) -> Sheet | None:
    head, fields = source.head, _EM_FIELDS.split()
    if len(head) < 16 or head[0] > 6 or head[3] not in _EM_TYPES:
        return None
    order = next((o for o in "<>" if struct.unpack_from(f"{o}i", head, 4)[0] == len(fields)), None)
    if order is None:
        return None
    count, depth = struct.unpack_from(f"{order}2I", head, 8)
    if depth != 1:
        raise PpaError("em-volume", path=source.path)
    data, dtype = source.content(), np.dtype(order + _EM_TYPES[head[3]])
    check_promise(source.path, _EM_HEADER_BYTES + count * len(fields) * dtype.itemsize, len(data))
    values = np.frombuffer(data, dtype, count * len(fields), _EM_HEADER_BYTES).astype(float)
    columns = dict(zip(fields, values.reshape(count, len(fields)).T, strict=True))
    return TOM.read(Sheet.of(source.path, columns))


def _read_dynamo(source: Source) -> Sheet | None:
    rows = (line.split() for line in source.opening.split("\n"))
    first = next((row for row in rows if row and row[0][0] not in "#%"), [])
    if len(first) < _DYNAMO_WIDTH or not all(map(_TOKEN.fullmatch, first)):
        return None
    # The table has no header. Its first three columns are a whole tag and two flags.
    tag, *flags = (float(_IMAGINARY.sub(b"", token.encode())) for token in first[:3])
    if not (tag.is_integer() and set(flags) <= {0, 1}) and source.plain_path.suffix != ".tbl":
        return None

    known = _DYNAMO_COLUMNS.split()
    names = [known[k] if k < len(known) else f"column {k + 1}" for k in range(len(first))]
    # MATLAB writes every number as a complex one if a single eigencomponent is.
    text = _IMAGINARY.sub(b"", source.text())
    sheet = Rows(source.path, text, RowFormat(len(names))).sheet(names)
    return DYNAMO.read(sheet)
