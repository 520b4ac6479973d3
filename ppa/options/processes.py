"""The options that describe a process to simulate, and its window."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ppa.options.fields import Option, Options
from ppa.options.kinds import PerAxis
from ppa.options.points import Label
from ppa.options.shared import BOX, Beta, Kappa, Mu, Scale, Values

MODELS = (
    "csr (uniform), gaussian, disk (or ball), cauchy, vargamma, ring, ising, cox, matern, "
    "hardcore, sinusoid, pair, linked, or your own model or process as file.py:name."
)


class FieldOptions(Options):
    """The window to simulate in."""

    heading = "The window"

    box: Annotated[
        str | None,
        Option(
            metavar=BOX,
            help="The window as a box, with a range for each axis. Three ranges make it 3D. "
            "[default: 0:1,0:1]",
        ),
    ] = None
    window: Annotated[
        Path | None,
        Option(help="The window from a file: a mask (MRC, TIFF), a mesh, ImageJ ROIs or GeoJSON."),
    ] = None
    label: Label = None
    voxel_size: Annotated[
        float | None, Option(help="The voxel size of the mask in nm. [default: from its header]")
    ] = None


class ModelOptions(Options):
    """The parameters of all models."""

    heading = "The model"

    n: Annotated[
        int | None,
        Option(
            help="For csr, hardcore and sinusoid: the number of points. For pair: the number of "
            "each kind."
        ),
    ] = None
    intensity: Annotated[
        float | None,
        Option(
            help="For csr, ising, cox and matern: the mean number of points per unit area or "
            "volume."
        ),
    ] = None
    kappa: Kappa = None
    scale: Scale = None
    mu: Mu = None
    beta: Beta = None
    counts: Annotated[
        str | None,
        Option(
            metavar="DISTRIBUTION",
            help="The distribution of the number of points in a cluster: poisson, geometric, "
            "fixed, a list of the probabilities of 0, 1, 2, ... points, or file.py:name. [default: "
            "poisson]",
        ),
    ] = None
    set: Values = None
    spread: Annotated[
        float | None,
        Option(
            help="Let clusters differ in size. This is the standard deviation of log(scale). "
            "[default: 0]"
        ),
    ] = None
    stretch: Annotated[
        float | None, Option(help="Make the clusters this many times longer along z. [default: 1]")
    ] = None
    other_scale: Annotated[
        float | None,
        Option(help="For linked: the cluster size of the second kind. [default: --scale]"),
    ] = None
    shared: Annotated[
        float | None,
        Option(
            help="For linked: the fraction of the clusters that contain both kinds. [default: 1]"
        ),
    ] = None
    variance: Annotated[
        float | None, Option(help="For cox: the variance of the logarithm of the intensity.")
    ] = None
    spacing: Annotated[float | None, Option(help="For ising: the side of a lattice cell.")] = None
    radius: Annotated[
        float | None,
        Option(
            help="For hardcore, sinusoid and pair: the radius of the particles, which cannot "
            "overlap."
        ),
    ] = None
    packing: Annotated[
        str | None,
        Option(
            help="For hardcore: how the particles are placed, sequential (one by one) or "
            "equilibrium. [default: sequential]"
        ),
    ] = None
    cycles: Annotated[
        str | None,
        Option(
            metavar="Q|X,Y[,Z]",
            help="For sinusoid: the number of waves across the window, for all axes or for each. "
            "[default: 4]",
        ),
    ] = None
    threshold: Annotated[
        float | None,
        Option(
            help="For sinusoid: points lie where the wave, which runs from -1 to 1, is above this "
            "value. [default: 0.8]"
        ),
    ] = None
    distance: Annotated[
        float | None,
        Option(
            help="For pair: the mean distance between partners. For matern: the smallest distance "
            "between points."
        ),
    ] = None
    distance_sd: Annotated[
        float | None,
        Option(help="For pair: the standard deviation of the distance between partners."),
    ] = None


class MicroscopeOptions(Options):
    """How the points of a model are seen."""

    heading = "The microscope"

    efficiency: Annotated[
        float | None, Option(help="The fraction of the molecules that are labelled. [default: 1]")
    ] = None
    thickness: Annotated[
        float | None,
        Option(help="Simulate a 3D slab of this thickness, and project it into the 2D window."),
    ] = None
    error: Annotated[
        PerAxis,
        Option(
            metavar="S|X,Y[,Z]",
            help="The localisation error, as a standard deviation: one number, or one for each "
            "axis.",
        ),
    ] = None
    blinks: Annotated[
        float | None,
        Option(
            help="With --error: the mean number of localisations of each molecule. [default: 1]"
        ),
    ] = None
    blink_counts: Annotated[
        str | None,
        Option(
            metavar="DISTRIBUTION",
            help="The distribution of the number of localisations of a molecule, with the choices "
            "of --counts. [default: geometric]",
        ),
    ] = None
    frames: Annotated[
        int | None,
        Option(
            help="With --error: simulate a movie with this many frames, and give each localisation "
            "its frame."
        ),
    ] = None
    on_time: Annotated[
        float | None,
        Option(
            help="With --frames: the mean number of frames for which a molecule stays on. "
            "[default: 1]"
        ),
    ] = None
    dark_time: Annotated[
        str | None,
        Option(
            metavar="T[,T...]",
            help="With --frames: the mean number of frames for which a molecule stays dark. Give "
            "one number for each dark state. [default: 1]",
        ),
    ] = None


class ProcessOptions(MicroscopeOptions, ModelOptions, FieldOptions):
    """A window, a model and a microscope."""

    if TYPE_CHECKING:  # each command declares it, as its argument or as an option
        model: Any
