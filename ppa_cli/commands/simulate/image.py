"""`ppa simulate image`: stained cells with a known answer, for `ppa measure`."""

import io
import math
import secrets
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ppa_cli.commands.simulate.request import ProcessRequest, Request
from ppa_cli.report import command_line, embedded, png, write_page
from ppa_cli.wording import counted
from ppa_core import Mask, PpaError
from ppa_core.checks import as_count, as_generator, as_positive
from ppa_core.io.output.files import prepare_folder, write_atomically, write_result
from ppa_core.memory import check_memory
from ppa_core.plotting import panels
from ppa_sim import CSR, ClusterProcess, Process
from ppa_sim.measures.kernels import blur

_RADIUS = 60  # of a cell, in pixels
_PHOTONS, _BACKGROUND = 100, 10  # of a molecule, and of a pixel
# In sigmas of the PSF. A label ends this far inside its stain, which is dimmer at the edge.
_RIM = 4
_FWHM = math.sqrt(8 * math.log(2))
_MOST_CELLS = 2**16 - 1


@dataclass(frozen=True)
class Scene:
    """`n` round cells, of which the odd ones have Gaussian clusters. Lengths are in nm.

    The fields are the options of the command, and `error` is the sigma of the PSF.
    """

    n: int = 4
    intensity: float = 1e-4
    scale: float = 400.0
    mu: float = 100.0
    beta: float = 0.5
    error: float = 100.0
    voxel_size: float = 100.0

    @classmethod
    def of(cls, request: Request) -> "Scene":
        """The scene that `request` asks for."""
        options = {field.name: getattr(request, field.name) for field in fields(ProcessRequest)}
        given = {name: value for name, value in options.items() if value is not None}
        if unused := [f"--{name.replace('_', '-')}" for name in given if name not in asdict(cls())]:
            raise PpaError(f"The image model has no use for {', '.join(unused)}. Leave that out.")
        try:
            given["error"] = float(given.get("error", cls.error))
        except ValueError:
            raise PpaError(f"Cannot read --error {request.error}. Give one number.") from None
        scene = cls(**given)
        for name, value in asdict(scene).items():
            as_positive(value, f"--{name.replace('_', '-')}")
        if as_count(scene.n, "--n") > _MOST_CELLS:
            raise PpaError(f"--n is {scene.n:,}. Labels of 16 bits hold {_MOST_CELLS:,} cells.")
        return scene

    def draw(self, seed: int) -> tuple[NDArray[Any], NDArray[np.uint16]]:
        """The photons counted in each pixel, and the labels of the cells."""
        rim, columns = _RIM * self.error / self.voxel_size, math.ceil(math.sqrt(self.n))
        width = 2 * (_RADIUS + 2 * rim) + 1
        check_memory(32 * self.n * width * width, "The image", "Lower --n or --error.")
        side, rng = math.ceil(width), as_generator(seed)
        distances = np.hypot(*np.indices((side, side)) - (side - 1) / 2)
        stain = Mask(distances < _RADIUS + rim, self.voxel_size)
        tile = Mask(np.ones((side, side)), self.voxel_size)

        shape = math.ceil(self.n / columns) * side, columns * side
        light, labels = np.zeros(shape), np.zeros(shape, np.uint16)
        for k, process in enumerate(self._processes()):
            top, left = np.multiply(divmod(k, columns), side)
            place = np.s_[top : top + side, left : left + side]
            molecules = process.sample(stain, rng).points
            light[place] = blur(molecules, np.full(2, self.error), tile).reshape(side, side)
            labels[place][distances < _RADIUS] = k + 1
        photons = rng.poisson(_PHOTONS * light + _BACKGROUND)
        return photons.astype(np.uint16 if photons.max() < 2**16 else np.float32), labels

    def _processes(self) -> list[Process]:
        kappa = self.beta * self.intensity / self.mu
        clusters = ClusterProcess(
            "gaussian", kappa=kappa, scale=self.scale, mu=self.mu, beta=self.beta
        )
        return [CSR(intensity=self.intensity) if k % 2 else clusters for k in range(self.n)]

    def measure_options(self) -> dict[str, Any]:
        """Blocks that lie twice the PSF's width apart, and radii that reach across the gaps."""
        block = math.ceil(2 * _FWHM * self.error / self.voxel_size)
        wider = {"r_max": 4 * block * self.voxel_size} if block > 5 else {}
        return {"block": block, "centered": True, **wider}


def run(request: Request) -> None:
    scene, out = Scene.of(request), request.out
    seed = secrets.randbits(32) if request.seed is None else request.seed
    image, labels = scene.draw(seed)
    summary = (
        f"Simulated {counted(scene.n, 'cell')} in {image.shape[1]} x {image.shape[0]} pixels of "
        f"{scene.voxel_size:g} nm, seed {seed}. The molecules of odd cells cluster with σ = "
        f"{scene.scale:g} nm, and those of even cells are random."
    )
    prepare_folder(out)
    _write_tiff(out / "image.tif", image, scene.voxel_size)
    _write_tiff(out / "labels.tif", labels, scene.voxel_size)
    write_page(
        out / "report.html",
        "simulate_image.html",
        summary=summary,
        scene=scene,
        photons=_PHOTONS,
        background=_BACKGROUND,
        image=embedded(png(_figure(image, labels))),
        command=command_line(["simulate", "image"], asdict(scene) | {"seed": seed}),
    )
    write_result(
        out,
        "simulate",
        parameters={"model": "image", **asdict(scene)},
        seed=seed,
        clustered=list(range(1, scene.n + 1, 2)),
    )
    options = {"mask": out / "labels.tif", **scene.measure_options()}
    print(f"{summary}\nWrote image.tif, labels.tif, result.json and report.html to {out}")
    print(f"To analyse it: {command_line(['measure', str(out / 'image.tif')], options)}")


def _write_tiff(path: Path, values: NDArray[Any], pixel: float) -> None:
    file, resolution = io.BytesIO(), (1000 / pixel, 1000 / pixel)
    tifffile.imwrite(file, values, imagej=True, resolution=resolution, metadata={"unit": "um"})
    write_atomically(path, file.getvalue())


def _figure(image: NDArray[Any], labels: NDArray[np.uint16]) -> Figure:
    figure, (ax,) = panels()
    figure.set_size_inches(6.2, 4.8)
    figure.colorbar(ax.imshow(image, cmap="gray"), label="photons")
    ax.contour(labels > 0, [0.5], colors="#e69f00", linewidths=0.8)
    ax.set(xlabel="x (pixels)", ylabel="y (pixels)")
    return figure
