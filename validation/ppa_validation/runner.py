"""Running studies with any parameters: the toolkit's by name, and a user's from its file."""

from __future__ import annotations

import os
import textwrap
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, replace
from importlib import import_module
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from ppa_core import Note, PpaError
from ppa_core.checks import as_generator, check_switches
from ppa_core.plotting import COLORS, literal
from ppa_core.types import Progress, Seed
from ppa_validation.catalog import is_script, select_studies
from ppa_validation.claims import Claim, NotRun, Verdict
from ppa_validation.parameters import (
    Parameter,
    assignments,
    checked,
    declared_in,
    settable,
    written,
)
from ppa_validation.scripts import cause_of, check_distinct, check_findings, load_script
from ppa_validation.study import Findings, Plate, Settings

if TYPE_CHECKING:
    import pandas as pd

_LETTERS_PER_INCH = 11


@dataclass(frozen=True, repr=False)
class Validation:
    """The claims and figures of the studies that `validate` ran.

    Attributes
    ----------
    findings
        The `Findings` of each study, by the study's name.
    """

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
        """The claims that differ from their publication for an unknown reason."""
        return [claim for claim in self.claims if claim.verdict == Verdict.NOT_REPRODUCED]

    @property
    def not_judged(self) -> list[Claim]:
        """The claims that were not judged, because a parameter was changed."""
        return [claim for claim in self.claims if claim.verdict == Verdict.NOT_JUDGED]

    @property
    def changed(self) -> dict[str, Any]:
        """The parameters that do not have their published values."""
        return {k: v for found in self.findings.values() for k, v in found.changed.items()}

    @property
    def plates(self) -> list[Plate]:
        """All figures, in order."""
        return [plate for found in self.findings.values() for plate in found.plates]

    @property
    def passed(self) -> bool:
        """Whether no claim failed. A claim that is "not reproduced" is not a failure."""
        return all(claim.verdict != Verdict.FAILED for claim in self.claims)

    @property
    def summary(self) -> str:
        """One line with the changed parameters and the number of claims with each verdict."""
        counts = Counter(claim.verdict for claim in self.claims)
        shown = [v for v in Verdict if counts[v] or v != Verdict.NOT_JUDGED]
        tally = f"{len(self.claims)} claims: " + ", ".join(f"{counts[v]} {v}" for v in shown)
        if self.changed:
            tally = f"{_stamp(self.changed)} {tally}"
        return tally + (f"; {len(self.not_run)} more not run" if self.not_run else "")

    def __repr__(self) -> str:
        return f"Validation({self.summary})"

    def to_frame(self) -> pd.DataFrame:
        """A table with a row for each claim and its `study`. Claims not run come last."""
        import pandas as pd

        run, skipped = [], []
        for study, found in self.findings.items():
            origin = {"study": study}
            if self.changed:
                origin["changed"] = " ".join(assignments(found.changed))
            run += [claim.to_dict() | origin for claim in found.claims]
            skipped += [asdict(claim) | origin for claim in found.not_run]
        for row in skipped:
            row.update(verdict="not run", note=row.pop("reason"))
        return pd.DataFrame([*run, *skipped], columns=None if run or skipped else ["id", "verdict"])


