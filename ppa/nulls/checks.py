"""Options of the null that do not go together. They are refused before any file is read."""

from pathlib import Path

from ppa.options.nulls import ExamineOptions, RegionOptions
from ppa_core import PpaError
from ppa_core.checks import as_positive, check_choice
from ppa_core.notes import option
from ppa_estimators.inference.simulation import NAMED_NULLS

#: The nulls of two kinds that draw no new points.
KEEPING_POINTS = ("labelling", "toroidal")


def check_regions(options: RegionOptions, *, by_default: bool = False) -> None:
    """Refuse local nulls that do not go together. Regions may be kept `by_default`."""
    if options.even_within is not None:
        as_positive(options.even_within, option("even_within"))
    if options.region_column is not None and not (options.per_region or by_default):
        raise PpaError("region-column-needs-per-region")
    if options.per_region and options.even_within is not None:
        raise PpaError("two-local-nulls")


def check_null(options: ExamineOptions) -> None:
    """Refuse options that name no null, or several."""
    check_choice(options.null or "uniform", option("null"), NAMED_NULLS)
    check_regions(options, by_default=not options.names_null)
    has_density, keeps_points = options.density is not None, options.null in KEEPING_POINTS
    is_two, is_named = options.has_two_kinds, options.null not in (None, "uniform")
    of_density = options.density_channel, options.density_pixel_size
    of_structure = options.structure_label, options.structure_voxel_size
    faults = {
        "packing-needs-particles": options.packing != "sequential" and not options.has_particles,
        "particles-and-local-null": options.has_particles and options.is_local,
        "particles-and-other-null": options.has_particles and (has_density or is_named),
        "other-radius-needs-radius": options.other_radius is not None
        and options.particle_radius is None,
        "local-and-other-null": options.is_local and (has_density or keeps_points),
        "density-and-kept-points": has_density and keeps_points,
        "density-options-need-file": not isinstance(options.density, Path)
        and of_density != (None, None),
        "structure-options-need-file": not isinstance(options.structure, Path)
        and of_structure != (None, None),
        "gap-with-two-kinds": is_two and options.gap is not None,
        "structure-with-two-kinds": is_two and options.structure is not None,
        "null-needs-two-kinds": not is_two and (is_named or options.other_radius is not None),
        "shape-in-hull": options.hull and options.particle_shape is not None,
        "two-particles-in-hull": options.hull and options.has_particles and is_two,
    }
    for code, is_there in faults.items():
        if is_there:
            raise PpaError(code)
