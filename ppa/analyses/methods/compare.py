"""`ppa compare`: several methods on the same simulated patterns."""

import inspect
import io
import re
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ppa.analyses.methods.choices import (
    built_in,
    estimator_of,
    radii_wanted,
    swept,
    truth_name,
    truth_of,
)
from ppa.inputs.simulated.functions import imported, source_files, workers_for
from ppa.inputs.simulated.models import arguments_of
from ppa.inputs.simulated.processes import (
    PARAMETERS,
    build_process,
    build_window,
    fixed_radii,
    named_sources,
)
from ppa.options.commands.methods.compare import CompareOptions
from ppa.options.kinds import File
from ppa.report.command_line import INCIDENTAL
from ppa.result import CompareResult
from ppa.run import Run, Tell
from ppa.sections import Findings, Section, holding
from ppa.store.record import heading
from ppa_core import Note, PpaError, Window
from ppa_core.checks import as_count, check_choice
from ppa_core.errors import collected_warnings
from ppa_core.io.provenance import paths_of
from ppa_core.notes import option
from ppa_sim import CSR, Process
from ppa_validation import Comparison, compare_estimators, compare_segmentations, compare_tests
from ppa_validation.lab.compare.kinds import KINDS
from ppa_validation.lab.engine.resume import JOURNALS
from ppa_validation.lab.named import SEGMENTATIONS, TESTS

_FILES = "comparison.csv", "differences.csv", "replicates.csv", "comparison.tex"
#: Holds the replicates until the run has ended.
_UNFINISHED = ".ppa-unfinished"
_RADII = "r_max", "n_radii"
_OPTIONS = {
    "estimators": ("truth", "assume", "width", *_RADII),
    "segmentations": ("min_count",),
    "tests": ("level", "alpha", *_RADII),
}
_BOUND = re.compile(r"\s*(\w+)\s*([<>])=\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*")


def compare(options: CompareOptions, tell: Tell) -> CompareResult:
    _check_options(options)
    texts, grid, bounds = _labelled(options.method), swept(options.sweep, options), _bounds(options)
    files = [Path(str(each)) for each in grid.get("window", filter(None, [options.window]))]
    window, narrowest = _windows(options, grid)
    methods = {
        label: _method(text, options, narrowest, "model" in grid) for label, text in texts.items()
    }
    process = _process(options, grid, narrowest, lambda effect: effect)
    function, own = _function(options, grid, narrowest, next(iter(texts.values())))
    if options.n_rep is not None:
        own["n_rep"] = as_count(options.n_rep, option("n_rep"), 2)
    named = [*texts.values(), *_labelled(options.truth).values(), options.assume or ""]
    named += [*named_sources(options), *map(str, grid.get("model", ()))]
    parameters = options.plain(*INCIDENTAL, "resume")
    this = Run(
        "compare", options, files + source_files(*named), writes=_FILES, parameters=parameters
    )
    unfinished = None if this.folder is None else this.folder.path / _UNFINISHED
    with collected_warnings() as warnings, workers_for(options.workers) as pool:
        found = function(
            methods,
            process,
            window,
            grid=grid,
            rng=options.seed,
            executor=pool,
            progress=options.progress,
            resume=options.resume or unfinished,
            **own,
        )
    result = this.finish(CompareResult, [_section(found, warnings, bounds, options.max_failed)])
    if unfinished is not None:
        with suppress(OSError):
            for path in unfinished.glob(JOURNALS):
                path.unlink()
            unfinished.rmdir()
    return result


def save(found: Comparison, folder: File, *, overwrite: bool, figures: str | None) -> None:
    """Save a comparison that was made from Python, as the command does."""
    about = found.about
    parameters = {"kind": found.kind, "method": found.methods, "n_rep": about["n_rep"]}
    seed = "" if about["seed"] is None else f", rng={about['seed']}"
    repeat = f"ppa.compare_{found.kind}(..., n_rep={about['n_rep']}{seed})"
    warnings = [Note("estimator-failed", name=k, failures=x) for k, x in found.failures.items()]
    start = heading("compare", parameters, about["seed"], paths_of(found))
    findings = Findings(start, [_section(found, warnings)], repeat)
    guarded = [file.absolute for file in found.read_from]
    CompareResult(findings, guarded).save(folder, overwrite=overwrite, figures=figures)


def _section(
    found: Comparison,
    warnings: Sequence[Note],
    bounds: Sequence[tuple[str, dict[str, Any]]] = (),
    max_failed: int = 0,
) -> Section:
    checks = []
    for score, bound in bounds:
        try:
            with redirect_stdout(io.StringIO()) as output:
                found.require(found.methods[0], score, max_failed=max_failed, **bound)
            checks.append({"passed": True, "text": output.getvalue().strip()})
        except AssertionError as failure:
            checks.append({"passed": False, "text": str(failure)})
    passed = all(each["passed"] for each in checks) if checks else None
    record = {
        "kind": found.kind,
        "methods": found.methods,
        "failures": found.failures,
        "checks": checks,
        "passed": passed if found.all_answered else False,
    }
    tables = {
        "comparison": found.to_frame,
        "differences": found.differences,
        "replicates": found.replicates,
    }
    displays, files = {"comparison": found.as_data()}, {"comparison.tex": holding(found.to_latex())}
    return Section("compare", record, tables, displays, warnings=warnings, files=files)


