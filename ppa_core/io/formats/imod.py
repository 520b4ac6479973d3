"""The contour points of IMOD models."""

import numpy as np

from ppa_core.io.names import listed
from ppa_core.io.programs.particles import IMOD
from ppa_core.io.programs.program import with_axes
from ppa_core.io.shapes.imod_model import Model, is_model
from ppa_core.io.source import Source, WrongContent
from ppa_core.io.tables.sheet import Hints, Sheet
from ppa_core.notes import Note


def read(source: Source, hints: Hints) -> Sheet | None:
    if not is_model(source):
        return None
    model = Model.read(source)
    contours = [contour.points for each in model.objects for contour in each.contours]
    if not contours:
        raise WrongContent("no-contours", path=source.path)
    labels = [
        (each.number, each.name, place, contour.time)
        for each in model.objects
        for place, contour in enumerate(each.contours, 1)
    ]
    points, counts = np.concatenate(contours), list(map(len, contours))
    columns = dict(zip("xyz", points.T[model.order], strict=True))
    for title, values in zip(
        ("object", "name", "contour", "time"), zip(*labels, strict=True), strict=True
    ):
        columns[title] = np.repeat(values, counts)
    sheet, notes, box = Sheet.of(source.path, columns), list(model.notes), model.box

    meshed = [each for each in model.objects if each.meshes and not each.is_scattered]
    if (corners := np.isin(columns["object"], [each.number for each in meshed])).any():
        named = listed(meshed)
        if corners.all():
            notes.append(Note("outlines-as-points", objects=named))
        else:
            sheet, points = sheet.without(corners), points[~corners]
            notes.append(Note("outlines-left-out", objects=named, count=int(corners.sum())))
    outside = int(((points < -1) | (points > box + 1)).any(axis=1).sum())
    if (box > 0).all() and outside:
        notes.append(Note("outside-model-image", count=outside, shape=" x ".join(map(str, box))))
    sheet = IMOD.declared(sheet, notes, scale_note=model.scale_note, volume=bool(box[2] != 1))
    return with_axes(sheet, pixel_size=model.sizes, shift=model.shift.tolist())
