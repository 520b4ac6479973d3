"""Points in HDF5 and MATLAB files: Picasso, SMAP, DECODE, MINFLUX and AnnData.

The variables of any other MATLAB file are only loaded here.
"""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.checks import as_positive
from ppa_core.errors import PpaError, ignored_warnings
from ppa_core.io.formats.annotated import SPATIAL_KEYS, read_h5ad
from ppa_core.io.formats.matlab import DEEPEST, variables_sheet
from ppa_core.io.formats.minflux import is_minflux, minflux_sheet
from ppa_core.io.limits import MOST_PACKING, check_promise, check_table_size
from ppa_core.io.programs.localisations import PICASSO, SMAP, decode_sheet
from ppa_core.io.programs.program import with_axes
from ppa_core.io.shapes.picks import NM_MARKER, yaml_documents
from ppa_core.io.source import Source
from ppa_core.io.tables.sheet import Hints, Sheet
from ppa_core.notes import Note

_MAGIC, _MATLAB_HEADER_BYTES = b"\x89HDF\r\n\x1a\n", 512


def read(source: Source, hints: Hints) -> Sheet | None:
    if source.head.startswith(b"MATLAB 5.0 MAT-file"):
        return _read_older_matlab(source, hints)
    if not any(source.head.startswith(_MAGIC, at) for at in (0, _MATLAB_HEADER_BYTES)):
        return None
    import h5py

    with source.parsing("HDF5 file"), h5py.File(source.seekable(), "r") as file:
        if "locs" in file:
            return _picasso(source, file, hints)
        if "saveloc/loc/xnm" in file:
            return _smap(source, _datasets(source, file["saveloc/loc"]))
        if "data/xyz" in file:
            return _decode(source, _datasets(source, file["data"]), file["meta"].attrs)
        if "obs" in file and "var" in file:
            for name in ("obs", *(f"obsm/{key}" for key in SPATIAL_KEYS)):
                _check_sizes(source, file.get(name))
            return read_h5ad(source.path, file)
        if source.head.startswith(_MAGIC, _MATLAB_HEADER_BYTES):
            return variables_sheet(source.path, _matlab_value(source, file), hints)
    raise PpaError("foreign-hdf5", path=source.path)


def _check_sizes(source: Source, item: Any) -> None:
    """Refuse a dataset, or any in a group, that the file cannot hold or the memory cannot."""
    if hasattr(item, "visititems"):
        item.visititems(lambda _, inner: _check_sizes(source, getattr(inner, "nbytes", 0)))
    elif size := getattr(item, "nbytes", item):
        check_promise(source.path, size, source.stored_size * MOST_PACKING)
        check_table_size(source.path, size)


def _load(source: Source, dataset: Any) -> NDArray[Any]:
    _check_sizes(source, dataset)
    if dataset.nbytes and not dataset.id.get_storage_size():  # it would read as zeros
        check_promise(source.path, dataset.nbytes, 0)
    values = np.asarray(dataset[()])
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def _datasets(source: Source, group: Any) -> dict[str, NDArray[Any]]:
    return {name: _load(source, item) for name, item in group.items() if getattr(item, "shape", ())}


def _picasso(source: Source, file: Any, hints: Hints) -> Sheet:
    records = _load(source, file["locs"])
    sheet = Sheet.of(source.path, {name: records[name] for name in records.dtype.names or ()})
    is_in_nm = NM_MARKER in file.attrs
    size, origin = (None, "") if hints.pixel_size else _picasso_pixel_size(source, file)
    if not (size or hints.pixel_size or is_in_nm):
        sidecar = source.plain_path.with_suffix(".yaml")
        cause = "has no valid Pixelsize" if sidecar.is_file() else "is not beside it"
        raise PpaError("picasso-pixel-size", path=source.path, name=sidecar.name, cause=cause)
    note = Note("pixel-size-from", size=f"{size:g}", origin=origin) if size else None
    sheet = PICASSO.declared(sheet, scale_note=note)
    return with_axes(sheet, pixel_size=[size] * 2, unit=["nm"] * 2 if is_in_nm else [])


