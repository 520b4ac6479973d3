"""Localisations in HDF5 and MATLAB files: Picasso, SMAP and DECODE."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ppa_core.checks import as_positive
from ppa_core.errors import PpaError
from ppa_core.io.limits import MOST_PACKING, check_promise, check_table_size
from ppa_core.io.source import Source
from ppa_core.io.tables.sheet import Axis, Hints, Layout, Sheet

_MAGIC, _MATLAB_HEADER_BYTES = b"\x89HDF\r\n\x1a\n", 512


def read(source: Source, hints: Hints) -> Sheet | None:
    if source.head.startswith(b"MATLAB 5.0 MAT-file"):
        return _read_older_matlab(source)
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
    raise _foreign(source)


def _foreign(source: Source) -> PpaError:
    return PpaError(
        f"{source.path} holds no Picasso, SMAP or DECODE localisations. Export the points as CSV."
    )


def _load(source: Source, dataset: Any) -> NDArray[Any]:
    check_promise(source.path, dataset.nbytes, source.stored_size * MOST_PACKING)
    check_table_size(source.path, dataset.nbytes)
    if dataset.nbytes and not dataset.id.get_storage_size():  # it would read as zeros
        check_promise(source.path, dataset.nbytes, 0)
    values = np.asarray(dataset[()])
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def _datasets(source: Source, group: Any) -> dict[str, NDArray[Any]]:
    return {name: _load(source, item) for name, item in group.items() if getattr(item, "shape", ())}


def _picasso(source: Source, file: Any, hints: Hints) -> Sheet:
    records = _load(source, file["locs"])
    sheet = Sheet.of(source.path, {name: records[name] for name in records.dtype.names or ()})
    size, origin = (None, "") if hints.pixel_size else _picasso_pixel_size(source, file)
    axes = [Axis(axis, "px", size) for axis in "xy"] + [Axis("z", "nm")] * sheet.has("z")
    note = size and f"A pixel is {size:g} nm, from {origin}."
    layout = Layout(
        "Picasso", axes, origin="pixel centre", scale_note=note or None, localisations=True
    )
    return sheet.meaning(layout)


def _picasso_pixel_size(source: Source, file: Any) -> tuple[float, str]:
    """Each step of processing appends a document to the metadata, and the last size counts."""
    import yaml

    sidecar = source.plain_path.with_suffix(".yaml")
    documents, origin = [], "the file's metadata"
    if sidecar.is_file():
        beside = Source(sidecar)
        with beside.parsing("YAML file"):  # the base loader builds only strings, whatever the tags
            documents, origin = list(yaml.load_all(beside.text(), yaml.BaseLoader)), sidecar.name
    elif "metadata" in file:
        documents = json.loads(file["metadata"][()])
    sizes = [
        item["Pixelsize"] for item in documents if isinstance(item, dict) and "Pixelsize" in item
    ]
    try:
        return as_positive(float(sizes[-1]), "Pixelsize"), origin
    except (IndexError, TypeError, ValueError):
        cause = "has no valid Pixelsize" if sidecar.is_file() else "is not beside it"
        raise PpaError(
            f"{source.path} is in camera pixels, and {sidecar.name} {cause}. "
            "Give the pixel size in nm (--pixel-size)."
        ) from None


def _read_older_matlab(source: Source) -> Sheet:
    from scipy.io import loadmat

    with source.parsing("MATLAB file"):
        saved = loadmat(source.seekable(), variable_names=["saveloc"], simplify_cells=True)
        if "xnm" not in (fields := saved.get("saveloc", {}).get("loc", {})):
            raise _foreign(source)
        return _smap(source, {name: np.asarray(values) for name, values in fields.items()})


def _smap(source: Source, fields: Mapping[str, NDArray[Any]]) -> Sheet:
    count = fields["xnm"].size
    sheet = Sheet.of(source.path, {k: v.ravel() for k, v in fields.items() if v.size == count})
    axes = [Axis(name, "nm") for name in ("xnm", "ynm", *sheet.present("znm"))]
    return sheet.meaning(Layout("SMAP", axes, image=sheet.varied("filenumber"), localisations=True))


def _decode(source: Source, fields: Mapping[str, NDArray[Any]], meta: Mapping[str, Any]) -> Sheet:
    xyz = fields["xyz"]
    columns = dict(zip("xyz", xyz.T, strict=False))
    columns |= {name: values for name, values in fields.items() if values.shape == (len(xyz),)}
    stored = meta.get("px_size", ())
    sizes = [None] * 2 if np.shape(stored) != (2,) else [float(size) for size in stored]
    axes = [Axis(a, meta["xy_unit"], size) for a, size in zip("xy", sizes, strict=True)]
    pixel = " x ".join(f"{size:g}" for size in sizes if size)
    layout = Layout(
        "DECODE",
        axes + [Axis("z", "nm")] * ("z" in columns),
        scale_note=f"A pixel is {pixel} nm, from px_size.",
        localisations=True,
    )
    return Sheet.of(source.path, columns).meaning(layout)
