"""Running the analysis and saving it."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ppa_cli.cautions import collected_warnings
from ppa_cli.commands.analyze.findings import Analysis
from ppa_cli.commands.analyze.inputs import Inputs
from ppa_cli.commands.analyze.pair import PairAnalysis
from ppa_cli.commands.analyze.request import Request
from ppa_cli.commands.analyze.sizes import LEVEL, Sizes
from ppa_cli.inputs.tables import input_files
from ppa_cli.progress import progress_bar
from ppa_cli.report import command_line, embedded, png, saved_options, write_page, write_table
from ppa_core.io.output.files import prepare_folder, remove_earlier, write_result
from ppa_core.parallel import thread_count
from ppa_estimators import (
    colocalize,
    default_radii,
    fit_exponential_pcf,
    local_values,
    pair_correlation,
    ripley_k,
)
from ppa_estimators.fitting.cluster import fit_to_curve
from ppa_estimators.fitting.fit import Fit
from ppa_estimators.inference.randomness import randomness_tests
from ppa_estimators.pairs.ripley import PairOptions, k_to_l
from ppa_estimators.sizes.corrected import KERNEL_MODELS, tail_rank
from ppa_sim.models import resolve_model

_OPTIONAL_FILES = ("tests.csv", "particles.csv", "particles.vtp")


def run(request: Request) -> None:
    out = request.out
    tail_rank(request.n_boot, LEVEL)  # too few should fail before the work
    with collected_warnings() as cautions:
        inputs = Inputs(request)
        print("\n".join(inputs.notes), flush=True)
        prepare_folder(out)
        local = None
        if request.per_particle is not None:
            radius, metric = request.per_particle, request.metric
            local = local_values(inputs.patterns[0], radius, other=inputs.other, metric=metric)
        analysis = _analyse(inputs, request)
    answer, tables = analysis.sentences(), analysis.tables()
    written = [*tables, "result.json", "report.html"]

    options = saved_options(request, "file")
    remove_earlier(out, "analyze", _OPTIONAL_FILES)
    for name, table in tables.items():
        write_table(out / name, table)
    if local is not None:
        write_table(out / "particles.csv", local.to_frame())
        local.to_vtp(out / "particles.vtp")
        written += ["particles.csv", "particles.vtp"]
    write_page(
        out / "report.html",
        analysis.template,
        name=request.file.name,
        answer=answer,
        cautions=cautions,
        inputs=inputs,
        analysis=analysis,
        image=embedded(png(analysis.figure())),
        command=command_line(["analyze", str(request.file)], options),
    )
    files = (request.file, request.other, request.window, request.particle_shape, request.density)
    write_result(
        out,
        "analyze",
        parameters=options,
        seed=request.seed,
        inputs=input_files(request, *files),
        notes=inputs.notes,
        warnings=cautions,
        **analysis.to_dict(),
    )
    print("", *answer, *cautions, "", *analysis.details(), sep="\n")
    print(f"\nWrote {', '.join(written)} to {out}")


def _analyse(inputs: Inputs, request: Request) -> Analysis | PairAnalysis:
    pattern, other = inputs.patterns[0], inputs.other
    metric, membrane, correction = request.metric, request.membrane, request.edge_correction
    r = default_radii(
        pattern, count=request.n_radii, r_max=request.r_max, other=other, metric=metric
    )
    options: PairOptions = {"other": other, "correction": correction, "metric": metric}
    k = ripley_k(pattern, r, membrane=membrane, **options)
    l_curve = k_to_l(k)
    g = pair_correlation(pattern, r, **options)
    uneven = request.density is not None or request.null == "labelling"

    with ThreadPoolExecutor(thread_count()) as pool, progress_bar("Simulating") as progress:
        settings: dict[str, Any] = {
            "null": inputs.null,
            "correction": correction,
            "metric": metric,
            "membrane": membrane,
            "n_sim": request.n_sim,
            "alpha": request.alpha,
            "rng": request.seed,
            "executor": pool,
            "progress": progress,
        }
        if other is not None:
            result, chance = colocalize(pattern, other, r, **settings), inputs.null_description
            return PairAnalysis(
                pattern, result.cross, k, l_curve, g, other, result, chance, uneven=uneven
            )
        tests = randomness_tests(pattern, r, **settings)

    fits: list[Fit] = []
    sizes = None
    # The models are of round clusters, scattered evenly in open space.
    plain = metric == "euclidean" and not membrane and not uneven
    if tests.h.above and tests.h.tested.sum() >= 3 and plain:
        models = [resolve_model(name, pattern.dim) for name in KERNEL_MODELS]
        fits += [fit_to_curve(k, pattern.intensity, model) for model in models]
        fits.append(fit_exponential_pcf(pattern, r, correction=correction or "ohser"))
        sizes = Sizes.measure(pattern, tests.h.observed, request.n_boot, request.seed)
    return Analysis(pattern, tests.h, k, l_curve, g, tests.nearest, fits, sizes, uneven=uneven)
