"""`ppa simulate`: draw one pattern and save it."""

import secrets
from pathlib import Path
from typing import Any

from ppa_cli.boxes import describe_box, parse_box
from ppa_cli.report import command_line, embedded, png, write_page, write_table
from ppa_core import PpaError
from ppa_core.checks import check_choice
from ppa_core.io.output import prepare_folder, write_result
from ppa_core.plotting import panels
from ppa_sim import CSR, ClusterProcess, IsingProcess, Process

#: The options that each model needs, and those that it may also take.
_CLUSTERED = (("kappa", "scale", "mu"), ("beta", "counts"))
_OPTIONS = {
    "csr": ((), ("n", "intensity")),
    **dict.fromkeys(("gaussian", "disk", "cauchy", "vargamma"), _CLUSTERED),
    "ising": (("scale", "spacing", "intensity"), ()),
}


def run(model: str, parameters: dict[str, Any], box: str, seed: int | None, out: Path) -> None:
    process, window = _process(model, parameters), parse_box(box)
    seed = secrets.randbits(32) if seed is None else seed
    pattern = process.sample(window, seed)
    summary = f"Simulated {pattern.n:,} points of {process} in {describe_box(window)}, seed {seed}."

    prepare_folder(out)
    write_table(out / "points.csv", pattern.to_frame().rename(columns={"mark": "cluster"}))
    figure, (ax,) = panels()
    pattern.plot(ax)
    write_page(
        out / "report.html",
        "simulate.html",
        summary=summary,
        image=embedded(png(figure)),
        command=command_line(["simulate", model], {**parameters, "box": box, "seed": seed}),
    )
    write_result(
        out,
        "simulate",
        parameters={"model": model, **parameters, "box": box},
        seed=seed,
        n=pattern.n,
        window={"lower": window.lower, "upper": window.upper},
    )
    print(f"{summary}\nWrote points.csv, result.json and report.html to {out}")


def _process(model: str, parameters: dict[str, Any]) -> Process:
    check_choice(model, "model", _OPTIONS)
    needed, optional = _OPTIONS[model]
    if missing := [f"--{name}" for name in needed if name not in parameters]:
        raise PpaError(f"The {model} model lacks a parameter. Add {', '.join(missing)}.")
    if unused := [f"--{name}" for name in parameters if name not in needed + optional]:
        raise PpaError(f"The {model} model has no use for {', '.join(unused)}. Leave that out.")
    if model == "csr":
        return CSR(**parameters)
    return IsingProcess(**parameters) if model == "ising" else ClusterProcess(model, **parameters)
