# Written from the declared options by `python docs/signatures.py`.
import collections.abc
import os
import typing
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from ppa.options.kinds import File, PointsLike
from ppa.result import AnalyzeResult, BatchResult, ClusterResult, MarksResult
from ppa.result import MeasureResult, OrientationsResult
from ppa_core import Box, Mask, Measure, Mesh, Window
from ppa_theory import ClusterModel

def analyze(
    points: PointsLike, *,
    figures: str | None = None,
    other: PointsLike | None = None,
    other_where: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, Any] | None = None,
    where: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, Any] | None = None,
    columns: str | collections.abc.Sequence[str | int] | None = None,
    unit: str | None = None,
    pixel_size: float | None = None,
    z_step: float | None = None,
    tomogram_size: str | os.PathLike[str] | collections.abc.Sequence[float] | None = None,
    decimal: str | None = None,
    hyperstack: str | float | collections.abc.Sequence[float] | None = None,
    merge_duplicates: bool | float | None = None,
    skip_nan: bool = False,
    encoding: str | None = None,
    box: str | Box | None = None,
    window: File | Window | None = None,
    label: str | int | None = None,
    plane: int | None = None,
    voxel_size: str | float | collections.abc.Sequence[float] | None = None,
    mask_origin: str | None = None,
    window_shift: str | float | collections.abc.Sequence[float] | None = None,
    exchange_xy: str | None = None,
    mesh_unit: str | None = None,
    outside: str = 'error',
    snap: float | None = None,
    surface: str | None = None,
    project: float | None = None,
    side: str | None = None,
    simplify: int | None = None,
    pool: bool = False,
    frame_column: str | None = None,
    uncertainty_column: str | None = None,
    gap: int | None = None,
    metric: str = 'euclidean',
    correction: str | None = None,
    membrane: bool = False,
    r_max: float | None = None,
    n_radii: int = 100,
    width: float | None = None,
    even_within: float | None = None,
    per_region: bool = False,
    region_column: str | None = None,
    particle_radius: float | None = None,
    particle_shape: File | Mesh | None = None,
    packing: str = 'sequential',
    null: str | None = None,
    other_radius: float | None = None,
    density: File | Measure | None = None,
    density_channel: int | None = None,
    density_pixel_size: float | None = None,
    ordering: str | None = None,
    structure: File | Window | None = None,
    structure_label: str | int | None = None,
    structure_voxel_size: str | float | collections.abc.Sequence[float] | None = None,
    n_sim: int = 199,
    alpha: float = 0.05,
    seed: int = 0,
    shapes: str | ClusterModel | Sequence[str | ClusterModel] | None = None,
    max_sweeps: int | None = None,
    hull: bool = False,
    n_boot: int | None = None,
    per_particle: float | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool | collections.abc.Callable[[int, int], object] = True,
) -> AnalyzeResult:
    """Test whether points cluster and at what scale or, with `other`, whether two kinds colocalize.

    `points` is a path, a PointTable, a Pattern, an (n, d) array, a DataFrame or an AnnData. The
    options are the flags of `ppa analyze`, and take the flag's text or the object it stands for.

    - `figures`: Also save each figure, as svg, pdf or png.
    - `other`: More points, to compare with the first.
    - `other_where`: The rows of the second pattern, from `other` or else the same file. It replaces
      `where` for the columns that it names.
    - `where`: Take only these rows; also !=, <, <=, > and >=. May be repeated.
    - `columns`: The coordinate columns, by name or from 0.
    - `unit`: The coordinates' unit: nm, um, mm, A or px.
    - `pixel_size`: The size of a pixel, in nm.
    - `z_step`: The distance between planes, in nm. [default: the pixel size]
    - `tomogram_size`: For centred or fractional coordinates: tilt-series pixels, or a tomograms.star.
    - `decimal`: The decimal mark, where a table leaves it open.
    - `hyperstack`: For ImageJ's points: the channels of their stack, and the slices of a movie.
    - `merge_duplicates`: Keep one of the points that share a position, or that lie within a distance;
      off keeps every row. [default: one of the rows that are clearly one particle]
    - `skip_nan`: Leave out the rows whose position is empty or NaN, and count them.
    - `encoding`: The code page of a text file, as in cp1251. [default: detected]
    - `box`: The observed region, in nm if known. [default: the bounding box]
    - `window`: The observed region: a mask, a mesh, or outlines.
    - `label`: The mask's label, or an outline's name or number. [default: all]
    - `plane`: One plane of the window's stack, from 0.
    - `voxel_size`: The window's voxel size in nm, over its header's.
    - `mask_origin`: Whether a mask's first voxel lies at the origin in its header, or at 0.
    - `window_shift`: Move the window's file by this much, in nm if known.
    - `exchange_xy`: In which of PyOrg's offsets and masks x and y are exchanged. [default: as the
      particles show]
    - `mesh_unit`: The unit of mesh files. [default: that of the results]
    - `outside`: Points outside the window: error, drop or snap.
    - `snap`: Move points this close into the window.
    - `surface`: Take the window as a surface, and measure along it: whole, or of a thin membrane mid,
      front, back or the picked face. [default: with `project`, whole; of a mask, mid]
    - `project`: Project the points this close onto the surface, and leave out the rest.
    - `side`: Take only the points on this side of the surface.
    - `simplify`: Reduce the surface to so many triangles.
    - `pool`: Take several tomograms or time points as one pattern.
    - `frame_column`: The frame of each localisation. [default: found by name]
    - `uncertainty_column`: The standard error of each position, which is taken out of the size of
      clusters. Or several columns, as X,Y or XY,Z or X,Y,Z. [default: found by name]
    - `gap`: The longest that one molecule is seen for. [default: from the data]
    - `metric`: euclidean, or in a mask geodesic or geodesic-skfmm. A surface has its own.
    - `correction`: ohser, translation, isotropic, border, volume or none. volume is that of PyOrg, and
      overstates clusters. [default: ohser]
    - `membrane`: Scale K, L and H as in 2D.
    - `r_max`: The largest radius. [default: chosen from the data]
    - `n_radii`: The number of radii.
    - `width`: The width of the shells of g. [default: `r_max` / 20, or less if crowded]
    - `even_within`: Keep each point, or mark, in its block of this length.
    - `per_region`: Keep each in its label, outline or piece of the window, or in its cell_id.
    - `region_column`: Take those regions from this column.
    - `particle_radius`: Compare with random spheres, or discs, that do not overlap.
    - `particle_shape`: Compare with randomly turned copies of this closed mesh.
    - `packing`: How those are placed: sequential, or equilibrium if crowded.
    - `null`: uniform tests against uniform points in the window. For two patterns also: fixed-first and
      fixed-other keep one, labelling permutes the labels, and toroidal shifts one in a box. [default:
      any smooth density and outline, and for two kinds any pattern of their own]
    - `other_radius`: The radius of the second kind. [default: `particle_radius`]
    - `density`: Draw the random points in proportion to this TIFF or MRC.
    - `density_channel`: That image's channel, from 0.
    - `density_pixel_size`: Its pixel size. [default: its header's, or `pixel_size`]
    - `ordering`: How the global test ranks curves. erl is the extreme rank length. [default: area]
    - `structure`: Also test the density against the distance to this mask, mesh or outline.
    - `structure_label`: That mask's label, or outline's name. [default: all]
    - `structure_voxel_size`: Its voxel size in nm. [default: its header's]
    - `n_sim`: The number of simulations to compare with.
    - `alpha`: The level of the tests.
    - `seed`: The seed of the simulations.
    - `shapes`: The shapes of cluster to fit: all, none, or some of gaussian, disk, cauchy, vargamma,
      ring and your own mine.py:name. [default: all]
    - `max_sweeps`: The longest run of the chains that fit clusters. [default: 400 to 2000]
    - `hull`: Without a window, use the convex hull of the points.
    - `n_boot`: Also give the other estimates of the size, with intervals from so many simulations, such
      as 199. With 0 they have no intervals.
    - `per_particle`: Also save each point's neighbours within R, as CSV and VTP.
    - `out`: The folder for the results.
    - `overwrite`: Replace files in that folder that ppa did not write, but never an input.
    - `progress`: Whether long work shows a bar on a terminal or in a notebook. Or a function, which is
      called with (finished, total) in each stage.
    """

