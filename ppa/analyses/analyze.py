"""`ppa analyze`: one image is examined, and any clusters get a size."""

from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ppa import sizes
from ppa.design import check_design, design
from ppa.examine import examine
from ppa.image import Image, read_image, sources_of
from ppa.inputs.tables import input_files, name_of
from ppa.nulls.checks import check_null
from ppa.options.commands.analyze import AnalyzeOptions
from ppa.options.fields import takes
from ppa.result import AnalyzeResult
from ppa.run import Run, Tell, silent, threads
from ppa.sections import Findings, Section, Writer, names_where, point_map
from ppa.shape import has_open_space, is_sized, shape_curve
from ppa.verdict.rule import HAS_CLUSTERS
from ppa_core import Surface
from ppa_core.errors import collected_warnings, options_renamed
from ppa_core.io.output.paraview import write_points, write_triangles
from ppa_core.io.output.progress import progress_bar, watched
from ppa_core.io.units import square_micrometres
from ppa_core.surfaces.drawing import Relief
from ppa_estimators import local_values
from ppa_estimators.likelihood.precompile import compiling_sampler
from ppa_estimators.pairs.limits import check_pairs


@takes(AnalyzeOptions)
def analyze(options: AnalyzeOptions, tell: Tell = silent) -> AnalyzeResult:
    """Test whether points cluster and at what scale, or whether two kinds colocalize.

    Only the points are required. For colocalization, give the second kind as `other` or select it
    with `other_where`. All lengths are in nm if the unit of the points is known, and otherwise in
    the points' own unit. An array has one row for each point, with the columns x, y and perhaps z.

    The options are the flags of `ppa analyze`. Each takes the flag's text or a Python object.
    No file is written unless `out` is given.

    Returns
    -------
    AnalyzeResult
        The `verdict` and its `p_value`, the size of any clusters, the tables and the figures.
        Print it to read the answer.

    Examples
    --------
    >>> clusters = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10)
    >>> pattern = clusters.sample(ppa.Box((0, 0), (1, 1)), rng=0)
    >>> ppa.analyze(pattern, shapes="none", n_sim=39).verdict
    'clustered'
    """
    check_design(options)
    check_null(options)
    sizes.check_sizes(options)
    with collected_warnings() as warnings:
        with watched("Reading", options.progress):
            image = read_image(options.points, options)
            plan = design(image, options)
        notes = list(dict.fromkeys([*image.notes, *plan.notes]))
        tell([note for note in notes if note.code == "slow-surface"])
        files = input_files(options, options.points, *sources_of(options), *image.tables)
        this = Run("analyze", options, files, writes=_files(image, options))
        own = [*_each_particle(image, options), *_surface(image)]
        stages = partial(progress_bar, wanted=options.progress)
        compiling = compiling_sampler() if is_sized(image, plan) else nullcontext(tuple)
        with threads() as pool, compiling as compiled:
            found = Findings(
                {}, examine(image, plan, options.seed, pool, stages, compiled=compiled)
            )
            size, blinks = sizes.NONE, found.displays.get("blinks")
            is_plain = has_open_space(image, plan) and not plan.is_uneven
            if (
                is_plain
                and not (blinks and blinks.found)
                and found.record["verdict"] in HAS_CLUSTERS
            ):
                size = sizes.measure(image.pattern, plan.regions[0], found, options, pool, stages)
    names = image.names[:1] if options.other is None else image.names
    displays: dict[str, Any] = {"names": names, "points": partial(point_map, image.pattern)}
    if image.other is not None:
        displays["other_points"] = partial(point_map, image.other)
    if image.structure is not None:
        displays["structure_name"] = name_of(options.structure)
    if (shape := found.record["shape"]) and shape["of"] == "points":  # g is not that of molecules
        displays["shape_g"] = shape_curve(shape, plan, found.displays["g"], image.pattern.dim)
    read = Section("input", displays=displays, notes=notes, warnings=warnings)
    return this.finish(AnalyzeResult, [read, *found.sections, size, *own])


def _files(image: Image, options: AnalyzeOptions) -> list[str]:
    is_one = image.other is None
    wanted = {
        "curves.csv nearest.csv": True,
        "close_pairs.csv": not options.names_null,
        "tests.csv": not is_one,
        "molecules.csv gaps.csv": is_one and image.frames[0] is not None,
        "regions.csv": is_one and options.per_region,
        "structure.csv": image.structure is not None,
        "particles.csv particles.vtp": options.per_particle is not None,
        "projected.csv projected.vtp surface.vtp": image.on_surface,
    }
    return names_where(wanted)


def _each_particle(image: Image, options: AnalyzeOptions) -> list[Section]:
    if (radius := options.per_particle) is None:
        return []
    others = None if image.other is None else image.other.points
    with options_renamed(r_max="per_particle"):
        check_pairs(image.pattern.points, others, radius, 0)
    with watched("Measuring each particle", options.progress):
        local = local_values(image.pattern, radius, other=image.other, metric=options.metric)
    files = {"particles.vtp": local.to_vtp}
    return [Section("particles", tables={"particles": local.to_frame}, files=files)]


def _surface(image: Image) -> list[Section]:
    """Its area, the density on it, and each point's row in its file and its height."""
    if not isinstance(surface := image.pattern.window, Surface):
        return []
    area = square_micrometres(surface.volume, image.pattern.unit)
    record = {
        "area": surface.volume,
        "area_um2": area,
        "density_per_um2": area and image.pattern.n / area,
        "other_density_per_um2": area and image.other and image.other.n / area,
        "border": surface.surface,
        "faces": len(surface.faces),
        "pieces": surface.pieces.max() + 1,
    }
    groups = [(each.points, surface.normals_at(each.points)) for each in image.patterns]
    heights = [surface.heights(table.points) for table in image.tables]
    points, normals = (np.vstack(each) for each in zip(*groups, strict=True))
    values: dict[str, Any] = {
        "pattern": np.repeat(np.arange(len(heights)), [len(each) for each in heights]),
        "row": np.concatenate([table.rows for table in image.tables]),
        "height": np.concatenate(heights),
    }
    table = pd.DataFrame({"pattern": values["pattern"], "row": values["row"]}).assign(
        **dict(zip("xyz", points.T, strict=True)),
        height=values["height"],
        **{f"normal_{axis}": each for axis, each in zip("xyz", normals.T, strict=True)},
    )
    triangles = partial(write_triangles, vertices=surface.vertices, faces=surface.faces)
    files: dict[str, Writer] = {
        "surface.vtp": partial(triangles, values={"piece": surface.pieces}),
        "projected.vtp": partial(write_points, points=points, values=values | {"normal": normals}),
    }
    displays = {"relief": partial(Relief.of, surface), "on_surface": groups, "heights": heights}
    return [Section("surface", {"surface": record}, {"projected": table}, displays, files=files)]
