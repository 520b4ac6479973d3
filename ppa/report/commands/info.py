"""What `ppa info` says of a file. It has no page and no figure."""

from collections.abc import Iterator, Sequence

from ppa.report.answer import Answer, Item, Row, cautions
from ppa.report.wording import counted
from ppa.sections import Record, in_flags, plain
from ppa_core import Note


def answer(notes: Sequence[Note], warnings: Sequence[Note]) -> Answer:
    """The `notes` on what a file contains become rows, and the others stay as they are."""
    contents: list[str] = []
    items: list[Item] = []
    for note in notes:
        values = plain(note.values)
        rows = list(_rows(note.code, values))
        items += rows or in_flags([note])
        if content := _content(note.code, values):
            name, dim = values["name"], values["dim"]
            contents.append(content)
    verdict = f"{name} contains {' and '.join(contents)}, in {dim}D."
    return Answer.of(verdict, dict.fromkeys(items), cautions(in_flags(warnings)))


def _content(code: str, values: Record) -> str:
    if code == "read-table":
        is_part = values["points"] != "points"
        return (
            f"{values['count']:,} {values['points']}"
            if is_part
            else counted(values["count"], "point")
        )
    if code == "read-voxels":
        return f"an image of {values['shape']} voxels"
    return "a window" if code == "read-window" else ""


def _rows(code: str, values: Record) -> Iterator[Row]:
    if code in ("read-table", "read-window", "read-voxels"):
        yield Row("Format", values["format"])
    extent = f"{values.get('extent')}, in {values.get('unit')}"
    match code:
        case "read-table":
            yield Row("Coordinates", values["columns"])
            yield Row("Extent", extent)
        case "read-window":
            yield Row("Window", values["window"])
            yield Row("Extent of the window", extent)
        case "read-voxels":
            least, most = (
                "nan" if values[x] is None else f"{values[x]:g}" for x in ("least", "most")
            )
            yield Row("Values", f"{values['dtype']} from {least} to {most}")
            yield Row("Voxel size", values["voxel"])
        case "image-as-window":
            yield Row("Labels", f"{values['labels']}, on {counted(values['count'], 'voxel')}")
            yield Row("Extent of the labels", extent)
        case "images-counted":
            yield Row(f"Images ({values['count']:,})", values["images"])
        case "columns-to-select":
            yield Row("Columns for --where", values["columns"])