@dataclass(frozen=True)
class Study:
    """A study's `module`, and the parameters that it has `declared`."""

    name: str
    module: ModuleType
    declared: list[Parameter]

    @classmethod
    def named(cls, name: str) -> Study:
        """One of `STUDIES`, or the study in a file."""
        if is_script(name):
            module = load_script(Path(name).expanduser())
        else:
            module = import_module(f"ppa_validation.studies.{name}")
        return cls(name, module, declared_in(getattr(module, "Parameters", None), name))

    def changes(self, wanted: Mapping[str, Any], full: bool) -> dict[str, Any]:
        """The `wanted` values that apply to this study and differ from the published ones."""
        others, changed = settable(self.name, self.declared, full), {}
        for each in (each for each in self.declared if each.name in wanted):
            if (value := checked(each, wanted[each.name], self.name, others)) != each.published(
                full
            ):
                changed[each.name] = value
        self._arguments(changed, full)
        return changed

    def run(self, settings: Settings, changed: Mapping[str, Any]) -> Findings:
        """Run the study, and mark the claims and figures that `changed` parameters affect."""
        arguments, is_own = self._arguments(changed, settings.full), is_script(self.name)
        try:
            with threadpool_limits(1, "blas"):  # the last digits of a matrix product depend on it
                found: Findings = self.module.run(settings, *arguments)
        except Exception as error:
            if isinstance(error, MemoryError) or not (is_own or changed):
                raise
            cause = cause_of(error, Path(str(self.module.__file__)) if is_own else None)
            where = (
                Note("with-parameters", changed=" ".join(assignments(changed))) if changed else ""
            )
            raise PpaError("study-stopped", study=self.name, where=where, cause=cause) from error
        if is_own:
            check_findings(found, self.name)
        names = {each.name for each in self.declared}
        for claim in found.claims:
            for name in sorted(set(claim.free or ()) - names):
                raise PpaError("claim-names-no-parameter", id=claim.id, name=name, study=self.name)
        if not changed:
            return found
        claims = [claim.after_changing(changed) for claim in found.claims]
        return Findings(
            claims, [_stamped(p, changed) for p in found.plates], found.not_run, changed
        )

    def _arguments(self, changed: Mapping[str, Any], full: bool) -> list[Any]:
        """Its `Parameters`, if it has any. They may refuse values that do not go together."""
        if not hasattr(self.module, "Parameters"):
            return []
        published = {each.name: each.published(full) for each in self.declared}
        try:
            return [self.module.Parameters(**{**published, **changed})]
        except ValueError as error:
            others = settable(self.name, self.declared, full)
            raise PpaError("parameters-disagree", cause=str(error), others=others) from None


def _stamp(changed: Mapping[str, Any]) -> str:
    return f"Not the published parameters: {' '.join(assignments(changed))}."


def _stamped(plate: Plate, changed: Mapping[str, Any]) -> Plate:
    """The `plate` with a title that names the changes, since a caption can get lost."""
    figure, stamp = plate.figure, _stamp(changed)
    lines = textwrap.wrap(stamp, int(_LETTERS_PER_INCH * figure.get_figwidth()))
    title = "\n".join([*map(literal, lines), figure.get_suptitle()]).strip()
    figure.suptitle(title, color=COLORS[1], fontsize="medium")
    return replace(plate, caption=f"{stamp} {plate.caption}", changed=changed)


def planned(
    names: Sequence[str | PathLike[str]], wanted: Mapping[str, Any] | None, full: bool
) -> list[tuple[Study, dict[str, Any]]]:
    """Each study with the parameters to change in it. Errors are raised before any work."""
    if wanted is not None and not isinstance(wanted, Mapping):
        raise PpaError("set-not-a-mapping")
    if wanted and not names:
        raise PpaError("set-without-study")
    studies = [Study.named(name) for name in select_studies(names)]
    for name in wanted or ():
        if not any(name == each.name for study in studies for each in study.declared):
            others = [settable(study.name, study.declared, full) for study in studies]
            raise PpaError("unknown-parameter", name=name, others=others)
    return [(study, study.changes(wanted or {}, full)) for study in studies]