def batch(
    source: PointsLike | Mapping[str, PointsLike] | Sequence[PointsLike | Mapping[str, Any]], *,
    figures: str | None = None,
    other: PointsLike | None = None,
    other_where: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, Any] | None = None,
    where: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, Any] | None = None,
    columns: str | collections.abc.Sequence[str | int] | None = None,
    unit: str | None = None,
    pixel_size: float | None = None,
    z_step: float | None = None,
    tomogram_size: str | os.PathLike[str] | collections.abc.Sequence[float] | None = None,
    decimal: str | None = None,
    hyperstack: str | float | collections.abc.Sequence[float] | None = None,
    merge_duplicates: bool | float | None = None,
    skip_nan: bool = False,
    encoding: str | None = None,
    box: str | Box | None = None,
    window: File | Window | None = None,
    label: str | int | None = None,
    plane: int | None = None,
    voxel_size: str | float | collections.abc.Sequence[float] | None = None,
    mask_origin: str | None = None,
    window_shift: str | float | collections.abc.Sequence[float] | None = None,
    exchange_xy: str | None = None,
    mesh_unit: str | None = None,
    outside: str = 'error',
    snap: float | None = None,
    surface: str | None = None,
    project: float | None = None,
    side: str | None = None,
    simplify: int | None = None,
    frame_column: str | None = None,
    uncertainty_column: str | None = None,
    gap: int | None = None,
    metric: str = 'euclidean',
    correction: str | None = None,
    membrane: bool = False,
    r_max: float | None = None,
    n_radii: int = 100,
    width: float | None = None,
    even_within: float | None = None,
    per_region: bool = False,
    region_column: str | None = None,
    particle_radius: float | None = None,
    particle_shape: File | Mesh | None = None,
    packing: str = 'sequential',
    null: str | None = None,
    other_radius: float | None = None,
    density: File | Measure | None = None,
    density_channel: int | None = None,
    density_pixel_size: float | None = None,
    ordering: str | None = None,
    structure: File | Window | None = None,
    structure_label: str | int | None = None,
    structure_voxel_size: str | float | collections.abc.Sequence[float] | None = None,
    n_sim: int = 199,
    alpha: float = 0.05,
    seed: int = 0,
    shapes: str | ClusterModel | Sequence[str | ClusterModel] | None = None,
    max_sweeps: int | None = None,
    hull: bool = False,
    group_by: str | None = None,
    min_points: int = 0,
    n_perm: int = 1999,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool | collections.abc.Callable[[int, int], object] = True,
) -> BatchResult:
    """Analyse many images, pool them by group and compare the groups.

    `source` is a manifest or one table with the points of many images, as a file or a DataFrame. It
    may also be a list or a dict of anything that `analyze` takes, or a manifest's rows as dicts.
    The options are the flags of `ppa batch`. With `out`, each image is saved as it ends, and the
    same call resumes. An image that cannot be analysed is listed in the result's `skipped`.

    - `figures`: Also save each figure, as svg, pdf or png.
    - `other`: More points, to compare with the first.
    - `other_where`: The rows of the second pattern, from `other` or else the same file. It replaces
      `where` for the columns that it names.
    - `where`: Take only these rows; also !=, <, <=, > and >=. May be repeated.
    - `columns`: The coordinate columns, by name or from 0.
    - `unit`: The coordinates' unit: nm, um, mm, A or px.
    - `pixel_size`: The size of a pixel, in nm.
    - `z_step`: The distance between planes, in nm. [default: the pixel size]
    - `tomogram_size`: For centred or fractional coordinates: tilt-series pixels, or a tomograms.star.
    - `decimal`: The decimal mark, where a table leaves it open.
    - `hyperstack`: For ImageJ's points: the channels of their stack, and the slices of a movie.
    - `merge_duplicates`: Keep one of the points that share a position, or that lie within a distance;
      off keeps every row. [default: one of the rows that are clearly one particle]
    - `skip_nan`: Leave out the rows whose position is empty or NaN, and count them.
    - `encoding`: The code page of a text file, as in cp1251. [default: detected]
    - `box`: The observed region, in nm if known. [default: the bounding box]
    - `window`: The observed region: a mask, a mesh, or outlines.
    - `label`: The mask's label, or an outline's name or number. [default: all]
    - `plane`: One plane of the window's stack, from 0.
    - `voxel_size`: The window's voxel size in nm, over its header's.
    - `mask_origin`: Whether a mask's first voxel lies at the origin in its header, or at 0.
    - `window_shift`: Move the window's file by this much, in nm if known.
    - `exchange_xy`: In which of PyOrg's offsets and masks x and y are exchanged. [default: as the
      particles show]
    - `mesh_unit`: The unit of mesh files. [default: that of the results]
    - `outside`: Points outside the window: error, drop or snap.
    - `snap`: Move points this close into the window.
    - `surface`: Take the window as a surface, and measure along it: whole, or of a thin membrane mid,
      front, back or the picked face. [default: with `project`, whole; of a mask, mid]
    - `project`: Project the points this close onto the surface, and leave out the rest.
    - `side`: Take only the points on this side of the surface.
    - `simplify`: Reduce the surface to so many triangles.
    - `frame_column`: The frame of each localisation. [default: found by name]
    - `uncertainty_column`: The standard error of each position, which is taken out of the size of
      clusters. Or several columns, as X,Y or XY,Z or X,Y,Z. [default: found by name]
    - `gap`: The longest that one molecule is seen for. [default: from the data]
    - `metric`: euclidean, or in a mask geodesic or geodesic-skfmm. A surface has its own.
    - `correction`: ohser, translation, isotropic, border, volume or none. volume is that of PyOrg, and
      overstates clusters. [default: ohser]
    - `membrane`: Scale K, L and H as in 2D.
    - `r_max`: The largest radius. [default: chosen from the data]
    - `n_radii`: The number of radii.
    - `width`: The width of the shells of g. [default: `r_max` / 20, or less if crowded]
    - `even_within`: Keep each point, or mark, in its block of this length.
    - `per_region`: Keep each in its label, outline or piece of the window, or in its cell_id.
    - `region_column`: Take those regions from this column.
    - `particle_radius`: Compare with random spheres, or discs, that do not overlap.
    - `particle_shape`: Compare with randomly turned copies of this closed mesh.
    - `packing`: How those are placed: sequential, or equilibrium if crowded.
    - `null`: uniform tests against uniform points in the window. For two patterns also: fixed-first and
      fixed-other keep one, labelling permutes the labels, and toroidal shifts one in a box. [default:
      any smooth density and outline, and for two kinds any pattern of their own]
    - `other_radius`: The radius of the second kind. [default: `particle_radius`]
    - `density`: Draw the random points in proportion to this TIFF or MRC.
    - `density_channel`: That image's channel, from 0.
    - `density_pixel_size`: Its pixel size. [default: its header's, or `pixel_size`]
    - `ordering`: How the global test ranks curves. erl is the extreme rank length. [default: area]
    - `structure`: Also test the density against the distance to this mask, mesh or outline.
    - `structure_label`: That mask's label, or outline's name. [default: all]
    - `structure_voxel_size`: Its voxel size in nm. [default: its header's]
    - `n_sim`: The number of simulations to compare with.
    - `alpha`: The level of the tests.
    - `seed`: The seed of the simulations.
    - `shapes`: The shapes of cluster to fit: all, none, or some of gaussian, disk, cauchy, vargamma,
      ring and your own mine.py:name. [default: all]
    - `max_sweeps`: The longest run of the chains that fit clusters. [default: 400 to 2000]
    - `hull`: Without a window, use the convex hull of the points.
    - `group_by`: The column of a file of points that names each group.
    - `min_points`: Leave out the images with fewer points.
    - `n_perm`: The number of permutations, and of resamples, of whole images.
    - `workers`: Local processes. [default: one for each core]
    - `scheduler`: Run on this Dask scheduler, or that of a scheduler file.
    - `out`: The folder for the results.
    - `overwrite`: Replace files in that folder that ppa did not write, but never an input.
    - `progress`: Whether long work shows a bar on a terminal or in a notebook. Or a function, which is
      called with (finished, total) in each stage.
    """

