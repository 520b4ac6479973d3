"""The shapes of cluster that an option names: ours, or a user's own."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from ppa.options.kinds import as_shapes
from ppa_core.checks import check_choice
from ppa_estimators.likelihood.chains.profile import kernel_of
from ppa_estimators.likelihood.shapes.best import SHAPES
from ppa_estimators.sizes.corrected import kernel_models

if TYPE_CHECKING:
    from ppa_theory import ClusterModel


def named_shapes(asked: object) -> list[str | ClusterModel]:
    """Each shape once, with "all" written out. An unknown name is refused."""
    shapes = "all" if asked is None else as_shapes(asked)
    given = [name.strip() for name in shapes.split(",")] if isinstance(shapes, str) else shapes
    if given == ["none"]:
        return []
    listed = [shape for each in given for shape in (SHAPES if each == "all" else [each])]
    for each in listed:
        if isinstance(each, str) and not _is_in_file(each):
            check_choice(each, "shape", SHAPES)
    return list(dict.fromkeys(listed))


def shapes_of(asked: object, dim: int) -> list[str | ClusterModel]:
    """The shapes with the user's models loaded. A model that cannot be fitted is refused."""
    shapes = [_loaded(each, dim) for each in named_shapes(asked)]
    if not all(isinstance(each, str) for each in shapes):
        for model in kernel_models(shapes, dim):
            kernel_of(model, dim)
    return shapes


def shape_files(asked: object) -> list[Path]:
    """The files that hold the user's models."""
    if not (texts := [str(each) for each in named_shapes(asked) if _is_in_file(each)]):
        return []
    from ppa.inputs.simulated.functions import source_files

    return source_files(*texts)


def _is_in_file(shape: str | ClusterModel) -> bool:
    return isinstance(shape, str) and ":" in shape


def _loaded(shape: str | ClusterModel, dim: int) -> str | ClusterModel:
    if not _is_in_file(shape):
        return shape
    from ppa.inputs.simulated.models import load_model

    return load_model(str(shape), dim, {})