def study_parameters(*studies: str | PathLike[str], full: bool = False) -> pd.DataFrame:
    """List the parameters of studies, which `validate(set=...)` can change.

    Parameters
    ----------
    studies
        Names of studies, papers or figures, or files of your own, as in `validate`.
    full
        Whether to list the values of a full run, which often has more simulations.

    Returns
    -------
    A table with a row for each parameter. The columns are the `study`, the `name`, the
    `published` value as text, the values that are `allowed`, and the `meaning`.

    Examples
    --------
    >>> list(ppa.study_parameters("shivanandan.powerlaw").name)
    ['exponent', 'amplitude']
    """
    import pandas as pd

    check_switches(full=full)
    rows = [
        (name, each.name, written(each.published(full), ","), each.allowed, each.rules.meaning)
        for name in select_studies(studies)
        for each in Study.named(name).declared
    ]
    return pd.DataFrame(rows, columns=["study", "name", "published", "allowed", "meaning"])


def data_folder(data: str | PathLike[str] | None) -> Path | None:
    """`data`, if it is a folder."""
    if data is not None and not Path(data).is_dir():
        raise PpaError("data-not-a-folder", data=str(data))
    return None if data is None else Path(data)


def validate(
    *studies: str | PathLike[str],
    set: Mapping[str, Any] | None = None,
    full: bool = False,
    data: str | PathLike[str] | None = None,
    rng: Seed = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Validation:
    """Run studies: check their published claims, and draw their figures.

    This writes no files. The command `ppa validate` also saves the figures and a report.

    Parameters
    ----------
    studies
        Names from `STUDIES`. With no names, all studies run. The name of a paper, such as
        "shivanandan", selects all its studies. The name of a figure, such as "shivanandan-fig2",
        selects the study that draws it. A file name, such as "my_study.py", runs your own study.
    set
        New values for parameters, by name. `study_parameters` lists the names. Each value goes to
        every study with that parameter. Claims that depend on the published value are not judged.
    full
        Whether to use the papers' numbers of simulations, which takes much longer.
    data
        A folder with the publications' data files. Without it, the claims that need these files
        are listed in `not_run`.
    rng
        The seed. Each study gets its own generator, so its results do not depend on which other
        studies run.
    executor
        A pool of workers for the simulations. It does not change the results.
    progress
        A function that is called after each study, with the number finished and the total.

    Returns
    -------
    A `Validation`, with the `claims` and their verdicts, and the figures as `plates`.

    Examples
    --------
    >>> ppa.validate("shivanandan.powerlaw", set={"exponent": [1.2, 1.8]}).passed
    True
    """
    check_switches(full=full)
    plan, entropy = planned(studies, set, full), int(as_generator(rng).integers(2**63))
    findings, folder = {}, data_folder(data)
    for study, changed in plan:
        stream = np.random.default_rng([entropy, zlib.crc32(os.fsencode(Path(study.name).name))])
        findings[study.name] = study.run(Settings(full, stream, executor, folder), changed)
        if progress is not None:
            progress(len(findings), len(plan))
    result = Validation(findings)
    check_distinct((claim.id for claim in result.claims), "claims")
    check_distinct((plate.name.lower() for plate in result.plates), "figures")
    return result


def assert_claims(*studies: str | PathLike[str], **options: Any) -> Validation:
    """Run studies in a test, and raise AssertionError if a claim fails or if none is judged.

    The error names each claim that failed, with its value and its criterion.

    Parameters
    ----------
    studies
        Names of studies, papers or figures, or files of your own, as in `validate`.
    options
        The other arguments of `validate`: `set`, `full`, `data`, `rng`, `executor` and `progress`.

    Returns
    -------
    The `Validation`, if no claim failed.

    Examples
    --------
    >>> def test_my_paper():
    ...     ppa.assert_claims("my_study.py")
    """
    __tracebackhide__ = True  # pytest then shows the caller's line
    result = validate(*studies, **options)
    lines = [
        f"{claim.id} is {claim.computed:.7g}, and should be {claim.criterion}: {claim.statement}"
        for claim in result.claims
        if claim.verdict == Verdict.FAILED
    ]
    if len(result.claims) == len(result.not_judged):
        lines.append(Note("no-claim-judged"))
    if lines:
        raise AssertionError("\n".join([f"{result.summary}.", *lines]))
    return result
