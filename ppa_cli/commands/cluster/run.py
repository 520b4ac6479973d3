"""Clustering each channel and saving the results."""

from concurrent.futures import ThreadPoolExecutor

from ppa_cli.cautions import collected_warnings
from ppa_cli.commands.cluster import findings
from ppa_cli.commands.cluster.request import Request
from ppa_cli.inputs.patterns import Observed
from ppa_cli.inputs.tables import input_files
from ppa_cli.progress import progress_bar
from ppa_cli.report import command_line, embedded, png, saved_options, write_page, write_table
from ppa_core import Pattern
from ppa_core.checks import check_choice
from ppa_core.io.output.files import prepare_folder, remove_earlier, write_result
from ppa_core.parallel import thread_count
from ppa_core.types import Floats, Ints
from ppa_estimators import VoronoiClusters, voronoi_clusters, voronoi_colocalization
from ppa_estimators.voronoi.clusters import DEFAULT_FACTOR

_OPTIONAL_FILES = (
    *(f"{prefix}{name}" for prefix in ("", "other_") for name in ("subclusters.csv", "cells.vtp")),
    *(f"other_{name}.csv" for name in ("points", "clusters", "cell_sizes")),
)


def run(request: Request) -> None:
    if request.cells is not None:
        check_choice(request.cells, "value of --cells", ("all", "clustered"))
    out, factor = request.out, DEFAULT_FACTOR if request.factor is None else request.factor
    with collected_warnings() as cautions:
        observed = Observed(request)
        print("\n".join(observed.notes), flush=True)
        prepare_folder(out)
        paired = observed.other is not None
        channels = [_cluster(pattern, request, paired) for pattern in observed.patterns]
        pair = None
        if paired:
            pair = voronoi_colocalization(*(c.tessellation for c in channels), factor=factor)

    remove_earlier(out, "cluster", _OPTIONAL_FILES)
    answers, written = [findings.sentences(found) for found in channels], []
    for k, found in enumerate(channels):
        partner = None if pair is None else pair.densities[k][:, 1]
        written += _save(found, observed.rows[k], partner, request, "other_" * k)
        answers[k][0] = ("First channel: ", "Other channel: ")[k] * paired + answers[k][0]
    together = [] if pair is None else findings.pair_sentences(pair)

    options = saved_options(request, "file")
    write_page(
        out / "report.html",
        "cluster.html",
        request=request,
        factor=factor,
        notes=observed.notes,
        cautions=cautions,
        channels=[
            {
                "found": found,
                "answer": answer,
                "map": embedded(png(findings.map_figure(found))),
                "sizes": embedded(png(findings.size_figure(found))),
            }
            for found, answer in zip(channels, answers, strict=True)
        ],
        together=together,
        pair_image=None if pair is None else embedded(png(findings.pair_figure(pair))),
        command=command_line(["cluster", str(request.file)], options),
    )
    write_result(
        out,
        "cluster",
        parameters=options,
        seed=request.seed,
        inputs=input_files(request, request.file, request.other, request.window),
        notes=observed.notes,
        warnings=cautions,
        **findings.record(channels[0]),
        other=findings.record(channels[1]) if paired else None,
        spearman=None if pair is None else pair.spearman,
        manders=None if pair is None else pair.manders,
    )
    lines = [*(line for answer in answers for line in answer), *together, *cautions]
    print(
        "", *lines, "", f"Wrote {', '.join(written)}, result.json, report.html to {out}", sep="\n"
    )


def _cluster(pattern: Pattern, request: Request, paired: bool) -> VoronoiClusters:
    with ThreadPoolExecutor(thread_count()) as pool, progress_bar("Tessellating") as progress:
        return voronoi_clusters(
            pattern,
            request.method,
            min_count=request.min_count,
            rim=request.rim,
            factor=None if paired and request.method != "tesseler" else request.factor,
            cut_distance=request.cut_distance,
            inner_factor=request.inner_factor,
            null=request.null,
            alpha=request.alpha,
            n_sim=request.n_sim,
            rng=request.seed,
            executor=pool,
            progress=progress,
        )


def _save(
    found: VoronoiClusters, rows: Ints, partner: Floats | None, request: Request, prefix: str
) -> list[str]:
    """Write one channel's files, and return their names."""
    points = found.to_frame()
    points.insert(0, "row", rows)
    if partner is not None:
        points["relative_density"] = found.density / found.tessellation.pattern.intensity
        points["partner_density"] = partner
    tables = {"points": points, "clusters": found.table, "subclusters": found.subtable}
    written = []
    for name, table in {**tables, "cell_sizes": found.sizes.to_frame()}.items():
        if table is not None:
            written.append(f"{prefix}{name}.csv")
            write_table(request.out / written[-1], table)
    if request.cells is not None:
        written.append(f"{prefix}cells.vtp")
        where = found.labels >= 0 if request.cells == "clustered" else None
        found.tessellation.to_vtp(request.out / written[-1], {"cluster": found.labels}, where=where)
    return written
