"""`ppa measure`: test the intensity in each labelled cell of an image."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ppa.inputs.boxes import numbers
from ppa.inputs.images import Inputs
from ppa.options.commands.measure import MeasureOptions
from ppa.options.fields import takes
from ppa.report.commands.measure import picture_of, title_of
from ppa.result import MeasureResult
from ppa.run import Run, Tell, silent, threads
from ppa.sections import Record, Section, plain
from ppa_core import Measure, Note, PpaError
from ppa_core.checks import as_generator, check_choice
from ppa_core.errors import collected_warnings
from ppa_core.io.output.progress import progress_bar
from ppa_core.io.provenance import paths_of
from ppa_core.notes import joined, option
from ppa_core.parallel import part_of_progress
from ppa_core.types import Floats, Progress
from ppa_estimators import ClusteringIndex, StainIndex
from ppa_estimators.inference.simulation import check_curves, check_level
from ppa_estimators.measures.index import IndexOptions, check_omega, clustering_index
from ppa_estimators.measures.lags import CORRECTIONS
from ppa_estimators.measures.nulls import NULLS
from ppa_estimators.pairs.radii import check_range
from ppa_sim import BlockPermutation

_PIXELS = 20
_COLUMNS = (
    *("label", "verdict", "p_value", "degree", "h_star_max", "r_at_max", "h_star_min", "r_at_min"),
    *("voxels", "voxels_tested", "volume", "total", "mean", "unit", "note"),
)
# With no null named, there are also these: for one channel, and for two.
_OF_STAIN = ("sigma", "sigma_z", "scale", "excess")
_OF_LINK = ("sigma", "sigma_z", "other_sigma", "scale", "correlation")


@dataclass
class _Cell:
    """One label: its `row` of cells.csv, and its `index` or the `error` that prevented one."""

    row: Record
    index: ClusteringIndex | StainIndex | None = None
    error: Note | None = None
    warnings: list[Note] = field(default_factory=list)


@takes(MeasureOptions)
def measure(options: MeasureOptions, tell: Tell = silent) -> MeasureResult:
    """Test whether a stain is clustered in each cell of an intensity image.

    An array is indexed [y, x] or [z, y, x], with any channels on an axis before those. The spacing
    of a Mask is taken to be in nm.

    The options are the flags of `ppa measure`. Each takes the flag's text or a Python object.
    No file is written unless `out` is given.

    Returns
    -------
    MeasureResult
        The `verdicts` by the label of each cell, and tables of the cells and of their curves.

    Examples
    --------
    >>> result = ppa.measure("cells.tif", mask="labels.tif", channel=0)  # doctest: +SKIP
    >>> result.tables["cells"]  # doctest: +SKIP
    """
    _check_options(options)
    with collected_warnings() as warnings:
        inputs = Inputs(options)
    files, image = paths_of(options.image, options.mask, options.nuclei), inputs.image
    writes = ["cells.csv", "curves.csv", *([] if options.names_null else ["spectra.csv"])]
    this = Run("measure", options, files, writes=writes)
    r_max = _PIXELS * min(image.spacing) if options.r_max is None else options.r_max
    check_range(r_max, count := options.n_radii)
    r = float(r_max) * np.arange(1, count + 1) / count

    record = {"unit": image.unit, "spacing": image.spacing, "r": r}
    picture = picture_of(image.values, inputs.cells.labels.values, inputs.cells.chosen)
    displays = {"name": image.path.name, "picture": picture}
    read = Section("input", record, {}, displays, inputs.notes, warnings)
    return this.finish(MeasureResult, [read, _section(_test_cells(inputs, r))])


def _check_options(options: MeasureOptions) -> None:
    """Refuse at once what would fail in every cell."""
    if options.null is not None:
        check_choice(options.null, "null", NULLS)
    check_choice(options.correction, "correction", CORRECTIONS)
    check_level(options.n_sim, options.alpha)
    check_curves(options.n_sim, options.n_radii)
    check_omega(options.omega, options.n_sim)
    as_generator(options.seed)
    numbers(options.block, option("block"))
    numbers(options.gap, option("gap"))


def _columns(options: MeasureOptions) -> tuple[str, ...]:
    if options.names_null:
        return _COLUMNS
    return (*_COLUMNS, *(_OF_STAIN if options.other_channel is None else _OF_LINK))


def _test_cells(inputs: Inputs, r: Floats) -> list[_Cell]:
    options, cells = inputs.options, list[_Cell]()
    with progress_bar("Testing cells", options.progress) as bar:
        for k, label in enumerate(inputs.cells.chosen):
            progress = part_of_progress(bar, k, len(inputs.cells.chosen))
            name = inputs.cells.names.get(label)
            named = {"label": label, "name": name} if name else {}
            cell = _Cell(named | dict.fromkeys(_columns(options)) | {"label": label})
            with collected_warnings() as cell.warnings:
                try:
                    measures, lift = inputs.measures(label)
                    cell.row |= _size(measures[0], lift)
                    cell.index = _index(label, measures, r, options, progress)
                    cell.row |= _outcome(cell.index)
                except PpaError as error:
                    cell.error, cell.row["verdict"] = error.note, "not tested"
            cell.row["note"] = plain(joined(filter(None, [cell.error, *cell.warnings]), " "))
            cells.append(cell)
            if progress and not options.names_null:
                progress(1, 1)
    if (cause := cells[0].error) and all(cell.error for cell in cells):
        if len(cells) == 1:
            raise PpaError(cause)
        raise PpaError("no-cell-tested", count=len(cells), cell=title_of(cells[0].row), cause=cause)
    return cells


def _index(
    label: int,
    measures: list[Measure],
    r: Floats,
    options: MeasureOptions,
    progress: Progress | None,
) -> ClusteringIndex | StainIndex:
    measure, *others = measures
    common = IndexOptions(
        other=others[0] if others else None,
        n_sim=options.n_sim,
        omega=options.omega,
        alpha=options.alpha,
    )
    if not options.names_null:
        return clustering_index(measure, r, **common)
    size, gap = numbers(options.block, option("block")), numbers(options.gap, option("gap"))
    null = str(options.null) if size is None else BlockPermutation(measure, size, gap)
    # Each label has its own stream, so a cell's result does not depend on the other cells.
    rng = np.random.SeedSequence(options.seed, spawn_key=(label,))
    common |= {"correction": options.correction, "centered": options.centered, "rng": rng}
    with threads() as pool:
        common |= {"executor": pool, "progress": progress}
        return clustering_index(measure, r, null=null, **common)


def _size(measure: Measure, lift: float) -> Record:
    """The size and the mass of a cell, which hold even if its test fails."""
    voxels = len(measure.masses)
    total = measure.total - lift * voxels
    size = {"voxels": voxels, "volume": measure.window.volume, "unit": measure.unit}
    return size | {"total": total, "mean": total / voxels}


def _outcome(index: ClusteringIndex | StainIndex) -> Record:
    outcome = {
        "verdict": index.verdict,
        "p_value": index.p_value,
        "degree": index.degree,
        "h_star_max": index.values.max(),
        "r_at_max": index.r[index.values.argmax()],
        "h_star_min": index.values.min(),
        "r_at_min": index.r[index.values.argmin()],
    }
    if isinstance(index, StainIndex):
        found = {name: getattr(index, name) for name in (_OF_LINK if index.cross else _OF_STAIN)}
        outcome |= {name: value for name, value in found.items() if not np.isnan(value)}
    return outcome


def _section(cells: list[_Cell]) -> Section:
    tested = {cell.row["label"]: cell.index for cell in cells if cell.index is not None}
    nulls = {k: each.null for k, each in tested.items() if isinstance(each, ClusteringIndex)}
    blocks = {k: null for k, null in nulls.items() if isinstance(null, BlockPermutation)}
    stains = {k: each for k, each in tested.items() if isinstance(each, StainIndex)}
    rows = [cell.row for cell in cells]
    for row in (row for row in rows if row["label"] in tested):
        null = blocks.get(row["label"])
        row["voxels_tested"] = null.window.runs.count if null else row["voxels"]
        if row["label"] in stains:
            row["voxels_tested"] = stains[row["label"]].voxels
    table = pd.DataFrame(rows).astype({"voxels": "Int64", "voxels_tested": "Int64"})
    if "name" in table:  # the first cell may have none
        table.insert(1, "name", table.pop("name"))
    curves = pd.concat({k: index.to_frame() for k, index in tested.items()}, names=["label"])

    troubles: dict[str, list[str]] = {}
    for cell in cells:
        for note in [Note("cell-not-tested", cause=cell.error)] if cell.error else cell.warnings:
            troubles.setdefault(plain(note), []).append(title_of(cell.row))
    displays = {
        "troubles": troubles,
        "gap": next((null.gap for null in blocks.values()), None),
        "fewest_blocks": min((null.n_blocks for null in blocks.values()), default=None),
    }
    tables = {"cells": table, "curves": curves.reset_index("label")}
    if stains:
        spectra = {k: pd.DataFrame(each.spectrum) for k, each in stains.items()}
        tables["spectra"] = pd.concat(spectra, names=["label"]).reset_index("label")
    return Section("cells", {"cells": rows}, tables, displays)
