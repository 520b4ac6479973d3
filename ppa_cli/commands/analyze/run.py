"""Running the analysis and saving it."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path

from ppa_cli.cautions import collected_warnings
from ppa_cli.commands.analyze.findings import Analysis
from ppa_cli.commands.analyze.inputs import Inputs
from ppa_cli.commands.analyze.request import Request
from ppa_cli.progress import progress_bar
from ppa_cli.report import command_line, embedded, png, write_page, write_table
from ppa_core.io.output import prepare_folder, write_result
from ppa_core.parallel import thread_count
from ppa_estimators import (
    default_radii,
    envelope,
    fit_cluster_model,
    fit_exponential_pcf,
    local_values,
    pair_correlation,
    ripley_h,
    ripley_k,
    ripley_l,
)
from ppa_estimators.fitting.fit import Fit
from ppa_estimators.pairs.ripley import PairOptions

_FITTED_MODELS = ("gaussian", "disk", "cauchy", "vargamma")


def run(request: Request) -> None:
    out, written = request.out, ["curves.csv", "result.json", "report.html"]
    with collected_warnings() as cautions:
        inputs = Inputs(request)
        print("\n".join(inputs.notes), flush=True)
        prepare_folder(out)
        local = None
        if request.per_particle is not None:
            radius, metric = request.per_particle, request.metric
            local = local_values(inputs.patterns[0], radius, other=inputs.other, metric=metric)
        analysis = _analyse(inputs, request)
    answer = [*analysis.sentences(), *cautions]

    options = {name: str(v) if isinstance(v, Path) else v for name, v in asdict(request).items()}
    file, _ = options.pop("file"), options.pop("out")
    write_table(out / "curves.csv", analysis.to_frame())
    if local is not None:
        write_table(out / "particles.csv", local.to_frame())
        local.to_vtp(out / "particles.vtp")
        written += ["particles.csv", "particles.vtp"]
    write_page(
        out / "report.html",
        "analyze.html",
        name=request.file.name,
        answer=answer,
        inputs=inputs,
        analysis=analysis,
        image=embedded(png(analysis.figure())),
        command=command_line(["analyze", file], options),
    )
    files = (request.file, request.other, request.window, request.particle_shape)
    write_result(
        out,
        "analyze",
        parameters=options,
        seed=request.seed,
        inputs=[path for path in files if path is not None],
        notes=inputs.notes,
        warnings=cautions,
        **analysis.to_dict(),
    )
    print("", *answer, "", f"Wrote {', '.join(written)} to {out}", sep="\n")


def _analyse(inputs: Inputs, request: Request) -> Analysis:
    pattern, other = inputs.patterns[0], inputs.other
    metric, membrane = request.metric, request.membrane
    r = default_radii(
        pattern, count=request.n_radii, r_max=request.r_max, other=other, metric=metric
    )
    correction = request.correction or ("volume" if membrane else None)
    with ThreadPoolExecutor(thread_count()) as pool, progress_bar("Simulating") as progress:
        test = envelope(
            pattern,
            partial(ripley_h, correction=correction, metric=metric, membrane=membrane),
            r,
            other=other,
            null=inputs.nulls[0] if other is None else (inputs.nulls[0], inputs.nulls[1]),
            n_sim=request.n_sim,
            alpha=request.alpha,
            rng=request.seed,
            executor=pool,
            progress=progress,
        )
    options: PairOptions = {"other": other, "correction": correction, "metric": metric}
    k, l_curve = (
        summary(pattern, r, membrane=membrane, **options) for summary in (ripley_k, ripley_l)
    )
    g = pair_correlation(pattern, r, **options)

    fits: list[Fit] = []
    # The models are of one pattern, with round clusters in open space.
    if (
        test.above
        and test.tested.sum() >= 3
        and other is None
        and metric == "euclidean"
        and not membrane
    ):
        used = correction or "ohser"
        fits += [fit_cluster_model(pattern, name, r, correction=used) for name in _FITTED_MODELS]
        fits.append(fit_exponential_pcf(pattern, r, correction=used))
    return Analysis(pattern, other, test, k, l_curve, g, fits)
