"""Each format of images and windows: how it is recognised and read, and its row of the manual."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path

from ppa_core.errors import PpaError, collected_warnings
from ppa_core.io.images import mrc, ome_zarr, png, tiff
from ppa_core.io.images.file import ImageFile
from ppa_core.io.mistaken import check_kind
from ppa_core.io.names import listed
from ppa_core.io.points import read_points
from ppa_core.io.shapes import drawn, imod_model, meshes, picks, rois
from ppa_core.io.source import Source
from ppa_core.io.tables.sheet import Origin

# An error should not wait for a larger file to be read as points.
_MOST_BYTES_TRIED = 2**26


@dataclass(frozen=True, kw_only=True)
class Format:
    """A format whose files pass the `test`. `unit`, `labels` and `remark` are for the manual."""

    name: str
    test: Callable[[Source], bool]
    unit: str
    origin: Origin | None = None
    labels: str = ""
    remark: str = ""


@dataclass(frozen=True, kw_only=True)
class ImageFormat(Format):
    """Intensities or labels. A file that can hold both has a reader for its labels."""

    open: Callable[[Source], ImageFile]
    open_labels: Callable[[Source], ImageFile] | None = None
    origin: Origin | None = "pixel centre"
    labels: str = "A value"

    def segmentation(self, source: Source) -> ImageFile:
        """The labels in the file."""
        return (self.open_labels or self.open)(source)


@dataclass(frozen=True, kw_only=True)
class OutlineFormat(Format):
    """Areas in the plane: drawn `in_pixels`, where they also count by their place, or in nm.

    `read` also gets the size of a pixel in nm, if it is known, for a file that mixes the two.
    """

    read: Callable[[Source, float | None], list[drawn.Region]]
    in_pixels: bool = True


@dataclass(frozen=True, kw_only=True)
class MeshFormat(Format):
    """Vertices and faces, which `meshes.read_triangles` gives as they are stored."""

    unit: str = "None: `pixel_size` in nm per unit, or an analysis's `mesh_unit`"


@dataclass(frozen=True, kw_only=True)
class ModelFormat(Format):
    """Meshes in the voxels of their image, beside which there may be points."""


def _mesh(suffix: str) -> MeshFormat:
    return MeshFormat(
        name=f"{suffix[1:].upper()} mesh", test=lambda source: meshes.mesh_format(source) == suffix
    )


#: Tried in this order. MRC is last, because its files need have no signature.
FORMATS: tuple[Format, ...] = (
    ImageFormat(
        name="OME-Zarr",
        test=ome_zarr.is_zarr,
        open=ome_zarr.open_zarr,
        open_labels=partial(ome_zarr.open_zarr, labels=True),
        unit="The scale of the first level",
        remark="Version 0.4 or 0.5, as a folder or zipped. It needs the `zarr` extra. The "
        "translation gives the origin. If an image has one set of labels, those are the window",
    ),
    ImageFormat(
        name="TIFF",
        test=tiff.is_tiff,
        open=tiff.open_tiff,
        unit="ImageJ or OME calibration",
        remark="Missing pages are an error",
    ),
    ImageFormat(
        name="PNG",
        test=png.is_png,
        open=png.open_png,
        unit="None",
        remark="Grey in up to 16 bits, as from Cellpose, or with a palette. Colours are channels, "
        "unless all are equal",
    ),
    ModelFormat(
        name="IMOD model",
        test=imod_model.is_model,
        unit="The header's, else the image's, else px",
        origin="pixel centre",
        labels="An object's number, or its name",
        remark="The meshes of imodmesh, at their finest resolution, placed as its "
        "[points](formats.md#formats) are. An object inside another is not a cavity",
    ),
    *map(_mesh, meshes.MESH_SUFFIXES),
    OutlineFormat(
        name="ImageJ ROI",
        test=rois.is_rois,
        read=drawn.from_imagej,
        unit="px",
        origin="pixel corner",
        labels="A name, or a number from 1",
        remark=".roi or RoiSet.zip, with holes",
    ),
    OutlineFormat(
        name="GeoJSON",
        test=drawn.is_geojson,
        read=drawn.from_geojson,
        unit="px",
        origin="pixel corner",
        labels="A name, a class, a type such as `cell`, or a number",
        remark="As from QuPath, with nested objects. `nuclei` takes the nuclei of its cells",
    ),
    OutlineFormat(
        name="Picasso 1.0 picks",
        test=picks.is_in_nm,
        read=drawn.from_picasso,
        in_pixels=False,
        unit="nm",
        labels="A number from 1",
        remark=f"Recognised by the key `{picks.NM_MARKER}`. It has the same shapes as below",
    ),
    OutlineFormat(
        name=drawn.PICASSO,
        test=picks.is_picks,
        read=drawn.from_picasso,
        unit="px, with sizes in nm or px",
        origin="pixel centre",
        labels="A number from 1",
        remark="The YAML of Save pick regions, with circles, squares, rectangles, polygons, boxes "
        "or brush strokes. The pixel size is that of the localisations",
    ),
    OutlineFormat(
        name=drawn.XENIUM,
        test=drawn.is_xenium,
        read=drawn.from_xenium,
        in_pixels=False,
        unit="µm",
        labels="A cell ID",
        remark="Of cells or nuclei. A cell is the union of its rings",
    ),
    ImageFormat(
        name="MRC",
        test=mrc.is_mrc,
        open=mrc.open_mrc,
        unit="The header's. 0 or 1 Å means unknown",
        remark="Placed at the header's origin, or else at its start index. Permuted axes and a "
        "blank map ID or machine stamp are accepted",
    ),
)


def open_source(path: str | PathLike[str]) -> Source:
    """The file at `path`, or the folder of an OME-Zarr image."""
    return ome_zarr.Folder(path) if ome_zarr.is_zarr_folder(Path(path)) else Source(path)


def format_of(source: Source) -> Format | None:
    """The format, if an image or a window could be stored in it."""
    return next((each for each in FORMATS if each.test(source)), None)


def unknown_format(source: Source, *kinds: type[Format]) -> PpaError:
    """The error for a file that has none of the formats of these `kinds`."""
    path = source.path
    names = listed([each.name for each in FORMATS if isinstance(each, kinds)], len(FORMATS))
    entry, found = format_of(source), None
    if path.is_file() and source.stored_size < _MOST_BYTES_TRIED:
        with suppress(PpaError), collected_warnings():
            found = read_points(path, skip_nan=True).format
    # Any JSON passes for GeoJSON, and any parquet file for Xenium's.
    if found and (entry is None or entry.name != found):
        return PpaError("points-as-window", path=path, format=found, names=names)
    if entry:
        return PpaError("window-as-image", path=path, format=entry.name, names=names)
    check_kind(source)
    return PpaError("unknown-image-format", path=path, names=names)