def _picasso_pixel_size(source: Source, file: Any) -> tuple[float | None, str]:
    """Each step of processing appends a document to the metadata, and the last size counts."""
    sidecar = source.plain_path.with_suffix(".yaml")
    documents, origin = [], "the file's metadata"
    if sidecar.is_file():
        documents, origin = yaml_documents(Source(sidecar)), sidecar.name
    elif "metadata" in file:
        documents = json.loads(file["metadata"][()])
    sizes = [
        item["Pixelsize"] for item in documents if isinstance(item, dict) and "Pixelsize" in item
    ]
    try:
        return as_positive(float(sizes[-1]), "Pixelsize"), origin
    except (IndexError, TypeError, ValueError):
        return None, origin


def _read_older_matlab(source: Source, hints: Hints) -> Sheet:
    from scipy.io import loadmat, whosmat

    with source.parsing("MATLAB file"), ignored_warnings():
        shapes = {name: shape for name, shape, _ in whosmat(source.seekable())}
        if is_minflux(shapes):
            saved = loadmat(source.seekable(), simplify_cells=True)
            nested = saved["itr"] if isinstance(saved.get("itr"), dict) else {}
            return minflux_sheet(source, saved | nested)
        names = ["saveloc"] if "saveloc" in shapes else [n for n in shapes if len(shapes[n]) < 3]
        check_table_size(source.path, 8 * sum(math.prod(shapes[name]) for name in names))
        saved = loadmat(source.seekable(), variable_names=names, simplify_cells=True)
        if "xnm" in (fields := saved.get("saveloc", {}).get("loc", {})):
            return _smap(source, {name: np.asarray(values) for name, values in fields.items()})
        variables = {name: saved.get(name) for name in shapes if not name.startswith("__")}
        return variables_sheet(source.path, variables, hints)


def _matlab_value(source: Source, item: Any, depth: int = 0) -> Any:
    """An item of version 7.3, as SciPy gives those of earlier versions, or None if it cannot.

    Matrices are stored transposed, and cells and arrays of structs as references.
    """
    import h5py

    attributes = item.attrs
    if depth > DEEPEST or {"MATLAB_object_decode", "MATLAB_sparse"} & set(attributes):
        return None
    if isinstance(item, h5py.Group):
        own = {name: inner for name, inner in item.items() if not name.startswith("#")}
        fields = {name: _matlab_value(source, inner, depth + 1) for name, inner in own.items()}
        is_array = all(isinstance(each, list) for each in fields.values()) and not any(
            "MATLAB_class" in inner.attrs for inner in own.values()
        )
        if not is_array or not fields:
            return fields
        return [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]
    if "MATLAB_empty" in attributes:
        return np.empty(0)
    if item.ndim > 2:
        return None
    values = _load(source, item)
    if h5py.check_ref_dtype(item.dtype):
        file = item.file
        return [_matlab_value(source, file[each], depth + 1) for each in values.ravel()]
    if attributes.get("MATLAB_class") in (b"char", "char"):
        lines = np.atleast_2d(values.T).astype("<u2")
        return np.array([line.tobytes().decode("utf-16-le") for line in lines]).squeeze()
    return values.T.squeeze()


def _smap(source: Source, fields: Mapping[str, NDArray[Any]]) -> Sheet:
    count = fields["xnm"].size
    sheet = Sheet.of(source.path, {k: v.ravel() for k, v in fields.items() if v.size == count})
    return SMAP.read(sheet)


def _decode(source: Source, fields: Mapping[str, NDArray[Any]], meta: Mapping[str, Any]) -> Sheet:
    xyz = fields["xyz"]
    columns = dict(zip("xyz", xyz.T, strict=False))
    columns |= {name: values for name, values in fields.items() if values.shape == (len(xyz),)}
    if "xyz_sig" in fields and fields["xyz_sig"].shape == xyz.shape:
        columns |= dict(zip(("x_sig", "y_sig", "z_sig"), fields["xyz_sig"].T, strict=False))
    stored = meta.get("px_size", ())
    sizes = [float(size) for size in stored] if np.shape(stored) == (2,) else []
    return decode_sheet(Sheet.of(source.path, columns), str(meta["xy_unit"]), sizes)
