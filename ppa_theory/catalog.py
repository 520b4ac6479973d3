"""The built-in models by name. `symbolic.models` has their shapes."""

from dataclasses import replace
from functools import cache

from ppa_theory.lazy_fields import BuiltIn
from ppa_theory.model import ClusterModel
from ppa_theory.symbolic import generated

MODEL_NAMES: tuple[str, ...] = generated.MODEL_NAMES


def cluster_model(name: str, dim: int = 2, *, exponent: float | None = None) -> ClusterModel:
    """A built-in model: "gaussian", "disk", "cauchy", "vargamma", "ising" or "powerlaw".

    "ball" is another name for "disk". `exponent` is the power law's s, between dim - 1 and dim; the
    default is halfway.
    """
    key = name.lower() if isinstance(name, str) else ""
    key = "disk" if key == "ball" else key
    if key not in MODEL_NAMES:
        raise ValueError(f"Unknown model {name!r}. Choose from: {', '.join(MODEL_NAMES)}.")
    if dim not in (2, 3):
        raise ValueError(f"dim is {dim}. Give 2 or 3.")
    model = _declare(key, int(dim))
    return model if exponent is None else replace(model, exponent=exponent)


@cache
def _declare(name: str, dim: int) -> ClusterModel:
    if (name, dim) in generated.SHAPES:
        later = BuiltIn(name, dim)
        return ClusterModel(name, dim, later, later, later, later)
    from ppa_theory.symbolic.models import declared

    return ClusterModel(name, dim, *declared(name, dim))