def cluster(
    points: PointsLike, *,
    figures: str | None = None,
    other: PointsLike | None = None,
    other_where: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, Any] | None = None,
    where: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, Any] | None = None,
    columns: str | collections.abc.Sequence[str | int] | None = None,
    unit: str | None = None,
    pixel_size: float | None = None,
    z_step: float | None = None,
    tomogram_size: str | os.PathLike[str] | collections.abc.Sequence[float] | None = None,
    decimal: str | None = None,
    hyperstack: str | float | collections.abc.Sequence[float] | None = None,
    merge_duplicates: bool | float | None = None,
    skip_nan: bool = False,
    encoding: str | None = None,
    box: str | Box | None = None,
    window: File | Window | None = None,
    label: str | int | None = None,
    plane: int | None = None,
    voxel_size: str | float | collections.abc.Sequence[float] | None = None,
    mask_origin: str | None = None,
    window_shift: str | float | collections.abc.Sequence[float] | None = None,
    exchange_xy: str | None = None,
    mesh_unit: str | None = None,
    outside: str = 'error',
    snap: float | None = None,
    surface: str | None = None,
    project: float | None = None,
    side: str | None = None,
    simplify: int | None = None,
    pool: bool = False,
    frame_column: str | None = None,
    uncertainty_column: str | None = None,
    gap: int | None = None,
    merge_blinks: bool = False,
    method: str | None = None,
    model: str | ClusterModel | None = None,
    max_sweeps: int | None = None,
    min_count: int | None = None,
    rim: float | None = None,
    factor: float | None = None,
    cut_distance: float | None = None,
    inner_factor: float | None = None,
    null: str = 'generalized-gamma',
    alpha: float = 0.01,
    n_sim: int = 99,
    seed: int = 0,
    cells: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool | collections.abc.Callable[[int, int], object] = True,
) -> ClusterResult:
    """Find which points form each cluster. By default there is nothing to tune.

    `points` is what `analyze` takes, and the options are the flags of `ppa cluster`.

    - `figures`: Also save each figure, as svg, pdf or png.
    - `other`: More points, to compare with the first.
    - `other_where`: The rows of the second pattern, from `other` or else the same file. It replaces
      `where` for the columns that it names.
    - `where`: Take only these rows; also !=, <, <=, > and >=. May be repeated.
    - `columns`: The coordinate columns, by name or from 0.
    - `unit`: The coordinates' unit: nm, um, mm, A or px.
    - `pixel_size`: The size of a pixel, in nm.
    - `z_step`: The distance between planes, in nm. [default: the pixel size]
    - `tomogram_size`: For centred or fractional coordinates: tilt-series pixels, or a tomograms.star.
    - `decimal`: The decimal mark, where a table leaves it open.
    - `hyperstack`: For ImageJ's points: the channels of their stack, and the slices of a movie.
    - `merge_duplicates`: Keep one of the points that share a position, or that lie within a distance;
      off keeps every row. [default: one of the rows that are clearly one particle]
    - `skip_nan`: Leave out the rows whose position is empty or NaN, and count them.
    - `encoding`: The code page of a text file, as in cp1251. [default: detected]
    - `box`: The observed region, in nm if known. [default: the bounding box]
    - `window`: The observed region: a mask, a mesh, or outlines.
    - `label`: The mask's label, or an outline's name or number. [default: all]
    - `plane`: One plane of the window's stack, from 0.
    - `voxel_size`: The window's voxel size in nm, over its header's.
    - `mask_origin`: Whether a mask's first voxel lies at the origin in its header, or at 0.
    - `window_shift`: Move the window's file by this much, in nm if known.
    - `exchange_xy`: In which of PyOrg's offsets and masks x and y are exchanged. [default: as the
      particles show]
    - `mesh_unit`: The unit of mesh files. [default: that of the results]
    - `outside`: Points outside the window: error, drop or snap.
    - `snap`: Move points this close into the window.
    - `surface`: Take the window as a surface, and measure along it: whole, or of a thin membrane mid,
      front, back or the picked face. [default: with `project`, whole; of a mask, mid]
    - `project`: Project the points this close onto the surface, and leave out the rest.
    - `side`: Take only the points on this side of the surface.
    - `simplify`: Reduce the surface to so many triangles.
    - `pool`: Take several tomograms or time points as one pattern.
    - `frame_column`: The frame of each localisation. [default: found by name]
    - `uncertainty_column`: The standard error of each position, which is taken out of the size of
      clusters. Or several columns, as X,Y or XY,Z or X,Y,Z. [default: found by name]
    - `gap`: The longest that one molecule is seen for. [default: from the data]
    - `merge_blinks`: List molecules, not localisations, and merge their blinks for any method.
    - `method`: mixture; bayes, which is slow but gives intervals; or clustervisu or tesseler, from
      Voronoi cells. [default: mixture]
    - `model`: For bayes: gaussian, disk, cauchy, vargamma, ring, or your own mine.py:name. [default:
      sizes vary]
    - `max_sweeps`: The longest run of the chains that fit clusters. [default: 400 to 2000]
    - `min_count`: The fewest points of a cluster. [default: 2; for Voronoi, 3]
    - `rim`: For Voronoi cells: add the neighbours within this many mean spacings.
    - `factor`: For tesseler and Manders: the least density, over the mean. [default: 2]
    - `cut_distance`: For tesseler: the longest edge within an object.
    - `inner_factor`: For tesseler: a second level, over each object's density.
    - `null`: The sizes of random cells: generalized-gamma, gamma or monte-carlo.
    - `alpha`: The level of the test for clustering; 1 segments regardless.
    - `n_sim`: The number of simulations, for monte-carlo or `model`.
    - `seed`: The seed of the simulations.
    - `cells`: Also save these Voronoi cells for ParaView.
    - `out`: The folder for the results.
    - `overwrite`: Replace files in that folder that ppa did not write, but never an input.
    - `progress`: Whether long work shows a bar on a terminal or in a notebook. Or a function, which is
      called with (finished, total) in each stage.
    """

