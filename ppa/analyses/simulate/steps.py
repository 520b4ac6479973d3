"""Drawing one pattern or image."""

import secrets
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ppa.analyses.simulate.findings import SimulatedImage, SimulatedPoints
from ppa.analyses.simulate.scene import Scene
from ppa.inputs.processes import (
    MODEL_OPTIONS,
    PAIRED_MODELS,
    build_process,
    build_window,
    describe_window,
    given_parameters,
    window_options,
)
from ppa.options.commands.simulate import SimulateOptions
from ppa.report.command_line import command_line
from ppa.report.processes import describe_process
from ppa.result import Result
from ppa.run import Run, Tell
from ppa_core import Pattern, Window
from ppa_core.checks import as_generator, check_choice
from ppa_sim import Blinking, Localized, Process


def run(options: SimulateOptions, tell: Tell) -> Result:
    model = options.model.lower()
    check_choice(model, "model", [*MODEL_OPTIONS, "image"])
    seed = secrets.randbits(32) if options.seed is None else options.seed
    as_generator(seed)
    return _image(options, seed) if model == "image" else _points(options, model, seed)


def _start(options: SimulateOptions, model: str, parameters: dict[str, Any], seed: int) -> Run:
    return Run(
        "simulate",
        options,
        [options.window] if options.window else [],
        seed=seed,
        parameters={"model": model, **parameters},
        repeat=command_line(["simulate", model], {**parameters, "seed": seed}),
    )


def _image(options: SimulateOptions, seed: int) -> Result:
    scene, out = Scene.of(options), Path(options.out or "")
    this = _start(options, "image", asdict(scene), seed)
    flags = {"mask": out / "labels.tif", **scene.measure_options()}
    next_step = command_line(["measure", str(out / "image.tif")], flags)
    return this.finish(Result, SimulatedImage(scene, seed, *scene.draw(seed), next_step))


def _points(options: SimulateOptions, model: str, seed: int) -> Result:
    parameters, out = given_parameters(options), Path(options.out or "")
    process, window = build_process(model, **parameters), build_window(options)
    this = _start(options, model, parameters | window_options(options), seed)
    pattern, table = _draw(process, window, seed)
    kind = "localisations" if isinstance(process, Localized) else "points"
    headline = f"Simulated {pattern.n:,} {kind} of the {model} model, with seed {seed}."
    if pattern.n_dropped:
        headline += f" Localisations that fell outside the window: {pattern.n_dropped:,}."

    parts, flags = {"points": np.ones(pattern.n, dtype=bool)}, window_options(options)
    if model in PAIRED_MODELS:
        kinds = table.pop("cluster").to_numpy()
        parts, flags = (
            {"points": kinds == 0, "other": kinds == 1},
            {"other": out / "other.csv"} | flags,
        )
    words = describe_process(process), describe_window(window)
    next_step = command_line(["analyze", str(out / "points.csv")], flags)
    return this.finish(Result, SimulatedPoints(pattern, table, parts, headline, *words, next_step))


def _draw(process: Process, window: Window, seed: int) -> tuple[Pattern, pd.DataFrame]:
    """A pattern, and its table with the cluster and the molecule of each point, if it has any."""
    if not isinstance(process, Localized):
        pattern = process.sample(window, seed)
        return pattern, pattern.to_frame().rename(columns={"mark": "cluster"})
    pattern, molecules = process.sample_with_molecules(window, seed)
    table = pattern.to_frame().rename(columns={"mark": "molecule"})
    if isinstance(process, Blinking):
        table.insert(window.dim, "frame", process.movie(window, seed).frames)
    if molecules.marks is not None:
        table["cluster"] = molecules.marks[pattern.marks]
    return pattern, table