def _check_options(options: CompareOptions) -> None:
    check_choice(options.kind, Note("kind-of-method"), KINDS)
    if not options.method:
        raise PpaError("no-method-given")
    as_count(options.max_failed, option("max_failed"))
    own = _OPTIONS[options.kind]
    for name in [x for names in _OPTIONS.values() for x in names if x not in own]:
        if (value := getattr(options, name)) is not None and value is not False:
            raise PpaError("kind-ignores-option", kind=options.kind, option=option(name))


def _labelled(texts: Sequence[str] | None) -> dict[str, str]:
    """Each text by its label: the part before "=", or else its function's name, or else itself."""
    pairs = [text.partition("=")[::2] if "=" in text else ("", text) for text in texts or ()]
    short = [label or text.rpartition(":")[2] for label, text in pairs]
    labels = [
        label or (name if short.count(name) == 1 else text)
        for name, (label, text) in zip(short, pairs, strict=True)
    ]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise PpaError("label-given-twice", label=twice[0])
    return {label: text for label, (_, text) in zip(labels, pairs, strict=True)}


def _method(
    text: str, options: CompareOptions, window: Window, sweeps_models: bool
) -> Callable[..., Any]:
    if options.kind == "estimators":
        # An estimator that lacks its shape gets that of each setting from the grid.
        shape = options.assume or (None if sweeps_models else options.model)
        return estimator_of(text, {"model": shape, "width": options.width}, options, window)
    if ":" in text:
        return imported(text)
    known = SEGMENTATIONS if options.kind == "segmentations" else TESTS
    check_choice(text.lower(), "method", known)
    return known[text.lower()]


def _windows(
    options: CompareOptions, grid: dict[str, Any]
) -> tuple[Window | dict[str, Window], Window]:
    """The window or a dict of swept windows, which leave the `grid`; and the narrowest window."""
    windows = {}
    for name in ("box", "window"):
        if name in grid and (options.box or options.window):
            raise PpaError("swept-twice", name=name)
        for text in map(str, grid.pop(name, ())):
            windows[text] = build_window(replace(options, **{name: text}))  # type: ignore[arg-type]
    if not windows:
        return (window := build_window(options)), window
    return windows, min(windows.values(), key=lambda each: fixed_radii(each, None, 1)[0])


def _process(
    options: CompareOptions,
    grid: dict[str, Any],
    window: Window,
    then: Callable[[Process], Process],
) -> Any:
    """The process, or the function that builds it from those flags that are swept."""
    if "model" in grid and options.model != "csr":
        raise PpaError("swept-twice", name="model")

    def build(model: str = options.model, **values: Any) -> Process:
        return then(build_process(replace(options, model=str(model)), window, **values))

    own = arguments_of(options.model)
    if not (names := [name for name in grid if name in (*PARAMETERS, "model", *own)]):
        return build()
    keywords = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in names]
    build.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    return build


def _function(
    options: CompareOptions, grid: dict[str, Any], window: Window, first: str
) -> tuple[Callable[..., Comparison], dict[str, Any]]:
    """The function for this kind of method, and the arguments that it alone has."""
    if options.kind == "segmentations":
        least = 1 if options.min_count is None else options.min_count
        return compare_segmentations, {"min_count": as_count(least, option("min_count"), 1)}
    own: dict[str, Any] = {}
    if options.kind == "tests":
        own["alpha"], wanted = 0.05 if options.alpha is None else options.alpha, 100
        own["null"] = _process(options, grid, window, _uniform_like) if options.level else None
    else:
        if not options.truth:
            _check_same_truth(options)
        given = _labelled(options.truth).items() or [("", None)]
        names = {label: truth_name(text, first) for label, text in given}
        truths = {label: truth_of(name) for label, name in names.items()}
        is_named = len(truths) > 1 or any("=" in text for text in options.truth or ())
        own["truth"] = truths if is_named else next(iter(truths.values()))
        own["width"], wanted = options.width, radii_wanted(list(names.values()))
    if "r" not in grid:
        count = wanted if options.n_radii is None else options.n_radii
        own["r"] = fixed_radii(window, options.r_max, count)
    return compare_tests if options.kind == "tests" else compare_estimators, own


def _check_same_truth(options: CompareOptions) -> None:
    texts = _labelled(options.method).values()
    if len(truths := {named.truth for text in texts if (named := built_in(text))}) > 1:
        raise PpaError("truths-differ", truths=", ".join(sorted(truths)))


def _uniform_like(effect: Any) -> Process:
    if isinstance(getattr(effect, "n", None), int):
        return CSR(effect.n)
    if getattr(effect, "intensity", None) is None:
        raise PpaError("process-without-intensity", process=str(effect))
    return CSR(intensity=effect.intensity)


def _bounds(options: CompareOptions) -> list[tuple[str, dict[str, Any]]]:
    bounds, scores = [], list(KINDS[options.kind].LABELS)
    for text in options.require or ():
        if not (parts := _BOUND.fullmatch(text)):
            raise PpaError("unreadable-bound", text=text)
        score, sign, number = parts.groups()
        check_choice(
            score, "score", [*scores, "level", "power"] if "rejected" in scores else scores
        )
        bounds.append((score, {"at_most" if sign == "<" else "at_least": float(number)}))
    return bounds