def marks(
    points: PointsLike | Mapping[str, PointsLike] | Sequence[PointsLike | Mapping[str, Any]], *,
    figures: str | None = None,
    group_by: str | None = None,
    n_perm: int = 1999,
    where: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, Any] | None = None,
    columns: str | collections.abc.Sequence[str | int] | None = None,
    unit: str | None = None,
    pixel_size: float | None = None,
    z_step: float | None = None,
    tomogram_size: str | os.PathLike[str] | collections.abc.Sequence[float] | None = None,
    decimal: str | None = None,
    hyperstack: str | float | collections.abc.Sequence[float] | None = None,
    merge_duplicates: bool | float | None = None,
    skip_nan: bool = False,
    encoding: str | None = None,
    box: str | Box | None = None,
    window: File | Window | None = None,
    label: str | int | None = None,
    plane: int | None = None,
    voxel_size: str | float | collections.abc.Sequence[float] | None = None,
    mask_origin: str | None = None,
    window_shift: str | float | collections.abc.Sequence[float] | None = None,
    exchange_xy: str | None = None,
    mesh_unit: str | None = None,
    outside: str = 'error',
    snap: float | None = None,
    surface: str | None = None,
    project: float | None = None,
    side: str | None = None,
    simplify: int | None = None,
    pool: bool = False,
    even_within: float | None = None,
    per_region: bool = False,
    region_column: str | None = None,
    n_sim: int = 199,
    alpha: float = 0.05,
    seed: int = 0,
    types: str | None = None,
    values: str | None = None,
    min_count: int = 10,
    metric: str = 'euclidean',
    r_max: float | None = None,
    n_radii: int | None = None,
    width: float | None = None,
    null: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool | collections.abc.Callable[[int, int], object] = True,
) -> MarksResult:
    """Test which of many types lie together, or whether neighbours have like values.

    `points` is what `analyze` or `batch` takes, and the options are the flags of `ppa marks`. The
    marks of a Pattern are values if they are floats, and else types.

    - `figures`: Also save each figure, as svg, pdf or png.
    - `group_by`: The column of a file of points that names each group.
    - `n_perm`: The number of permutations of whole images between two groups.
    - `where`: Take only these rows; also !=, <, <=, > and >=. May be repeated.
    - `columns`: The coordinate columns, by name or from 0.
    - `unit`: The coordinates' unit: nm, um, mm, A or px.
    - `pixel_size`: The size of a pixel, in nm.
    - `z_step`: The distance between planes, in nm. [default: the pixel size]
    - `tomogram_size`: For centred or fractional coordinates: tilt-series pixels, or a tomograms.star.
    - `decimal`: The decimal mark, where a table leaves it open.
    - `hyperstack`: For ImageJ's points: the channels of their stack, and the slices of a movie.
    - `merge_duplicates`: Keep one of the points that share a position, or that lie within a distance;
      off keeps every row. [default: one of the rows that are clearly one particle]
    - `skip_nan`: Leave out the rows whose position is empty or NaN, and count them.
    - `encoding`: The code page of a text file, as in cp1251. [default: detected]
    - `box`: The observed region, in nm if known. [default: the bounding box]
    - `window`: The observed region: a mask, a mesh, or outlines.
    - `label`: The mask's label, or an outline's name or number. [default: all]
    - `plane`: One plane of the window's stack, from 0.
    - `voxel_size`: The window's voxel size in nm, over its header's.
    - `mask_origin`: Whether a mask's first voxel lies at the origin in its header, or at 0.
    - `window_shift`: Move the window's file by this much, in nm if known.
    - `exchange_xy`: In which of PyOrg's offsets and masks x and y are exchanged. [default: as the
      particles show]
    - `mesh_unit`: The unit of mesh files. [default: that of the results]
    - `outside`: Points outside the window: error, drop or snap.
    - `snap`: Move points this close into the window.
    - `surface`: Take the window as a surface, and measure along it: whole, or of a thin membrane mid,
      front, back or the picked face. [default: with `project`, whole; of a mask, mid]
    - `project`: Project the points this close onto the surface, and leave out the rest.
    - `side`: Take only the points on this side of the surface.
    - `simplify`: Reduce the surface to so many triangles.
    - `pool`: Take several tomograms or time points as one pattern.
    - `even_within`: Keep each point, or mark, in its block of this length.
    - `per_region`: Keep each in its label, outline or piece of the window, or in its cell_id.
    - `region_column`: Take those regions from this column.
    - `n_sim`: The number of simulations to compare with.
    - `alpha`: The level of the tests.
    - `seed`: The seed of the simulations.
    - `types`: Test all pairs of these. [default: the channels or genes]
    - `values`: Test these numbers by their mark correlation.
    - `min_count`: The fewest points of a type that is tested.
    - `metric`: euclidean, or in a mask geodesic. A surface has its own.
    - `r_max`: The largest radius. [default: that which holds 50 neighbours]
    - `n_radii`: The number of radii. [default: 25 for values, 10 for types under a null]
    - `width`: For values: that of the shells. [default: two steps of r]
    - `null`: labelling permutes the marks. For types in a box, toroidal shifts each. [default: each
      type keeps its own pattern, and values keep their trend]
    - `out`: The folder for the results.
    - `overwrite`: Replace files in that folder that ppa did not write, but never an input.
    - `progress`: Whether long work shows a bar on a terminal or in a notebook. Or a function, which is
      called with (finished, total) in each stage.
    """

