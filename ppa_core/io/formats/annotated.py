"""AnnData, as an object or as an .h5ad file. The matrix of counts is never read."""

from collections.abc import Mapping
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ppa_core.checks import as_floats
from ppa_core.errors import PpaError, ignored_warnings
from ppa_core.io.programs.catalog import interpret
from ppa_core.io.programs.spots import ANNDATA
from ppa_core.io.tables.sheet import Sheet

SPATIAL_KEYS = ("spatial", "X_spatial")


def annotated_sheet(path: Path, observations: Any, matrices: Mapping[str, Any]) -> Sheet:
    """The positions are in obsm["spatial"], and Squidpy names the images in library_id."""
    sheet = replace(Sheet.of(path, observations), place=lambda row: f"row {row}")
    if (key := next((key for key in SPATIAL_KEYS if key in matrices), None)) is None:
        if sheet.frame.empty:
            raise PpaError("anndata-without-points", path=path)
        sheet = interpret(sheet, ANNDATA.name)
        return sheet.meaning(image=sheet.layout.image or sheet.varied(*ANNDATA.image))
    points = as_floats(matrices[key], f"obsm[{key!r}]")
    if points.shape not in ((len(observations), 2), (len(observations), 3)):
        raise PpaError("anndata-shape", key=key, path=path, shape=points.shape)
    for axis, values in zip("xyz", points.T, strict=False):
        sheet = sheet.with_column(f"{key} {axis}", values)
    return ANNDATA.declared(sheet)


def read_h5ad(path: Path, file: Any) -> Sheet:
    """The observations in an open HDF5 `file`."""
    if find_spec("anndata") is None:
        raise PpaError("needs-anndata", path=path)
    import pandas as pd

    with ignored_warnings():  # about older layouts
        from anndata.io import read_elem

        keys = [key for key in SPATIAL_KEYS if f"obsm/{key}" in file]
        matrices = {key: read_elem(file[f"obsm/{key}"]) for key in keys}
        return annotated_sheet(path, pd.DataFrame(read_elem(file["obs"])), matrices)
