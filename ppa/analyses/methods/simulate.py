"""`ppa simulate`: draw one pattern or image, and save it."""

import io
import secrets
from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tifffile
from numpy.typing import NDArray

from ppa.inputs.simulated.descriptions import describe_process
from ppa.inputs.simulated.processes import (
    MODEL_OPTIONS,
    PAIRED_MODELS,
    build_process,
    build_window,
    describe_window,
    given_parameters,
    model_name,
    process_files,
    window_options,
)
from ppa.inputs.simulated.scene import BACKGROUND, PHOTONS, Scene
from ppa.options.commands.methods.simulate import SimulateOptions
from ppa.options.fields import declarations
from ppa.options.processes import ProcessOptions
from ppa.report.command_line import command_line
from ppa.result import Result
from ppa.run import Run, Tell
from ppa.sections import Record, Section, Writer, holding
from ppa_core import Pattern, PpaError, Window
from ppa_core.checks import as_generator, check_choice
from ppa_core.io.output.progress import watched
from ppa_core.notes import joined, option
from ppa_core.windows.drawing import Backdrop
from ppa_sim import SPECIMENS, Blinking, ClusterProcess, Process, true_clusters, true_molecules
from ppa_sim.truths import innermost

_OF_SPECIMEN = "kind", "clustered", "paired"


def simulate(options: SimulateOptions, tell: Tell) -> Result:
    if ":" not in (model := model_name(options.model)):
        check_choice(model, "model", [*MODEL_OPTIONS, "specimen", "image"])
    seed = secrets.randbits(32) if options.seed is None else options.seed
    as_generator(seed)
    if model == "specimen":
        return _specimen(options, seed)
    _refuse_unused(options, model, _OF_SPECIMEN)
    return _image(options, seed) if model == "image" else _points(options, model, seed)


def _start(options: SimulateOptions, parameters: Record, seed: int, writes: list[str]) -> Run:
    model = model_name(options.model)
    return Run(
        "simulate",
        options,
        process_files(options),
        writes=writes,
        seed=seed,
        parameters={"model": model, **parameters},
        repeat=command_line(["simulate", model], {**parameters, "seed": seed}),
    )


def _image(options: SimulateOptions, seed: int) -> Result:
    scene, out, names = Scene.of(options), Path(options.out or ""), ["image.tif", "labels.tif"]
    this = _start(options, asdict(scene), seed, names)
    image, labels = scene.draw(seed)
    section = Section(
        "image",
        {"clustered": list(range(1, scene.n + 1, 2))},
        displays={"shape": image.shape, "photons": PHOTONS, "background": BACKGROUND},
        files={"image.tif": _tiff(image, scene), "labels.tif": _tiff(labels, scene)},
    )
    next_step = command_line(["measure", str(out / "image.tif")], {"mask": out / "labels.tif"})
    return this.finish(Result, [section], next_step=next_step)


def _specimen(options: SimulateOptions, seed: int) -> Result:
    check_choice(kind := options.kind or "cell", option("kind"), SPECIMENS)
    others = (each.name for each in declarations(ProcessOptions) if each.name != "n")
    _refuse_unused(options, "specimen", others)
    given = {name: getattr(options, name) for name in ("n", *_OF_SPECIMEN[1:])}
    given = {name: value for name, value in given.items() if value is not None}
    this = _start(options, {"kind": kind, **given}, seed, ["points.csv"])
    sample = SPECIMENS[kind].sample(**given, rng=seed)
    table = sample.to_frame().assign(cluster=sample.labels)
    section = _section(sample.pattern, {"points": table}, SPECIMENS[kind].description)
    next_step = command_line(["analyze", str(Path(options.out or "") / "points.csv")], {})
    return this.finish(Result, [section], next_step=next_step)


def _refuse_unused(options: SimulateOptions, model: str, names: Iterable[str]) -> None:
    if unused := [option(name) for name in names if getattr(options, name) is not None]:
        raise PpaError("model-ignores-options", model=model, unused=joined(unused))


def _tiff(values: NDArray[Any], scene: Scene) -> Writer:
    file, resolution = io.BytesIO(), (1000 / scene.voxel_size,) * 2
    tifffile.imwrite(file, values, imagej=True, resolution=resolution, metadata={"unit": "um"})
    return holding(file.getvalue())


def _points(options: SimulateOptions, model: str, seed: int) -> Result:
    parameters, flags = given_parameters(options), window_options(options)
    process = build_process(options, window := build_window(options))
    stems = ["points", "other"] if model in PAIRED_MODELS else ["points"]
    this = _start(options, parameters | flags, seed, [f"{stem}.csv" for stem in stems])
    with watched("Drawing the points", options.progress):
        pattern, table = _draw(process, window, seed, is_seen=options.error is not None)

    tables, out = {"points": table}, Path(options.out or "")
    if model in PAIRED_MODELS:
        tables = {stem: table.loc[np.asarray(pattern.marks) == k] for k, stem in enumerate(stems)}
        flags = {"other": out / "other.csv"} | flags
    section = _section(pattern, tables, describe_process(process))
    next_step = command_line(["analyze", str(out / "points.csv")], flags)
    return this.finish(Result, [section], next_step=next_step)


def _section(pattern: Pattern, tables: dict[str, pd.DataFrame], process: str) -> Section:
    lower, upper = (window := pattern.window).bounds
    record = {"n": pattern.n, "n_dropped": pattern.n_dropped}
    displays = {
        "stems": list(tables),
        "backdrop": partial(Backdrop.of, window),
        "process": process,
        "window": describe_window(window),
    }
    return Section(
        "pattern", record | {"window": {"lower": lower, "upper": upper}}, tables, displays
    )


def _draw(
    process: Process, window: Window, seed: int, *, is_seen: bool
) -> tuple[Pattern, pd.DataFrame]:
    """A pattern, and its table with the frame, the molecule and the cluster of each point."""
    pattern = process.sample(window, seed)
    table, clusters = pattern.to_frame().filter(list("xyz")), true_clusters(pattern)
    if isinstance(process, Blinking):
        table["frame"] = process.movie(window, seed).frames
    if is_seen:
        table["molecule"] = true_molecules(pattern)
    if (clusters >= 0).any() or isinstance(innermost(process), ClusterProcess):
        table["cluster"] = clusters
    return pattern, table