def measure(
    image: File | Measure | ArrayLike, *,
    figures: str | None = None,
    mask: File | Mask | ArrayLike | None = None,
    channel: int | None = None,
    other_channel: int | None = None,
    time: int | None = None,
    plane: int | None = None,
    label: str | int | None = None,
    pixel_size: float | None = None,
    z_step: float | None = None,
    voxel_size: str | float | collections.abc.Sequence[float] | None = None,
    background: float | None = None,
    project: bool = False,
    nuclei: File | Mask | ArrayLike | None = None,
    strip: float | None = None,
    n_sim: int = 199,
    alpha: float = 0.05,
    seed: int = 0,
    null: str | None = None,
    block: str | float | collections.abc.Sequence[float] | None = None,
    gap: str | float | collections.abc.Sequence[float] | None = None,
    correction: str = 'none',
    centered: bool = False,
    r_max: float | None = None,
    n_radii: int = 20,
    omega: float = 0.05,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool | collections.abc.Callable[[int, int], object] = True,
) -> MeasureResult:
    """Test whether the intensity in each labelled cell of an image clusters.

    `image` is a path, a Measure, or an array indexed [y, x] or [z, y, x], with any channels before
    those. `mask` is a path, an array of labels or a Mask, and a spacing is taken to be in nm. The
    options are the flags of `ppa measure`.

    - `figures`: Also save each figure, as svg, pdf or png.
    - `mask`: An image of labels, or outlines (ImageJ, GeoJSON, Xenium). [default: the whole image]
    - `channel`: The channel to test, counting from 0.
    - `other_channel`: Test whether the channel gathers near this one.
    - `time`: The time point to test, counting from 0.
    - `plane`: Test one plane of a stack, from 0.
    - `label`: Test this cell alone: its number, or an outline's name.
    - `pixel_size`: The size of a pixel in nm, over the header's.
    - `z_step`: The distance between planes in nm, over the header's.
    - `voxel_size`: The voxel size in nm, over the header's.
    - `background`: Subtract this. With `null` or `block`, what falls below 0 becomes 0.
    - `project`: Sum a stack along z.
    - `nuclei`: Labels or outlines of nuclei, to leave them out.
    - `strip`: With `nuclei`: test this outer share of the radius.
    - `n_sim`: The number of simulations to compare with.
    - `alpha`: The level of the tests.
    - `seed`: The seed of the simulations.
    - `null`: permutation, resampling, gamma, dirichlet or mark-sum, for independent pixels. [default:
      random molecules under the image's own blur]
    - `block`: Test against permuted blocks of this many voxels.
    - `gap`: Voxels between blocks: twice the PSF's FWHM. [default: as `block`]
    - `correction`: With `null` or `block`: none or translation.
    - `centered`: With `null` or `block`: do not count a bright rim as dispersion.
    - `r_max`: The largest radius, in nm if known. [default: 20 pixels]
    - `n_radii`: The number of radii.
    - `omega`: The quantile of the null at which H* is ±1.
    - `out`: The folder for the results.
    - `overwrite`: Replace files in that folder that ppa did not write, but never an input.
    - `progress`: Whether long work shows a bar on a terminal or in a notebook. Or a function, which is
      called with (finished, total) in each stage.
    """

