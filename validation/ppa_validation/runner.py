"""Running studies by name."""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from ppa_core import PpaError
from ppa_core.checks import as_generator
from ppa_core.types import Progress, Seed
from ppa_validation.claims import Claim, NotRun, Verdict
from ppa_validation.study import Findings, Plate, Settings

if TYPE_CHECKING:
    import pandas as pd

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
}
#: Each is a module of `ppa_validation.studies` with a function `run(settings) -> Findings`.
STUDIES = tuple(_FIGURES)


@dataclass(frozen=True, repr=False)
class Validation:
    """The `findings` of each study that ran, by name."""

    findings: dict[str, Findings]

    @property
    def claims(self) -> list[Claim]:
        """All claims, in order."""
        return [claim for found in self.findings.values() for claim in found.claims]

    @property
    def not_run(self) -> list[NotRun]:
        """The claims that could not be checked."""
        return [claim for found in self.findings.values() for claim in found.not_run]

    @property
    def not_reproduced(self) -> list[Claim]:
        """The claims that miss their source for no proven reason."""
        return [claim for claim in self.claims if claim.verdict == Verdict.NOT_REPRODUCED]

    @property
    def plates(self) -> list[Plate]:
        """All figures, in order."""
        return [plate for found in self.findings.values() for plate in found.plates]

    @property
    def passed(self) -> bool:
        """Whether no claim failed. A recorded miss, which is `not_reproduced`, is no failure."""
        return all(claim.verdict != Verdict.FAILED for claim in self.claims)

    @property
    def summary(self) -> str:
        """The number of claims with each verdict."""
        counts = Counter(claim.verdict for claim in self.claims)
        checked = f"{len(self.claims)} claims: " + ", ".join(f"{counts[v]} {v}" for v in Verdict)
        return checked + (f"; {len(self.not_run)} more not run" if self.not_run else "")

    def __repr__(self) -> str:
        return f"Validation({self.summary})"

    def to_frame(self) -> pd.DataFrame:
        """One row for each claim, with its `study`. Those that were not run come last."""
        import pandas as pd

        run, skipped = [], []
        for study, found in self.findings.items():
            run += [{**claim.to_dict(), "study": study} for claim in found.claims]
            skipped += [{**asdict(claim), "study": study} for claim in found.not_run]
        for row in skipped:
            row.update(verdict="not run", note=row.pop("reason"))
        return pd.DataFrame([*run, *skipped])


def select_studies(names: Sequence[str]) -> list[str]:
    """The studies with these names, or of these papers. No names selects all."""
    for name in names:
        if not any(name in (study, study.partition(".")[0]) for study in STUDIES):
            raise PpaError("unknown-study", name=name, studies=", ".join(STUDIES))
    return [s for s in STUDIES if not names or s in names or s.partition(".")[0] in names]


def figure_names(studies: Sequence[str]) -> list[str]:
    """The stem of every figure that these studies or papers may draw, in any tier, with any data.

    No names selects all.
    """
    return [name for study in select_studies(studies) for name in _FIGURES[study]]


def data_folder(data: str | PathLike[str] | None) -> Path | None:
    """`data`, if it is a folder."""
    if data is not None and not Path(data).is_dir():
        raise PpaError("data-not-a-folder", data=str(data))
    return None if data is None else Path(data)


def validate(
    *studies: str,
    full: bool = False,
    data: str | PathLike[str] | None = None,
    rng: Seed = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Validation:
    """Run the named `studies`, or all. "shivanandan" names every study of that paper.

    `full` uses the papers' numbers of simulations. Each study has its own random stream, so its
    results do not depend on which others run. `data` is a folder with the sources' own files, and
    the claims that need those are otherwise listed as `not_run`.
    """
    chosen, entropy = select_studies(studies), int(as_generator(rng).integers(2**63))
    findings, folder = {}, data_folder(data)
    for name in chosen:
        stream = np.random.default_rng([entropy, zlib.crc32(name.encode())])
        settings = Settings(full, stream, executor, folder)
        study = import_module(f"ppa_validation.studies.{name}")
        with threadpool_limits(1, "blas"):  # the last digits of a matrix product depend on it
            findings[name] = study.run(settings)
        if progress is not None:
            progress(len(findings), len(chosen))
    return Validation(findings)
