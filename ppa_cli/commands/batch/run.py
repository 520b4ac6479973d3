"""Running a study and saving it."""

import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd
import typer

from ppa_cli.commands.batch import telling
from ppa_cli.commands.batch.findings import COMPARED, Findings
from ppa_cli.commands.batch.request import Request
from ppa_cli.commands.batch.study import Study
from ppa_cli.commands.batch.workers import open_workers
from ppa_cli.inputs.tables import input_files
from ppa_cli.nulls import check_packing
from ppa_cli.progress import progress_bar
from ppa_cli.report import command_line, embedded, png, saved_options, write_page, write_table
from ppa_cli.wording import counted, ranges_as_text
from ppa_core import PpaError
from ppa_core.checks import as_count, as_generator, check_choice
from ppa_core.io.names import printable
from ppa_core.io.output.files import prepare_folder, write_result
from ppa_core.parallel import thread_count
from ppa_estimators import CORRECTIONS
from ppa_estimators.geodesic.survey import METRICS
from ppa_estimators.inference.simulation import check_level

_IMAGES_PER_PIECE = 8
_TABLES = tuple(
    f"{name}.csv"
    for name in ("images", "image_curves", "groups", "group_curves", "comparisons", "skipped")
)
_COMPARISON_COLUMNS = ["first", "second", "function", "p_value", "p_holm", "verdict"]


def run(request: Request) -> None:
    _check(request)
    with progress_bar("Reading") as progress:
        study = Study(request, progress)
    prepare_folder(study.folder)
    saved = len(study.good) - len(study.pending)
    print(*study.notes, f"{len(study.pending):,} to compute, {saved:,} saved earlier.", sep="\n")
    if study.outdated:
        print(
            f"Replacing {counted(study.outdated, 'saved result')} of other inputs, other options "
            "or another version, or damaged."
        )
    sys.stdout.flush()
    if study.pending:
        count = thread_count() if request.workers is None else request.workers
        with open_workers(count, request.scheduler) as workers:
            if workers.count() == 0:
                print("Waiting for workers to join the scheduler.", flush=True)
            with progress_bar("Analysing images") as progress:
                study.compute(workers, progress)
    study.check_any_left()

    findings = Findings(study)
    answer, cautions = telling.sentences(findings), telling.cautions(findings)
    _save(findings, answer, cautions)
    print("", *answer, *[""] * bool(cautions), *cautions, sep="\n")
    if study.left_out:
        print(f"--min-points or --where left out {counted(len(study.left_out), 'image')}.")
    for record in _absent(study):
        if record["status"] == "skipped":
            print(printable(f"Skipped {record['image']}: {record['reason']}"))
    print(f"\nWrote report.html, result.json and {len(_TABLES)} tables to {request.out}")
    if study.skipped:
        raise typer.Exit(1)


def _check(request: Request) -> None:
    """Refuse now what would otherwise fail in every image."""
    check_level(request.n_sim, request.alpha)
    check_level(request.n_perm, request.alpha, "permutations")
    check_choice(request.metric, "metric", METRICS)
    check_choice(request.correction or "ohser", "correction", CORRECTIONS)
    check_packing(request)
    as_generator(request.seed)
    if request.file.name in _TABLES and request.file.parent.resolve() == request.out.resolve():
        raise PpaError(f"The results would replace {request.file}. Choose another --out.")
    if request.hull and (request.window is not None or request.box is not None):
        raise PpaError("--hull, --box and --window each set the region. Give one of them.")
    if request.workers is not None:
        as_count(request.workers, "--workers", minimum=1)
        if request.scheduler is not None:
            raise PpaError("--workers is for local processes. Leave it out, or --scheduler.")


def _absent(study: Study) -> list[dict[str, str]]:
    """The images that are not in the results, in the order given."""
    return [
        {"image": entry.name, "group": entry.group, "status": status, "reason": reasons[entry.name]}
        for entry in study.entries
        for status, reasons in (("skipped", study.skipped), ("left out", study.left_out))
        if entry.name in reasons
    ]


def _save(findings: Findings, answer: list[str], cautions: list[str]) -> None:
    study, request = findings.study, findings.study.request
    out, groups, absent = request.out, findings.group_records(), _absent(study)
    columns = [*_COMPARISON_COLUMNS, "higher_at", "lower_at"]
    tables = {
        "images.csv": pd.DataFrame(findings.images),
        "groups.csv": ranges_as_text(pd.DataFrame(groups), "above_envelope", "below_envelope"),
        "group_curves.csv": findings.group_curves(),
        "comparisons.csv": ranges_as_text(
            pd.DataFrame(findings.comparisons, columns=columns), "higher_at", "lower_at"
        ),
        "skipped.csv": pd.DataFrame(absent, columns=["image", "group", "status", "reason"]),
    }
    for name, table in tables.items():
        write_table(out / name, table)
    _write_image_curves(out / "image_curves.csv", study)

    options = saved_options(request, "file", "workers", "scheduler")
    write_page(
        out / "report.html",
        "batch.html",
        findings=findings,
        study=study,
        answer=answer,
        cautions=cautions,
        groups=groups,
        absent=absent,
        difference=telling.difference,
        image=embedded(png(telling.figure(findings))),
        command=command_line(["batch", str(request.file)], options),
    )
    files = [request.file, request.particle_shape]
    files += [path for entry in study.good for path in (entry.request.file, entry.request.window)]
    write_result(
        out,
        "batch",
        parameters=options,
        seed=request.seed,
        inputs=input_files(request, *files),
        notes=study.notes,
        warnings=cautions,
        dim=findings.first.dim,
        unit=findings.first.unit,
        correction=findings.first.correction,
        r_max=study.plan.r[-1],
        width=study.plan.width,
        compared=COMPARED,
        comparisons=findings.comparisons,
        groups=groups,
        images=[{**each, "notes": findings.notes[each["image"]]} for each in findings.images],
        skipped=absent,
    )


def _write_image_curves(path: Path, study: Study) -> None:
    """The table grows with the study, so it is put together on disk, from pieces."""
    entries = study.good
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as folder:
        piece, whole = Path(folder, "piece"), Path(folder, "whole")
        with whole.open("wb") as target:
            for start in range(0, len(entries), _IMAGES_PER_PIECE):
                frames = {
                    (entry.name, entry.group): study.checkpoint(entry).summary.to_frame()
                    for entry in entries[start : start + _IMAGES_PER_PIECE]
                }
                table = pd.concat(frames, names=["image", "group"]).reset_index(level=[0, 1])
                write_table(piece, table)
                with piece.open("rb") as source:
                    if start:
                        source.readline()
                    shutil.copyfileobj(source, target)
        whole.replace(path)
