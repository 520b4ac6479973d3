"""`ppa validate`: run the studies of the published claims, each in one process."""

from concurrent.futures import as_completed
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ppa.options.commands.methods.validate import ValidateOptions
from ppa.report.answer import Answer, Table
from ppa.report.command_line import command_line
from ppa.report.pages import for_print, png
from ppa.result import Result
from ppa.run import Run, Tell
from ppa.sections import Record, Section, Writer, holding, plain
from ppa_core import Note, PpaError
from ppa_core.checks import as_generator
from ppa_core.io.output.progress import progress_bar
from ppa_core.parallel import process_pool, worker_count
from ppa_core.types import Progress
from ppa_validation import STUDIES, Validation, study_parameters, validate as validate_studies
from ppa_validation.catalog import figure_names, is_script, select_studies
from ppa_validation.parameters import settable
from ppa_validation.runner import Study, data_folder, planned
from ppa_validation.scripts import check_distinct
from ppa_validation.study import Findings, Plate

#: A panel with more points or pixels, as of a sample, has them in a file of their own.
_MOST_DOTS = 1000


class _Done(NamedTuple):
    """One study. Its figures are kept as `files`, because a Figure cannot always be pickled."""

    found: Findings
    plates: list[Record]
    files: dict[str, bytes]
    tables: dict[str, pd.DataFrame]


def validate(options: ValidateOptions, tell: Tell) -> Result | Answer:
    names, full, data, seed = options.studies or [], options.full, options.data, options.seed
    if options.list_only:
        return _parameters_listed(names, full) if names else _studies_listed()
    plan = planned(names, _wanted(options), full)
    changes = {study.name: changed for study, changed in plan}
    studies = list(changes)
    data_folder(data)
    as_generator(seed)
    endings = {"png", options.figures or "png", "csv", "large.csv"}
    this = Run(
        "validate",
        options,
        [Path(name).expanduser() for name in studies if is_script(name)],
        writes=["claims.csv", *(f"{n}.{end}" for n in figure_names(studies) for end in endings)],
        parameters={
            "studies": studies,
            "full": full,
            "data": data and str(data),
            "set": options.set,
        },
        repeat=command_line(
            ["validate", *names], {"set": options.set, "full": full, "data": data, "seed": seed}
        ),
    )
    with progress_bar("Checking claims", options.progress) as progress:
        done = _run_studies(changes, options, progress)
    return this.finish(Result, [_section({name: done[name] for name in studies})])


def _studies_listed() -> Answer:
    rows = [[name, str(Study.named(name).module.__doc__).splitlines()[0]] for name in STUDIES]
    more = "ppa validate STUDY --list gives the parameters that --set can change."
    return Answer(f"There are {len(rows)} studies.", tables=[Table(rows, more=more)])


def _parameters_listed(names: list[str], full: bool) -> Answer:
    items: list[Table | str] = []
    for study in select_studies(names):
        rows = [
            [
                f"{row['name']}={row['published']}",
                f"{row['meaning'] or 'It takes'}: {row['allowed']}",
            ]
            for row in study_parameters(study, full=full).to_dict("records")
        ]
        items.append(
            Table(rows, title=study) if rows else plain(Note("no-parameters", study=study))
        )
    return Answer.of("--set can change these parameters, shown with their published values.", items)


def _wanted(options: ValidateOptions) -> dict[str, str]:
    wanted = {}
    for text in options.set or ():
        name, equals, value = map(str.strip, text.partition("="))
        if not equals:
            studies = map(Study.named, select_studies(options.studies) if options.studies else ())
            others = [settable(study.name, study.declared, options.full) for study in studies]
            raise PpaError("set-without-value", text=text, others=others)
        if name in wanted:
            raise PpaError("parameter-set-twice", name=name)
        wanted[name] = value
    return wanted


def _run_studies(
    changes: dict[str, dict[str, Any]], options: ValidateOptions, progress: Progress
) -> dict[str, _Done]:
    workers, done = min(worker_count(options.workers), len(changes)), {}
    progress(0, len(changes))
    if workers == 1:
        for name, changed in changes.items():
            done[name] = _run_study(name, changed, options)
            progress(len(done), len(changes))
        return done
    with process_pool(workers) as pool:
        # The first studies are short ones, so they go last and fill the gaps.
        names = {pool.submit(_run_study, n, changes[n], options): n for n in reversed(changes)}
        for future in as_completed(names):
            done[names[future]] = future.result()
            progress(len(done), len(changes))
    return done


def _run_study(name: str, changed: dict[str, Any], options: ValidateOptions) -> _Done:
    done = validate_studies(
        name, set=changed, full=options.full, data=options.data, rng=options.seed
    )
    found, plates, files, tables = done.findings[name], [], {}, dict[str, pd.DataFrame]()
    for plate in found.plates:
        files[f"{plate.name}.png"] = png(plate.figure)
        if options.figures is not None:
            files[f"{plate.name}.{options.figures}"] = for_print(plate.figure, options.figures)
        tables |= _tables(plate)
        inches = plate.figure.get_size_inches()
        plates.append({"name": plate.name, "caption": plate.caption, "inches": inches})
    not_run = [replace(each, reason=plain(each.reason)) for each in found.not_run]
    return _Done(replace(found, plates=[], not_run=not_run), plates, files, tables)


def _tables(plate: Plate) -> dict[str, pd.DataFrame]:
    """The numbers of a figure, by the stems of their files."""
    numbers = plate.to_frame()
    is_dot = numbers["kind"].isin(["points", "pixels"])
    is_long = is_dot & (is_dot.groupby(numbers["panel"]).transform("sum") > _MOST_DOTS)
    if not is_long.any():
        return {plate.name: numbers}
    return {plate.name: numbers[~is_long], f"{plate.name}.large": numbers[is_long]}


def _section(done: dict[str, _Done]) -> Section:
    result = Validation({name: each.found for name, each in done.items()})
    plates, claims, not_run, files = [], [], [], dict[str, Writer]()
    for study, each in done.items():
        plates += [plate | {"study": study} for plate in each.plates]
        claims += [claim.to_dict() | {"study": study} for claim in each.found.claims]
        not_run += [asdict(claim) | {"study": study} for claim in each.found.not_run]
        files |= {name: holding(content) for name, content in each.files.items()}
    check_distinct((claim["id"] for claim in claims), "claims")
    check_distinct((plate["name"].lower() for plate in plates), "figures")
    record = {
        "passed": result.passed,
        "changed": result.changed,
        "claims": claims,
        "not_run": not_run,
        "figures": [f"{plate['name']}.png" for plate in plates],
        "plates": plates,
    }
    tables = {"claims": result.to_frame()}
    tables |= {stem: table for each in done.values() for stem, table in each.tables.items()}
    return Section("claims", record, tables, {"tally": result.summary}, files=files)
