"""`ppa info`: a file is described as the other commands would read it."""

from collections.abc import Callable, Iterator, Sequence

from ppa.inputs.commands.info import describe_image, describe_window
from ppa.inputs.tables import read_table, select
from ppa.options.commands.info import InfoOptions
from ppa.options.fields import declarations
from ppa.options.kinds import as_conditions
from ppa.report.wording import warned
from ppa.sections import in_flags
from ppa_core import PointTable, PpaError
from ppa_core.errors import collected_warnings
from ppa_core.io.names import listed
from ppa_core.io.source import WrongContent
from ppa_core.io.window_formats import ImageFormat, OutlineFormat, format_of, open_source
from ppa_core.notes import Note, option

_FOR_WINDOWS, _FOR_BOTH = {"label", "plane", "voxel_size"}, {"file", "pixel_size", "z_step"}


def run(options: InfoOptions, tell: Callable[[Sequence[str]], object]) -> None:
    with collected_warnings() as cautions:
        lines = _describe(options)
    tell([*lines, *warned(in_flags(cautions))])


def _describe(options: InfoOptions) -> list[Note]:
    # A pipe can be read only once.
    entry = None if options.file.is_fifo() else format_of(open_source(options.file))
    for_points = {each.name for each in declarations(InfoOptions)} - _FOR_WINDOWS - _FOR_BOTH
    if entry is None:
        return [*_points(options), *_idle(options, _FOR_WINDOWS, "holds points, and is no window")]
    if not isinstance(entry, OutlineFormat):
        if options.where or options.columns:
            raise PpaError("window-has-no-columns", path=options.file, format=entry.name)
        if isinstance(entry, ImageFormat):
            return [*describe_image(options, entry), *_idle(options, for_points, "is an image")]
        return [*describe_window(options), *_idle(options, {*for_points, "z_step"}, "is a mesh")]
    lines: list[Note] = []  # these formats hold points, areas or both
    errors: list[PpaError] = []
    for describe in (_points, describe_window):
        try:
            lines += list(describe(options))
        except PpaError as error:
            errors.append(error)
    asked = [error for error in errors if not isinstance(error, WrongContent)]
    if asked or not lines:
        raise (asked or errors)[0]
    return lines


def _points(options: InfoOptions) -> Iterator[Note]:
    name, where = options.file.name, as_conditions(options.where) or []
    whole = read_table(options.file, name, options)
    table, notes = select(name, whole, where, merge=options.merge_duplicates)
    yield from notes
    if len(table.images) > 1:
        yield Note("images-counted", count=len(table.images), images=_counts(table))
    if len(table.table.columns):
        yield Note("columns-to-select", columns=listed(table.table.columns, 40))


def _counts(table: PointTable) -> str:
    counts = table.table["image"].value_counts(sort=False)
    return listed(f"{name} ({count:,})" for name, count in counts.items())


def _idle(options: InfoOptions, names: set[str], cause: str) -> Iterator[Note]:
    for each in declarations(InfoOptions):
        if each.name in names and getattr(options, each.name) != each.default:
            yield Note(
                "idle-for-file", option=option(each.name), name=options.file.name, cause=cause
            )
