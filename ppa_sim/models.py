"""Access to `ppa_theory`, which is slow to load and so is imported only when a model is needed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ppa_core import PpaError

if TYPE_CHECKING:
    from ppa_theory import ClusterModel


@contextmanager
def theory_errors() -> Iterator[None]:
    """Raise the plain ValueError of `ppa_theory` as a PpaError."""
    try:
        yield
    except PpaError:
        raise
    except ValueError as error:
        raise PpaError("refused-by-theory", cause=str(error)) from None


def resolve_model(model: str | ClusterModel, dim: int) -> ClusterModel:
    """The model of this name in `dim` dimensions, or `model` itself if it has that many."""
    from ppa_theory import ClusterModel, cluster_model

    if not isinstance(model, ClusterModel):
        with theory_errors():
            return cluster_model(model, dim)
    if model.dim != dim:
        raise PpaError("model-dimension", name=model.name, dim=model.dim, window_dim=dim)
    return model
