"""Drawing the pattern and saving it."""

import secrets

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ppa_cli.commands.simulate import image
from ppa_cli.commands.simulate.processes import (
    MODEL_OPTIONS,
    build_process,
    build_window,
    describe_window,
    given_parameters,
    window_options,
)
from ppa_cli.commands.simulate.request import Request
from ppa_cli.commands.simulate.wording import describe_process
from ppa_cli.report import command_line, embedded, png, write_page, write_table
from ppa_core import Pattern, Window
from ppa_core.checks import check_choice
from ppa_core.io.output.files import prepare_folder, write_result
from ppa_core.plotting import panels
from ppa_sim import Localized, Process


def run(request: Request) -> None:
    check_choice(request.model.lower(), "model", [*MODEL_OPTIONS, "image"])
    if request.model.lower() == "image":
        image.run(request)
        return
    model, parameters, out = request.model.lower(), given_parameters(request), request.out
    process, window = build_process(model, **parameters), build_window(request)
    seed = secrets.randbits(32) if request.seed is None else request.seed
    pattern, table = _draw(process, window, seed)
    kind = "localisations" if isinstance(process, Localized) else "points"
    summary = f"Simulated {pattern.n:,} {kind} of the {model} model, with seed {seed}."
    if pattern.n_dropped:
        summary += f" Localisations that fell outside the window: {pattern.n_dropped:,}."

    prepare_folder(out)
    if model == "pair":
        kinds = table.pop("cluster").to_numpy()
        parts = {"points.csv": kinds == 0, "other.csv": kinds == 1}
    else:
        parts = {"points.csv": np.ones(pattern.n, dtype=bool)}
    for name, rows in parts.items():
        write_table(out / name, table[rows])
    options = parameters | window_options(request)
    write_page(
        out / "report.html",
        "simulate.html",
        summary=summary,
        process=describe_process(process),
        window=describe_window(window),
        files=list(parts),
        image=embedded(png(_figure({name: pattern.subset(rows) for name, rows in parts.items()}))),
        command=command_line(["simulate", model], {**options, "seed": seed}),
    )
    write_result(
        out,
        "simulate",
        parameters={"model": model, **options},
        seed=seed,
        inputs=[request.window] if request.window else [],
        n=pattern.n,
        n_dropped=pattern.n_dropped,
        window=dict(zip(("lower", "upper"), window.bounds, strict=True)),
    )
    other = {"other": out / "other.csv"} if model == "pair" else {}
    analyze = command_line(["analyze", str(out / "points.csv")], other | window_options(request))
    print(f"{summary}\nWrote {', '.join(parts)}, result.json and report.html to {out}")
    print(f"To analyse it: {analyze}")


def _draw(process: Process, window: Window, seed: int) -> tuple[Pattern, pd.DataFrame]:
    """A pattern, and its table with the cluster and the molecule of each point, if it has any."""
    if not isinstance(process, Localized):
        pattern = process.sample(window, seed)
        return pattern, pattern.to_frame().rename(columns={"mark": "cluster"})
    pattern, molecules = process.sample_with_molecules(window, seed)
    table = pattern.to_frame().rename(columns={"mark": "molecule"})
    if molecules.marks is not None:
        table["cluster"] = molecules.marks[pattern.marks]
    return pattern, table


def _figure(patterns: dict[str, Pattern]) -> Figure:
    figure, (ax,) = panels()
    for pattern in patterns.values():
        pattern.plot(ax)
    if len(patterns) > 1:
        figure.legend(ax.lines[-2:], patterns, loc="outside upper center", ncols=2, frameon=False)
    return figure
