"""The names of the toolkit's studies and of their figures, and selecting studies by name."""

import os
from collections.abc import Sequence
from importlib import import_module
from os import PathLike

from ppa_core import PpaError

_PACKAGES = "shivanandan", "martinez", "bobiac", "levet", "warrell", "atlas", "defaults"
_FIGURES: dict[str, list[str]] = {
    **{
        f"{paper}.{study}": figures
        for paper in _PACKAGES
        for study, figures in import_module(f"ppa_validation.studies.{paper}").STUDIES.items()
    },
    "ising": ["ising"],
    "consistency": ["consistency"],
    "strip": [],
    "references": [],
    "truths": [],
    "rules": ["rules"],
    "shapes": [],
    "prediction": [],
}
#: Each is a module of `ppa_validation.studies` with a function `run(settings) -> Findings`. One
#: that has a dataclass `Parameters` gets an instance of it as a second argument.
STUDIES = tuple(_FIGURES)


def is_script(study: str) -> bool:
    """Whether `study` names a user's file, and not one of ours."""
    return study.endswith(".py")


def select_studies(names: Sequence[str | PathLike[str]]) -> list[str]:
    """The studies with these names, or of these papers or figures, and then any files.

    No names selects all of ours.
    """
    texts = [os.fspath(name) if isinstance(name, PathLike) else str(name) for name in names]
    known = {study: {study, study.partition(".")[0], *_FIGURES[study]} for study in STUDIES}
    for name in texts:
        if not is_script(name) and not any(name in each for each in known.values()):
            raise PpaError("unknown-study", name=name, studies=", ".join(STUDIES))
    ours = [study for study in STUDIES if not texts or not known[study].isdisjoint(texts)]
    return [*ours, *dict.fromkeys(filter(is_script, texts))]


def figure_names(studies: Sequence[str]) -> list[str]:
    """The stem of every figure that these studies or papers may draw, in any tier, with any data.

    No names selects all. Those of a user's file are not known before it runs.
    """
    return [name for study in select_studies(studies) for name in _FIGURES.get(study, [])]
