"""The key of a checkpoint: a digest of all that an image's numbers depend on."""

import hashlib
import pickle
from pathlib import Path
from typing import Any

from ppa.analyses.batch.manifest import Entry
from ppa.inputs.frames import frames_of
from ppa.inputs.local_nulls import cell_names
from ppa.inputs.patterns import region_of
from ppa.options.commands.batch import BatchOptions
from ppa.options.fields import Options, declarations
from ppa.options.nulls import NullOptions
from ppa.options.points import PatternOptions
from ppa.store.checkpoints import digest
from ppa_core import Box, Grid, PointTable, PpaError
from ppa_core.io.output.files import checksum
from ppa_core.io.window_formats import OutlineFormat, format_of, open_source
from ppa_core.windows.digest import DigestedWindow, fingerprint
from ppa_estimators.groups.summary import Plan

#: The first release that gave today's numbers, so that its checkpoints are still reused. Raise it
#: with any change to how a window is read, a null is drawn or an image is measured.
SAME_NUMBERS_SINCE = "0.1.0"

# The options that the first keys held. A later one counts only where it is not at its default.
_ALWAYS = {
    *("other", "other_where", "pool", "where", "columns", "unit", "pixel_size", "z_step"),
    *("tomogram_size", "decimal", "merge_duplicates", "box", "window", "label", "plane"),
    *("voxel_size", "mask_origin", "mesh_unit", "outside", "snap", "metric", "correction"),
    *("membrane", "r_max", "n_radii", "particle_radius", "particle_shape", "packing", "n_sim"),
    *("alpha", "seed"),
}


class Keys:
    """Makes the keys of the study with these `options`, and reads each window's file once."""

    def __init__(self, options: BatchOptions) -> None:
        self._options, self._checksums = options, dict[Path, str]()

    def identity(self, entry: Entry, table: PointTable) -> str:
        """The digest of what makes this image what it is. Neither paths nor its group do."""
        own = _values(entry.options, PatternOptions)
        del own["points"]
        if self._options.per_region:
            own["regions"] = self._cells(table)
        if _was_corrected(entry, table):
            own["corrected"] = True
        return digest(
            own
            | {
                "file": hashlib.sha256(table.points.tobytes()).hexdigest(),
                "window": self._fingerprint(region_of(entry.options)),
                "read_as": [table.unit, table.points.shape[1], table.origin],
                "name": entry.name,
                "hull": entry.hull,
            }
        )

    def key(self, identity: str, plan: Plan) -> str:
        """The digest of an image's `identity` and of all else that its result depends on."""
        settings = _values(self._options, NullOptions)
        settings["particle_shape"] = self._fingerprint(self._options.particle_shape)
        settings.update(r_max=plan.r[-1], width=plan.width)
        return digest([identity, settings, SAME_NUMBERS_SINCE])

    def of_checks(self, table: PointTable) -> tuple[str, bool]:
        """The digest of what only an image's checks depend on, and whether it has frames."""
        frames = frames_of(table, self._options).values
        movie = None if frames is None else hashlib.sha256(frames.tobytes()).hexdigest()
        return digest([movie, self._options.gap, self._cells(table)]), frames is not None

    def _cells(self, table: PointTable) -> str | None:
        names = cell_names(table, self._options.region_column)
        return None if names is None else digest(names.tolist())

    def _fingerprint(self, shape: object) -> str | None:
        if isinstance(shape, Path):
            return self._checksum(shape)
        if isinstance(shape, Box):
            return digest([shape.lower, shape.upper])
        if isinstance(shape, DigestedWindow):
            return fingerprint(shape)
        return None if shape is None else hashlib.sha256(pickle.dumps(shape)).hexdigest()

    def _checksum(self, path: Path) -> str:
        if path not in self._checksums:
            try:
                self._checksums[path] = checksum(path)
            except OSError as error:
                raise PpaError(f"Cannot read {path} ({error.strerror}). Check the path.") from None
        return self._checksums[path]


def _was_corrected(entry: Entry, table: PointTable) -> bool:
    """Whether the first release may have given this image other numbers, and the rest the same.

    It misread some MRC headers and outlines, and split the pairs at d = r on a grid that binary
    fractions do not hold.
    """
    window, grid = region_of(entry.options), Grid.of(table.points)
    if grid is not None and any(length * 1024 % 1 for length in (*grid.origin, *grid.step)):
        return True
    found = format_of(open_source(window)) if isinstance(window, Path) else None
    return isinstance(found, OutlineFormat) or (found is not None and found.name == "MRC")


def _values(options: Options, declared: type[Options]) -> dict[str, Any]:
    values = options.plain()
    return {
        each.name: values[each.name]
        for each in declarations(declared)
        if each.name in _ALWAYS or values[each.name] != each.default
    }
