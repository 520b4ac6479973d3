"""The built-in models by name. `symbolic.models` has their shapes."""

from ppa_theory.model import ClusterModel
from ppa_theory.shapes.built_in import BuiltIn
from ppa_theory.symbolic import generated

MODEL_NAMES: tuple[str, ...] = generated.MODEL_NAMES


def cluster_model(name: str, dim: int = 2, *, exponent: float | None = None) -> ClusterModel:
    """Get a built-in cluster model by its name.

    Parameters
    ----------
    name
        "gaussian", "disk", "cauchy", "vargamma", "ring", "ising" or "powerlaw". "ball" is another
        name for "disk". In 3D the ring is a hollow sphere. "ising" is 2D only.
    dim
        The number of dimensions: 2 or 3.
    exponent
        For the power law only: the s of g - 1 ∝ r^-s, between dim - 1 and dim. The default is dim -
        0.5.

    Returns
    -------
    ClusterModel
        The model at unit scale. Its methods take the scale and the strength of the clustering.

    Examples
    --------
    >>> model = ppa.cluster_model("gaussian", dim=3)
    >>> round(model.p_min(), 2)
    1.94
    """
    key = name.lower() if isinstance(name, str) else ""
    key = "disk" if key == "ball" else key
    if key not in MODEL_NAMES:
        raise ValueError(f"Unknown model {name!r}. Choose from: {', '.join(MODEL_NAMES)}.")
    if dim not in (2, 3):
        raise ValueError(f"dim is {dim}. Give 2 or 3.")
    if key == "powerlaw":
        exponent = dim - 0.5 if exponent is None else exponent
        if not dim - 1 < exponent < dim:
            raise ValueError(
                f"The exponent is {exponent}. Give one between {dim - 1} and {dim}: "
                "below that L(r) - r has no peak, and above it K is infinite."
            )
    elif exponent is not None:
        raise ValueError(f"The {key} model has no exponent. Leave it out.")
    shape = BuiltIn(int(dim), key, exponent)
    if exponent is None and (key, dim) not in generated.SHAPES:
        shape.declaration  # noqa: B018 - this says why it has no form in this dimension
    return ClusterModel(key, shape.dim, custom=shape)