def orientations(
    points: PointsLike | Mapping[str, PointsLike] | Sequence[PointsLike | Mapping[str, Any]], *,
    figures: str | None = None,
    group_by: str | None = None,
    n_perm: int = 1999,
    other: PointsLike | None = None,
    other_where: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, Any] | None = None,
    where: str | collections.abc.Sequence[str] | collections.abc.Mapping[str, Any] | None = None,
    columns: str | collections.abc.Sequence[str | int] | None = None,
    unit: str | None = None,
    pixel_size: float | None = None,
    z_step: float | None = None,
    tomogram_size: str | os.PathLike[str] | collections.abc.Sequence[float] | None = None,
    decimal: str | None = None,
    hyperstack: str | float | collections.abc.Sequence[float] | None = None,
    merge_duplicates: bool | float | None = None,
    skip_nan: bool = False,
    encoding: str | None = None,
    box: str | Box | None = None,
    window: File | Window | None = None,
    label: str | int | None = None,
    plane: int | None = None,
    voxel_size: str | float | collections.abc.Sequence[float] | None = None,
    mask_origin: str | None = None,
    window_shift: str | float | collections.abc.Sequence[float] | None = None,
    exchange_xy: str | None = None,
    mesh_unit: str | None = None,
    outside: str = 'error',
    snap: float | None = None,
    surface: str | None = None,
    project: float | None = None,
    side: str | None = None,
    simplify: int | None = None,
    n_sim: int = 199,
    alpha: float = 0.05,
    seed: int = 0,
    rotations: Any = None,
    symmetry: str = 'C1',
    r_max: float | None = None,
    null: str | None = None,
    axis: str | float | collections.abc.Sequence[float] | None = None,
    from_site: str | float | collections.abc.Sequence[float] | None = None,
    to_site: str | float | collections.abc.Sequence[float] | None = None,
    link_distance: float | None = None,
    average: str | os.PathLike[str] | None = None,
    map_voxel: float | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool | collections.abc.Callable[[int, int], object] = True,
) -> OrientationsResult:
    """Find where neighbours lie in a particle's own frame, and how they are turned.

    `points` is a list of particles with angles, or what `analyze` or `batch` takes with
    `rotations`. The options are the flags of `ppa orientations`.

    - `figures`: Also save each figure, as svg, pdf or png.
    - `group_by`: The column of a file of points that names each group.
    - `n_perm`: The number of permutations of whole images between two groups.
    - `other`: More points, to compare with the first.
    - `other_where`: The rows of the second pattern, from `other` or else the same file. It replaces
      `where` for the columns that it names.
    - `where`: Take only these rows; also !=, <, <=, > and >=. May be repeated.
    - `columns`: The coordinate columns, by name or from 0.
    - `unit`: The coordinates' unit: nm, um, mm, A or px.
    - `pixel_size`: The size of a pixel, in nm.
    - `z_step`: The distance between planes, in nm. [default: the pixel size]
    - `tomogram_size`: For centred or fractional coordinates: tilt-series pixels, or a tomograms.star.
    - `decimal`: The decimal mark, where a table leaves it open.
    - `hyperstack`: For ImageJ's points: the channels of their stack, and the slices of a movie.
    - `merge_duplicates`: Keep one of the points that share a position, or that lie within a distance;
      off keeps every row. [default: one of the rows that are clearly one particle]
    - `skip_nan`: Leave out the rows whose position is empty or NaN, and count them.
    - `encoding`: The code page of a text file, as in cp1251. [default: detected]
    - `box`: The observed region, in nm if known. [default: the bounding box]
    - `window`: The observed region: a mask, a mesh, or outlines.
    - `label`: The mask's label, or an outline's name or number. [default: all]
    - `plane`: One plane of the window's stack, from 0.
    - `voxel_size`: The window's voxel size in nm, over its header's.
    - `mask_origin`: Whether a mask's first voxel lies at the origin in its header, or at 0.
    - `window_shift`: Move the window's file by this much, in nm if known.
    - `exchange_xy`: In which of PyOrg's offsets and masks x and y are exchanged. [default: as the
      particles show]
    - `mesh_unit`: The unit of mesh files. [default: that of the results]
    - `outside`: Points outside the window: error, drop or snap.
    - `snap`: Move points this close into the window.
    - `surface`: Take the window as a surface, and measure along it: whole, or of a thin membrane mid,
      front, back or the picked face. [default: with `project`, whole; of a mask, mid]
    - `project`: Project the points this close onto the surface, and leave out the rest.
    - `side`: Take only the points on this side of the surface.
    - `simplify`: Reduce the surface to so many triangles.
    - `n_sim`: The number of simulations to compare with.
    - `alpha`: The level of the tests.
    - `seed`: The seed of the simulations.
    - `rotations`: For points without angles: SciPy's Rotation, or a matrix for each row, from the
      particle's frame to the tomogram's.
    - `symmetry`: The point group, with RELION's axes: Cn, Dn, T, O, I1 or I2.
    - `r_max`: The largest distance. [default: that which holds 8 neighbours]
    - `null`: shuffle deals out the orientations again, and spin only the turns about an axis; uniform
      and uniform-spin draw random ones. [default: both shuffle and spin must be rejected]
    - `axis`: The particle's axis that stands on the membrane, or runs along a filament. [default: from
      the data; for the angle to the normal, z]
    - `from_site`: Measure pairs and chains from this place in the particle's frame, such as the mRNA
      exit. It counts from the particle's middle, in nm if the unit is known. [default: the commonest
      contact]
    - `to_site`: Measure them to this place in the next particle's frame, such as the mRNA entry.
    - `link_distance`: Link sites this close into chains. [default: as far as few are chance]
    - `average`: Centre the map of neighbours on this average.
    - `map_voxel`: The voxel size of that map. [default: `r_max` / 32]
    - `out`: The folder for the results.
    - `overwrite`: Replace files in that folder that ppa did not write, but never an input.
    - `progress`: Whether long work shows a bar on a terminal or in a notebook. Or a function, which is
      called with (finished, total) in each stage.
    """
