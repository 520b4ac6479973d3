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
    exact_paths: bool = False,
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
    figures: str | None = None,
    progress: bool | collections.abc.Callable[[int, int], object] = True,
) -> AnalyzeResult:
    """Test whether points cluster and at what scale, or whether two kinds colocalize.

    Only the points are required. For colocalization, give the second kind as `other` or select it
    with `other_where`. All lengths are in nm if the unit of the points is known, and otherwise in
    the points' own unit. An array has one row for each point, with the columns x, y and perhaps z.

    The options are the flags of `ppa analyze`. Each takes the flag's text or a Python object.
    No file is written unless `out` is given.

    Parameters
    ----------
    points
        The points, in any supported format. `ppa info` shows how a file is read. In Python, give a
        path, PointTable, Pattern, array, DataFrame or AnnData.
    other
        A second kind of points, to test whether the two kinds colocalize. In Python, give a path,
        PointTable, Pattern, array, DataFrame or AnnData.
    other_where
        Select the rows of the second kind, from `other` or else from the same file. For the columns
        that it names, it replaces `where`.
    where
        Use only the rows that meet this condition, such as channel=1 or 'score>0.5'. The signs are
        =, !=, <, <=, > and >=. May be repeated.
    columns
        The columns with the coordinates, by name or by number from 0. Default: found by name.
    unit
        The unit of the coordinates: nm, um, mm, A or px. Default: from the file.
    pixel_size
        The size of a pixel in nm, for coordinates in pixels. Default: from the file.
    z_step
        The distance between planes in nm, if z counts planes. Default: the pixel size.
    tomogram_size
        The size of the tomogram in tilt-series pixels, or a tomograms.star that lists it. It places
        coordinates that count from the tomogram's centre, or are fractions of its size.
    decimal
        The decimal mark of a text table, if numbers such as 1,234 are ambiguous.
    hyperstack
        For points marked in ImageJ: the number of channels of the stack. For a movie, also give its
        number of slices.
    merge_duplicates
        Keep only the first of the points that share a position or, with a distance, that lie within
        that distance. off keeps every row. Default: merge only rows that are clearly the same
        particle.
    skip_nan
        Skip the rows whose position is empty or NaN. Otherwise they are an error. Default: `False`.
    encoding
        The encoding of a text file, such as cp1251. Default: Unicode, or else Windows-1252.
    box
        The window as a box, with a range for each axis, in nm if the unit is known. In Python, give
        text such as "0:1,0:1", or a Box. Default: the bounding box of the points.
    window
        The window, which is the region where points could have been seen: a mask, a mesh or
        outlines. In Python, give a path, or a window such as Mask(array, spacing).
    label
        Use only this label of the mask, or the outline with this name or number. Default: all.
    plane
        Use only this channel or time point of the window's file, counted from 0. If it has neither,
        this picks a slice.
    voxel_size
        The voxel size of the window's file in nm: one number, or one for each axis. Default: from
        its header.
    mask_origin
        Where the mask's first voxel lies: at the origin in its header, or at zero.
    window_shift
        Move the window from `window` by this vector, in nm if the unit is known.
    exchange_xy
        For PyOrg's files: whether x and y are exchanged in the masks' offsets, in both the offsets
        and the masks (all), or nowhere. Default: the choice that fits the particles.
    mesh_unit
        The unit of the coordinates in mesh files, such as A or nm. Default: the unit of the
        results.
    outside
        What to do with points outside the window: stop with an error, drop them, or snap them to
        the nearest position inside. Default: `'error'`.
    snap
        Move points into the window if they are at most this far outside it.
    surface
        Treat the window as a surface, and measure distances along it. Give whole, or one surface of
        a thin membrane: mid, front (convex), back (concave), or picked (the side with most points).
        Default: with `project`, whole for a mesh and mid for a mask.
    project
        Project the points within this distance onto the surface, and leave out the others.
    side
        With `project`: use only the points on this side of the surface.
    simplify
        Simplify the surface to this many triangles, which is faster.
    exact_paths
        On a surface of over 20,000 triangles, measure every distance on the surface itself, which
        can take many minutes. Default: use a coarse copy where that changes K by less than 0.5%.
    pool
        Lay all tomograms, images or time points of the file over each other, as one pattern.
        Default: `False`.
    frame_column
        The column with the frame of each localisation. none ignores the frames. Default: found by
        name.
    uncertainty_column
        The column with the standard error of each position. Cluster sizes are corrected for this
        error. Several columns may be given, as X,Y or XY,Z or X,Y,Z. Default: found by name.
    gap
        The longest time, in frames, over which one molecule can appear. Default: estimated from the
        data.
    metric
        How to measure distances: euclidean (straight lines), or geodesic or geodesic-skfmm
        (shortest paths inside a mask). On a surface, distances always follow the surface. Default:
        `'euclidean'`.
    correction
        The edge correction: ohser, translation, isotropic, border, volume or none. volume is
        PyOrg's correction, and overstates clustering. Default: ohser.
    membrane
        The window is a thin membrane, so normalise K, L and H as in 2D. Default: `False`.
    r_max
        The largest radius to test. Choose it before you look at the result. Default: chosen from
        the data.
    n_radii
        The number of radii at which the curves are computed. Default: `100`.
    width
        The bin width of the pair correlation function g. Default: `r_max` / 20, or less for dense
        points.
    even_within
        Assume that the density is even only over this length. The null model then moves each point,
        or mark, only within its block of this size.
    per_region
        Let each region have its own density. The null model then moves each point, or mark, only
        within its region. The regions are the labels, outlines or separate pieces of the window, or
        the cells in a column such as cell_id. Default: `False`.
    region_column
        With `per_region`: the column that names each point's region.
    particle_radius
        Compare with randomly placed spheres (discs in 2D) of this radius, which cannot overlap.
    particle_shape
        Compare with randomly placed and rotated copies of this closed mesh, which cannot overlap.
        In Python, give a path or a Mesh.
    packing
        How the random particles are placed: sequential (one by one), or equilibrium, which suits
        crowded particles. Default: `'sequential'`.
    null
        Test against one named null model. uniform places the points at random in the window. For
        two kinds of points there are also fixed-first and fixed-other, which keep that kind in
        place; labelling, which randomly permutes the kinds; and toroidal, which shifts one kind in
        a box. Default: a test that allows for any smooth density and outline, and for each kind's
        own clusters.
    other_radius
        The radius of the second kind of particle. Default: `particle_radius`.
    density
        Place the random points with a density proportional to this image (TIFF or MRC). In Python,
        give a path or a Measure.
    density_channel
        The channel of the `density` image, counted from 0.
    density_pixel_size
        The pixel size of the `density` image in nm. Default: from its header, or else `pixel_size`.
    ordering
        How the global envelope test ranks the curves: by the area measure, or by extreme rank
        length (erl). Default: area.
    structure
        Also test whether the density of points depends on the distance to this structure: a mask, a
        mesh or outlines. In Python, give a path, or a window such as Mask(array, spacing).
    structure_label
        Use only this label, or the outline with this name, of `structure`. Default: all.
    structure_voxel_size
        The voxel size of `structure` in nm. Default: from its header.
    n_sim
        The number of simulations of the null model. More simulations allow smaller p-values.
        Default: `199`.
    alpha
        The significance level of the tests. Default: `0.05`.
    seed
        The random seed. The same seed gives the same result. Default: `0`.
    shapes
        The cluster shapes to fit for the size estimate: all, none, or a list with commas from
        gaussian, disk, cauchy, vargamma, ring and your own file.py:name. In Python, give names, a
        ClusterModel, or a list of those. Default: all.
    max_sweeps
        The largest number of sweeps of the Markov chains that fit the clusters. Raise it if they do
        not converge. Default: 400 to 2000.
    hull
        Use the convex hull of the points as the window. Default: `False`.
    n_boot
        Also estimate the cluster size by the other methods. This many simulations, such as 199,
        give their confidence intervals. With 0 there are no intervals.
    per_particle
        Also save the number of neighbours of each point within this distance, as CSV and for
        ParaView.
    out
        The folder for the results.
    overwrite
        Allow the results to replace files in that folder that ppa did not write. Input files are
        never replaced. Default: `False`.
    figures
        Also save each figure of the report in this format: svg, pdf or png.
    progress
        Whether to announce long work and show a progress bar. It may also be a function, which is
        called with (finished, total) during each stage. Default: `True`.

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

def batch(
    source: PointsLike | Mapping[str, PointsLike] | Sequence[PointsLike | Mapping[str, Any]], *,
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
    exact_paths: bool = False,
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
    figures: str | None = None,
    progress: bool | collections.abc.Callable[[int, int], object] = True,
) -> BatchResult:
    """Analyse many images, pool the results of each group, and compare the groups.

    A manifest or a table of points may be a file or a DataFrame. `source` may also be a list or a
    dict of anything that `analyze` takes, or a list with one dict for each row of a manifest.

    The options are the flags of `ppa batch`. Each takes the flag's text or a Python object. With
    `out`, each image is saved as soon as it is done, so the same call continues a stopped run.

    Parameters
    ----------
    source
        The images of the study. This is one file with the points of many images, or a manifest, or
        PyOrg's STAR file of lists or of masks. A manifest is a table with one row for each image.
        It needs the column points, and may have group, window, window_shift, pixel_size, image,
        label, name, other, density and structure. In Python, give a path, a table, or a list or
        dict of patterns.
    other
        A second kind of points, to test whether the two kinds colocalize. In Python, give a path,
        PointTable, Pattern, array, DataFrame or AnnData.
    other_where
        Select the rows of the second kind, from `other` or else from the same file. For the columns
        that it names, it replaces `where`.
    where
        Use only the rows that meet this condition, such as channel=1 or 'score>0.5'. The signs are
        =, !=, <, <=, > and >=. May be repeated.
    columns
        The columns with the coordinates, by name or by number from 0. Default: found by name.
    unit
        The unit of the coordinates: nm, um, mm, A or px. Default: from the file.
    pixel_size
        The size of a pixel in nm, for coordinates in pixels. Default: from the file.
    z_step
        The distance between planes in nm, if z counts planes. Default: the pixel size.
    tomogram_size
        The size of the tomogram in tilt-series pixels, or a tomograms.star that lists it. It places
        coordinates that count from the tomogram's centre, or are fractions of its size.
    decimal
        The decimal mark of a text table, if numbers such as 1,234 are ambiguous.
    hyperstack
        For points marked in ImageJ: the number of channels of the stack. For a movie, also give its
        number of slices.
    merge_duplicates
        Keep only the first of the points that share a position or, with a distance, that lie within
        that distance. off keeps every row. Default: merge only rows that are clearly the same
        particle.
    skip_nan
        Skip the rows whose position is empty or NaN. Otherwise they are an error. Default: `False`.
    encoding
        The encoding of a text file, such as cp1251. Default: Unicode, or else Windows-1252.
    box
        The window as a box, with a range for each axis, in nm if the unit is known. In Python, give
        text such as "0:1,0:1", or a Box. Default: the bounding box of the points.
    window
        The window, which is the region where points could have been seen: a mask, a mesh or
        outlines. In Python, give a path, or a window such as Mask(array, spacing).
    label
        Use only this label of the mask, or the outline with this name or number. Default: all.
    plane
        Use only this channel or time point of the window's file, counted from 0. If it has neither,
        this picks a slice.
    voxel_size
        The voxel size of the window's file in nm: one number, or one for each axis. Default: from
        its header.
    mask_origin
        Where the mask's first voxel lies: at the origin in its header, or at zero.
    window_shift
        Move the window from `window` by this vector, in nm if the unit is known.
    exchange_xy
        For PyOrg's files: whether x and y are exchanged in the masks' offsets, in both the offsets
        and the masks (all), or nowhere. Default: the choice that fits the particles.
    mesh_unit
        The unit of the coordinates in mesh files, such as A or nm. Default: the unit of the
        results.
    outside
        What to do with points outside the window: stop with an error, drop them, or snap them to
        the nearest position inside. Default: `'error'`.
    snap
        Move points into the window if they are at most this far outside it.
    surface
        Treat the window as a surface, and measure distances along it. Give whole, or one surface of
        a thin membrane: mid, front (convex), back (concave), or picked (the side with most points).
        Default: with `project`, whole for a mesh and mid for a mask.
    project
        Project the points within this distance onto the surface, and leave out the others.
    side
        With `project`: use only the points on this side of the surface.
    simplify
        Simplify the surface to this many triangles, which is faster.
    exact_paths
        On a surface of over 20,000 triangles, measure every distance on the surface itself, which
        can take many minutes. Default: use a coarse copy where that changes K by less than 0.5%.
    frame_column
        The column with the frame of each localisation. none ignores the frames. Default: found by
        name.
    uncertainty_column
        The column with the standard error of each position. Cluster sizes are corrected for this
        error. Several columns may be given, as X,Y or XY,Z or X,Y,Z. Default: found by name.
    gap
        The longest time, in frames, over which one molecule can appear. Default: estimated from the
        data.
    metric
        How to measure distances: euclidean (straight lines), or geodesic or geodesic-skfmm
        (shortest paths inside a mask). On a surface, distances always follow the surface. Default:
        `'euclidean'`.
    correction
        The edge correction: ohser, translation, isotropic, border, volume or none. volume is
        PyOrg's correction, and overstates clustering. Default: ohser.
    membrane
        The window is a thin membrane, so normalise K, L and H as in 2D. Default: `False`.
    r_max
        The largest radius to test. Choose it before you look at the result. Default: chosen from
        the data.
    n_radii
        The number of radii at which the curves are computed. Default: `100`.
    width
        The bin width of the pair correlation function g. Default: `r_max` / 20, or less for dense
        points.
    even_within
        Assume that the density is even only over this length. The null model then moves each point,
        or mark, only within its block of this size.
    per_region
        Let each region have its own density. The null model then moves each point, or mark, only
        within its region. The regions are the labels, outlines or separate pieces of the window, or
        the cells in a column such as cell_id. Default: `False`.
    region_column
        With `per_region`: the column that names each point's region.
    particle_radius
        Compare with randomly placed spheres (discs in 2D) of this radius, which cannot overlap.
    particle_shape
        Compare with randomly placed and rotated copies of this closed mesh, which cannot overlap.
        In Python, give a path or a Mesh.
    packing
        How the random particles are placed: sequential (one by one), or equilibrium, which suits
        crowded particles. Default: `'sequential'`.
    null
        Test against one named null model. uniform places the points at random in the window. For
        two kinds of points there are also fixed-first and fixed-other, which keep that kind in
        place; labelling, which randomly permutes the kinds; and toroidal, which shifts one kind in
        a box. Default: a test that allows for any smooth density and outline, and for each kind's
        own clusters.
    other_radius
        The radius of the second kind of particle. Default: `particle_radius`.
    density
        Place the random points with a density proportional to this image (TIFF or MRC). In Python,
        give a path or a Measure.
    density_channel
        The channel of the `density` image, counted from 0.
    density_pixel_size
        The pixel size of the `density` image in nm. Default: from its header, or else `pixel_size`.
    ordering
        How the global envelope test ranks the curves: by the area measure, or by extreme rank
        length (erl). Default: area.
    structure
        Also test whether the density of points depends on the distance to this structure: a mask, a
        mesh or outlines. In Python, give a path, or a window such as Mask(array, spacing).
    structure_label
        Use only this label, or the outline with this name, of `structure`. Default: all.
    structure_voxel_size
        The voxel size of `structure` in nm. Default: from its header.
    n_sim
        The number of simulations of the null model. More simulations allow smaller p-values.
        Default: `199`.
    alpha
        The significance level of the tests. Default: `0.05`.
    seed
        The random seed. The same seed gives the same result. Default: `0`.
    shapes
        The cluster shapes to fit for the size estimate: all, none, or a list with commas from
        gaussian, disk, cauchy, vargamma, ring and your own file.py:name. In Python, give names, a
        ClusterModel, or a list of those. Default: all.
    max_sweeps
        The largest number of sweeps of the Markov chains that fit the clusters. Raise it if they do
        not converge. Default: 400 to 2000.
    hull
        Use the convex hull of the points as the window. Default: `False`.
    group_by
        The column that gives the group of each image, such as its treatment.
    min_points
        Skip the images that have fewer points than this. Default: `0`.
    n_perm
        The number of permutations for comparing groups, and of bootstrap samples for confidence
        intervals. Both use whole images. Default: `1999`.
    workers
        The number of processes on this computer. Default: one for each core.
    scheduler
        Run on a Dask cluster. Give the address of its scheduler, or its scheduler file.
    out
        The folder for the results.
    overwrite
        Allow the results to replace files in that folder that ppa did not write. Input files are
        never replaced. Default: `False`.
    figures
        Also save each figure of the report in this format: svg, pdf or png.
    progress
        Whether to announce long work and show a progress bar. It may also be a function, which is
        called with (finished, total) during each stage. Default: `True`.

    Returns
    -------
    BatchResult
        The `verdicts` of the groups, and tables of the images, the groups and their comparisons.
        `skipped` gives the reason for each image that could not be analysed.

    Examples
    --------
    >>> clusters = ppa.ClusterProcess("gaussian", kappa=20, scale=0.01, mu=10)
    >>> images = [clusters.sample(ppa.Box((0, 0), (1, 1)), rng=seed) for seed in range(3)]
    >>> ppa.batch(images, shapes="none", n_sim=39, n_perm=39, workers=1).verdicts
    {'all': 'clustered'}
    """

def cluster(
    points: PointsLike, *,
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
    exact_paths: bool = False,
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
    figures: str | None = None,
    progress: bool | collections.abc.Callable[[int, int], object] = True,
) -> ClusterResult:
    """Assign each point to a cluster or to the background.

    The default method needs no tuning. It first tests whether there are any clusters, and lists
    none if that test is not significant. All lengths are in nm if the unit of the points is known.

    The options are the flags of `ppa cluster`. Each takes the flag's text or a Python object.
    No file is written unless `out` is given.

    Parameters
    ----------
    points
        The points, in any supported format. `ppa info` shows how a file is read. In Python, give a
        path, PointTable, Pattern, array, DataFrame or AnnData.
    other
        A second kind of points, to test whether the two kinds colocalize. In Python, give a path,
        PointTable, Pattern, array, DataFrame or AnnData.
    other_where
        Select the rows of the second kind, from `other` or else from the same file. For the columns
        that it names, it replaces `where`.
    where
        Use only the rows that meet this condition, such as channel=1 or 'score>0.5'. The signs are
        =, !=, <, <=, > and >=. May be repeated.
    columns
        The columns with the coordinates, by name or by number from 0. Default: found by name.
    unit
        The unit of the coordinates: nm, um, mm, A or px. Default: from the file.
    pixel_size
        The size of a pixel in nm, for coordinates in pixels. Default: from the file.
    z_step
        The distance between planes in nm, if z counts planes. Default: the pixel size.
    tomogram_size
        The size of the tomogram in tilt-series pixels, or a tomograms.star that lists it. It places
        coordinates that count from the tomogram's centre, or are fractions of its size.
    decimal
        The decimal mark of a text table, if numbers such as 1,234 are ambiguous.
    hyperstack
        For points marked in ImageJ: the number of channels of the stack. For a movie, also give its
        number of slices.
    merge_duplicates
        Keep only the first of the points that share a position or, with a distance, that lie within
        that distance. off keeps every row. Default: merge only rows that are clearly the same
        particle.
    skip_nan
        Skip the rows whose position is empty or NaN. Otherwise they are an error. Default: `False`.
    encoding
        The encoding of a text file, such as cp1251. Default: Unicode, or else Windows-1252.
    box
        The window as a box, with a range for each axis, in nm if the unit is known. In Python, give
        text such as "0:1,0:1", or a Box. Default: the bounding box of the points.
    window
        The window, which is the region where points could have been seen: a mask, a mesh or
        outlines. In Python, give a path, or a window such as Mask(array, spacing).
    label
        Use only this label of the mask, or the outline with this name or number. Default: all.
    plane
        Use only this channel or time point of the window's file, counted from 0. If it has neither,
        this picks a slice.
    voxel_size
        The voxel size of the window's file in nm: one number, or one for each axis. Default: from
        its header.
    mask_origin
        Where the mask's first voxel lies: at the origin in its header, or at zero.
    window_shift
        Move the window from `window` by this vector, in nm if the unit is known.
    exchange_xy
        For PyOrg's files: whether x and y are exchanged in the masks' offsets, in both the offsets
        and the masks (all), or nowhere. Default: the choice that fits the particles.
    mesh_unit
        The unit of the coordinates in mesh files, such as A or nm. Default: the unit of the
        results.
    outside
        What to do with points outside the window: stop with an error, drop them, or snap them to
        the nearest position inside. Default: `'error'`.
    snap
        Move points into the window if they are at most this far outside it.
    surface
        Treat the window as a surface, and measure distances along it. Give whole, or one surface of
        a thin membrane: mid, front (convex), back (concave), or picked (the side with most points).
        Default: with `project`, whole for a mesh and mid for a mask.
    project
        Project the points within this distance onto the surface, and leave out the others.
    side
        With `project`: use only the points on this side of the surface.
    simplify
        Simplify the surface to this many triangles, which is faster.
    exact_paths
        On a surface of over 20,000 triangles, measure every distance on the surface itself, which
        can take many minutes. Default: use a coarse copy where that changes K by less than 0.5%.
    pool
        Lay all tomograms, images or time points of the file over each other, as one pattern.
        Default: `False`.
    frame_column
        The column with the frame of each localisation. none ignores the frames. Default: found by
        name.
    uncertainty_column
        The column with the standard error of each position. Cluster sizes are corrected for this
        error. Several columns may be given, as X,Y or XY,Z or X,Y,Z. Default: found by name.
    gap
        The longest time, in frames, over which one molecule can appear. Default: estimated from the
        data.
    merge_blinks
        Merge the repeated localisations of each molecule first, and list molecules in the results.
        This needs frames. Default: `False`.
    method
        How to find the clusters. mixture needs no tuning. bayes is slow, but gives intervals.
        clustervisu and tesseler use Voronoi cells. Default: mixture.
    model
        For bayes: the shape of the clusters. Give gaussian, disk, cauchy, vargamma, ring, or your
        own as file.py:name. In Python, give a name or a ClusterModel. Default: clusters that differ
        in size.
    max_sweeps
        The largest number of sweeps of the Markov chains that fit the clusters. Raise it if they do
        not converge. Default: 400 to 2000.
    min_count
        The smallest number of points in a cluster. Default: 2, or 3 for the Voronoi methods.
    rim
        For the Voronoi methods: add to each cluster the neighbours within this distance, in units
        of the mean spacing of the points. Try 0.65.
    factor
        For tesseler and for Manders' coefficient: a point counts as dense if its density is above
        this multiple of the mean. Default: 2.
    cut_distance
        For tesseler: do not join points that are further apart than this distance.
    inner_factor
        For tesseler: also find subclusters, where the density is above this multiple of the
        cluster's own.
    null
        For the Voronoi methods: the distribution of cell sizes that random points would give.
        Choose generalized-gamma, gamma or monte-carlo. Default: `'generalized-gamma'`.
    alpha
        The significance level of the test for clustering. Clusters are listed only if the test is
        significant. Give 1 to list them in any case. Default: `0.01`.
    n_sim
        The number of simulations, for the monte-carlo null or for the test of `model`. Default:
        `99`.
    seed
        The random seed. The same seed gives the same result. Default: `0`.
    cells
        Also save the Voronoi cells for ParaView: those of all points, or of the clustered points.
    out
        The folder for the results.
    overwrite
        Allow the results to replace files in that folder that ppa did not write. Input files are
        never replaced. Default: `False`.
    figures
        Also save each figure of the report in this format: svg, pdf or png.
    progress
        Whether to announce long work and show a progress bar. It may also be a function, which is
        called with (finished, total) during each stage. Default: `True`.

    Returns
    -------
    ClusterResult
        The cluster of each point as `labels`, with -1 for background, and a table of the clusters.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> spots = [rng.normal(centre, 0.01, (40, 2)) for centre in (0.2, 0.5, 0.8)]
    >>> ppa.cluster(np.vstack([*spots, rng.random((100, 2))])).n_clusters
    3
    """

def marks(
    points: PointsLike | Mapping[str, PointsLike] | Sequence[PointsLike | Mapping[str, Any]], *,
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
    exact_paths: bool = False,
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
    max_curves: int = 5000,
    null: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    figures: str | None = None,
    progress: bool | collections.abc.Callable[[int, int], object] = True,
) -> MarksResult:
    """Test which types of points lie together, or whether neighbours have similar values.

    A mark is what a point carries: a type such as its gene, or a value such as its brightness.
    The marks of a Pattern are taken as values if they are floats, and otherwise as types.

    The options are the flags of `ppa marks`. Each takes the flag's text or a Python object.
    No file is written unless `out` is given.

    Parameters
    ----------
    points
        The points of one image or of many, or a manifest that lists the images. In Python, give a
        path, a table, or a list or dict of patterns.
    group_by
        The column that gives the group of each image, such as its treatment.
    n_perm
        The number of permutations of the images' group labels, for comparing two groups. Default:
        `1999`.
    where
        Use only the rows that meet this condition, such as channel=1 or 'score>0.5'. The signs are
        =, !=, <, <=, > and >=. May be repeated.
    columns
        The columns with the coordinates, by name or by number from 0. Default: found by name.
    unit
        The unit of the coordinates: nm, um, mm, A or px. Default: from the file.
    pixel_size
        The size of a pixel in nm, for coordinates in pixels. Default: from the file.
    z_step
        The distance between planes in nm, if z counts planes. Default: the pixel size.
    tomogram_size
        The size of the tomogram in tilt-series pixels, or a tomograms.star that lists it. It places
        coordinates that count from the tomogram's centre, or are fractions of its size.
    decimal
        The decimal mark of a text table, if numbers such as 1,234 are ambiguous.
    hyperstack
        For points marked in ImageJ: the number of channels of the stack. For a movie, also give its
        number of slices.
    merge_duplicates
        Keep only the first of the points that share a position or, with a distance, that lie within
        that distance. off keeps every row. Default: merge only rows that are clearly the same
        particle.
    skip_nan
        Skip the rows whose position is empty or NaN. Otherwise they are an error. Default: `False`.
    encoding
        The encoding of a text file, such as cp1251. Default: Unicode, or else Windows-1252.
    box
        The window as a box, with a range for each axis, in nm if the unit is known. In Python, give
        text such as "0:1,0:1", or a Box. Default: the bounding box of the points.
    window
        The window, which is the region where points could have been seen: a mask, a mesh or
        outlines. In Python, give a path, or a window such as Mask(array, spacing).
    label
        Use only this label of the mask, or the outline with this name or number. Default: all.
    plane
        Use only this channel or time point of the window's file, counted from 0. If it has neither,
        this picks a slice.
    voxel_size
        The voxel size of the window's file in nm: one number, or one for each axis. Default: from
        its header.
    mask_origin
        Where the mask's first voxel lies: at the origin in its header, or at zero.
    window_shift
        Move the window from `window` by this vector, in nm if the unit is known.
    exchange_xy
        For PyOrg's files: whether x and y are exchanged in the masks' offsets, in both the offsets
        and the masks (all), or nowhere. Default: the choice that fits the particles.
    mesh_unit
        The unit of the coordinates in mesh files, such as A or nm. Default: the unit of the
        results.
    outside
        What to do with points outside the window: stop with an error, drop them, or snap them to
        the nearest position inside. Default: `'error'`.
    snap
        Move points into the window if they are at most this far outside it.
    surface
        Treat the window as a surface, and measure distances along it. Give whole, or one surface of
        a thin membrane: mid, front (convex), back (concave), or picked (the side with most points).
        Default: with `project`, whole for a mesh and mid for a mask.
    project
        Project the points within this distance onto the surface, and leave out the others.
    side
        With `project`: use only the points on this side of the surface.
    simplify
        Simplify the surface to this many triangles, which is faster.
    exact_paths
        On a surface of over 20,000 triangles, measure every distance on the surface itself, which
        can take many minutes. Default: use a coarse copy where that changes K by less than 0.5%.
    pool
        Lay all tomograms, images or time points of the file over each other, as one pattern.
        Default: `False`.
    even_within
        Assume that the density is even only over this length. The null model then moves each point,
        or mark, only within its block of this size.
    per_region
        Let each region have its own density. The null model then moves each point, or mark, only
        within its region. The regions are the labels, outlines or separate pieces of the window, or
        the cells in a column such as cell_id. Default: `False`.
    region_column
        With `per_region`: the column that names each point's region.
    n_sim
        The number of simulations of the null model. More simulations allow smaller p-values.
        Default: `199`.
    alpha
        The significance level of the tests. Default: `0.05`.
    seed
        The random seed. The same seed gives the same result. Default: `0`.
    types
        The column with each point's type. All pairs of types are tested. Default: the column of
        channels or genes.
    values
        The column with each point's value. The mark correlation tests whether neighbours have
        similar values.
    min_count
        Test only the types that have at least this many points. Default: `10`.
    metric
        How to measure distances: euclidean (straight lines), or geodesic (shortest paths inside a
        mask). On a surface, distances always follow the surface. Default: `'euclidean'`.
    r_max
        The largest distance to test. Default: the distance within which a point has about 50
        neighbours.
    n_radii
        The number of distances to test. Default: 25 for values, and 10 for types with `null`.
    width
        For values: the width of each distance bin. Default: two steps between radii.
    max_curves
        For types: curves.csv holds so many pairs, the clearest ones. Default: `5000`.
    null
        Test against one named null model. labelling randomly permutes the marks among the points.
        toroidal shifts each type as a whole, and needs a box. Default: a test that allows for each
        type's own clusters, and for trends in the values.
    out
        The folder for the results.
    overwrite
        Allow the results to replace files in that folder that ppa did not write. Input files are
        never replaced. Default: `False`.
    figures
        Also save each figure of the report in this format: svg, pdf or png.
    progress
        Whether to announce long work and show a progress bar. It may also be a function, which is
        called with (finished, total) during each stage. Default: `True`.

    Returns
    -------
    MarksResult
        The `verdict` and its `p_value`. For types, the table "pairs" has a row for each pair.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> first = rng.random((100, 2))
    >>> x, y = np.vstack([first, first + rng.normal(0, 0.003, first.shape)]).T
    >>> ppa.marks({"x": x, "y": y, "gene": ["A"] * 100 + ["B"] * 100}, n_sim=99).verdict
    'related'
    """

def measure(
    image: File | Measure | ArrayLike, *,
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
    figures: str | None = None,
    progress: bool | collections.abc.Callable[[int, int], object] = True,
) -> MeasureResult:
    """Test whether a stain is clustered in each cell of an intensity image.

    An array is indexed [y, x] or [z, y, x], with any channels on an axis before those. The spacing
    of a Mask is taken to be in nm.

    The options are the flags of `ppa measure`. Each takes the flag's text or a Python object.
    No file is written unless `out` is given.

    Parameters
    ----------
    image
        The intensity image: TIFF, MRC, PNG or OME-Zarr. In Python, give a path, an array or a
        Measure.
    mask
        The cells: a label image, or outlines from ImageJ, GeoJSON or Xenium. In Python, give a
        path, an array or a Mask. Default: the whole image is one cell.
    channel
        The channel to test, counted from 0.
    other_channel
        Test whether the first channel is concentrated near this channel, counted from 0.
    time
        The time point to test, counted from 0.
    plane
        Test only this plane of a stack, counted from 0.
    label
        Test only this cell. Give its label number, or the name of its outline.
    pixel_size
        The size of a pixel in nm. Default: from the file's header.
    z_step
        The distance between planes in nm. Default: from the file's header.
    voxel_size
        The size of a voxel in nm: one number, or one for each axis. Default: from the file's
        header.
    background
        Subtract this value from every pixel. With `null` or `block`, negative results are set to 0.
    project
        Sum a stack along z, and test the 2D projection. Default: `False`.
    nuclei
        A label image or outlines of the nuclei. They are left out, so that only the cytoplasm is
        tested. In Python, give a path, an array or a Mask.
    strip
        With `nuclei`: test only the outer strip of each cell. 0.1 takes the outer tenth of its
        radius.
    n_sim
        The number of simulations of the null model. More simulations allow smaller p-values.
        Default: `199`.
    alpha
        The significance level of the tests. Default: `0.05`.
    seed
        The random seed. The same seed gives the same result. Default: `0`.
    null
        Test against a null model with independent pixels: permutation, resampling, gamma, dirichlet
        or mark-sum. These take optical blur for clustering. Default: random molecules, blurred as
        the image is.
    block
        Test against random permutations of blocks that are this many voxels wide.
    gap
        With `block`: the number of voxels left out between blocks. Use twice the FWHM of the point
        spread function. Default: the same as `block`.
    correction
        With `null` or `block`: the edge correction, none or translation. Default: `'none'`.
    centered
        With `null` or `block`: subtract the mean first, so that a bright rim does not count as
        dispersion. Default: `False`.
    r_max
        The largest radius to test, in nm if the pixel size is known. Default: 20 pixels.
    n_radii
        The number of radii to test. Default: `20`.
    omega
        Scales the clustering index H*, which is -1 and +1 at the quantiles omega and 1 - omega of
        the null model. Default: `0.05`.
    out
        The folder for the results.
    overwrite
        Allow the results to replace files in that folder that ppa did not write. Input files are
        never replaced. Default: `False`.
    figures
        Also save each figure of the report in this format: svg, pdf or png.
    progress
        Whether to announce long work and show a progress bar. It may also be a function, which is
        called with (finished, total) during each stage. Default: `True`.

    Returns
    -------
    MeasureResult
        The `verdicts` by the label of each cell, and tables of the cells and of their curves.

    Examples
    --------
    >>> result = ppa.measure("cells.tif", mask="labels.tif", channel=0)  # doctest: +SKIP
    >>> result.tables["cells"]  # doctest: +SKIP
    """

def orientations(
    points: PointsLike | Mapping[str, PointsLike] | Sequence[PointsLike | Mapping[str, Any]], *,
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
    exact_paths: bool = False,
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
    figures: str | None = None,
    progress: bool | collections.abc.Callable[[int, int], object] = True,
) -> OrientationsResult:
    """Test how particles are placed and rotated relative to their neighbours.

    The particles need orientations. A particle list from subtomogram averaging has them as angles.
    For other points, give `rotations`. A particle's frame is the coordinate system of the average.

    The options are the flags of `ppa orientations`. Each takes the flag's text or a Python object.
    No file is written unless `out` is given.

    Parameters
    ----------
    points
        The points of one image or of many, or a manifest that lists the images. In Python, give a
        path, a table, or a list or dict of patterns.
    group_by
        The column that gives the group of each image, such as its treatment.
    n_perm
        The number of permutations of the images' group labels, for comparing two groups. Default:
        `1999`.
    other
        A second kind of points, to test whether the two kinds colocalize. In Python, give a path,
        PointTable, Pattern, array, DataFrame or AnnData.
    other_where
        Select the rows of the second kind, from `other` or else from the same file. For the columns
        that it names, it replaces `where`.
    where
        Use only the rows that meet this condition, such as channel=1 or 'score>0.5'. The signs are
        =, !=, <, <=, > and >=. May be repeated.
    columns
        The columns with the coordinates, by name or by number from 0. Default: found by name.
    unit
        The unit of the coordinates: nm, um, mm, A or px. Default: from the file.
    pixel_size
        The size of a pixel in nm, for coordinates in pixels. Default: from the file.
    z_step
        The distance between planes in nm, if z counts planes. Default: the pixel size.
    tomogram_size
        The size of the tomogram in tilt-series pixels, or a tomograms.star that lists it. It places
        coordinates that count from the tomogram's centre, or are fractions of its size.
    decimal
        The decimal mark of a text table, if numbers such as 1,234 are ambiguous.
    hyperstack
        For points marked in ImageJ: the number of channels of the stack. For a movie, also give its
        number of slices.
    merge_duplicates
        Keep only the first of the points that share a position or, with a distance, that lie within
        that distance. off keeps every row. Default: merge only rows that are clearly the same
        particle.
    skip_nan
        Skip the rows whose position is empty or NaN. Otherwise they are an error. Default: `False`.
    encoding
        The encoding of a text file, such as cp1251. Default: Unicode, or else Windows-1252.
    box
        The window as a box, with a range for each axis, in nm if the unit is known. In Python, give
        text such as "0:1,0:1", or a Box. Default: the bounding box of the points.
    window
        The window, which is the region where points could have been seen: a mask, a mesh or
        outlines. In Python, give a path, or a window such as Mask(array, spacing).
    label
        Use only this label of the mask, or the outline with this name or number. Default: all.
    plane
        Use only this channel or time point of the window's file, counted from 0. If it has neither,
        this picks a slice.
    voxel_size
        The voxel size of the window's file in nm: one number, or one for each axis. Default: from
        its header.
    mask_origin
        Where the mask's first voxel lies: at the origin in its header, or at zero.
    window_shift
        Move the window from `window` by this vector, in nm if the unit is known.
    exchange_xy
        For PyOrg's files: whether x and y are exchanged in the masks' offsets, in both the offsets
        and the masks (all), or nowhere. Default: the choice that fits the particles.
    mesh_unit
        The unit of the coordinates in mesh files, such as A or nm. Default: the unit of the
        results.
    outside
        What to do with points outside the window: stop with an error, drop them, or snap them to
        the nearest position inside. Default: `'error'`.
    snap
        Move points into the window if they are at most this far outside it.
    surface
        Treat the window as a surface, and measure distances along it. Give whole, or one surface of
        a thin membrane: mid, front (convex), back (concave), or picked (the side with most points).
        Default: with `project`, whole for a mesh and mid for a mask.
    project
        Project the points within this distance onto the surface, and leave out the others.
    side
        With `project`: use only the points on this side of the surface.
    simplify
        Simplify the surface to this many triangles, which is faster.
    exact_paths
        On a surface of over 20,000 triangles, measure every distance on the surface itself, which
        can take many minutes. Default: use a coarse copy where that changes K by less than 0.5%.
    n_sim
        The number of simulations of the null model. More simulations allow smaller p-values.
        Default: `199`.
    alpha
        The significance level of the tests. Default: `0.05`.
    seed
        The random seed. The same seed gives the same result. Default: `0`.
    rotations
        The orientations of points that have no angles: a SciPy Rotation, or one 3 x 3 matrix for
        each point. Each rotates the particle's frame into the tomogram's.
    symmetry
        The point group of the particle, with the axes as in RELION: Cn, Dn, T, O, I1 or I2.
        Default: `'C1'`.
    r_max
        The largest distance between neighbours. Default: the distance within which a particle has
        about 8 neighbours.
    null
        Test against one named null model. shuffle randomly permutes the orientations among the
        particles, and spin permutes only their rotations about one axis. uniform and uniform-spin
        draw those at random instead. Default: several nulls, which must all be rejected.
    axis
        The axis of the particle that is normal to the membrane, or that runs along a filament.
        Default: found from the data; z for the angle to the membrane's normal.
    from_site
        Measure pairs and chains from this position on each particle, such as a ribosome's mRNA
        exit. Give it in the particle's frame, from its centre, in nm if the unit is known. Default:
        the most common contact.
    to_site
        Measure pairs and chains to this position on the next particle, such as a ribosome's mRNA
        entry. Give it like `from_site`.
    link_distance
        Link two particles into a chain if their sites are within this distance. Default: as far as
        pairs are four times as common as by chance.
    average
        The subtomogram average. The map of neighbours is centred on it, so that a viewer shows the
        two together.
    map_voxel
        The voxel size of the map of neighbours. Default: `r_max` / 32.
    out
        The folder for the results.
    overwrite
        Allow the results to replace files in that folder that ppa did not write. Input files are
        never replaced. Default: `False`.
    figures
        Also save each figure of the report in this format: svg, pdf or png.
    progress
        Whether to announce long work and show a progress bar. It may also be a function, which is
        called with (finished, total) during each stage. Default: `True`.

    Returns
    -------
    OrientationsResult
        The `verdict` and its `p_value`, the map of neighbours, and tables of pairs and chains.

    Examples
    --------
    >>> result = ppa.orientations("run_data.star", symmetry="C6", r_max=40)  # doctest: +SKIP
    >>> print(result)  # doctest: +SKIP
    """
