"""Reports as HTML pages that need no other file."""

from __future__ import annotations

import base64
import io
import re
import threading
from collections.abc import Callable
from functools import partial
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, NamedTuple

from ppa.report import wording
from ppa_core.errors import ignored_warnings
from ppa_core.io.names import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# What HTML forbids, and a name that is not valid Unicode leaves behind.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_DOTS_PER_INCH, _PRINTED_DOTS_PER_INCH = 120, 300
_PANEL_INCHES = 4.2
_LEAST_PANEL = 320  # pixels, so that one panel fills a phone
#: Each with the metadata that are left out, so that equal runs give equal bytes.
FIGURE_FORMATS = {"svg": ["Date"], "pdf": ["CreationDate"], "png": ["Software"]}
#: Matplotlib has one set of settings and one parser of formulas, so threads take turns to draw.
DRAWING = threading.RLock()


def png(figure: Figure) -> bytes:
    """`figure` as a PNG image."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure.set_dpi(_DOTS_PER_INCH)
    # `savefig` would draw it twice.
    return _saved(FigureCanvasAgg(figure).print_png, "png")


def for_print(figure: Figure, kind: str) -> bytes:
    """`figure` as a file of one of the `FIGURE_FORMATS`. In SVG and PDF, its text can be edited."""
    from matplotlib import rc_context

    with DRAWING, rc_context({"svg.fonttype": "none", "pdf.fonttype": 42, "svg.hashsalt": "ppa"}):
        return _saved(partial(figure.savefig, format=kind, dpi=_PRINTED_DOTS_PER_INCH), kind)


def _saved(save: Callable[..., None], kind: str) -> bytes:
    buffer = io.BytesIO()
    # A name may be in a script that the font lacks.
    with DRAWING, ignored_warnings(message="Glyph .* missing from .*font"):
        save(buffer, metadata=dict.fromkeys(FIGURE_FORMATS[kind]))
    return buffer.getvalue()


def figure_of(picture: bytes) -> Figure:
    """A figure that shows a PNG `picture`."""
    from matplotlib.figure import Figure
    from matplotlib.image import imread

    pixels = imread(io.BytesIO(picture))
    height, width = pixels.shape[:2]
    figure = Figure((width / _DOTS_PER_INCH, height / _DOTS_PER_INCH), _DOTS_PER_INCH)
    ax = figure.add_axes((0, 0, 1, 1))
    ax.imshow(pixels)
    ax.set_axis_off()
    return figure


def embedded(image: bytes) -> str:
    """A PNG `image` as an address that needs no file."""
    return "data:image/png;base64," + base64.b64encode(image).decode()


class Picture(NamedTuple):
    """A figure in a page, with its embedded `address`.

    A wide one cannot be read below its `least_width` in pixels. That is 0 if it fits a phone.
    """

    address: str
    least_width: int

    @classmethod
    def of(cls, figure: Figure) -> Picture:
        """The picture of a `figure`."""
        grids = filter(None, (ax.get_gridspec() for ax in figure.axes))
        across = max((grid.ncols for grid in grids), default=1)
        across = max(across, int(figure.get_figwidth() / _PANEL_INCHES))
        return cls(embedded(png(figure)), _LEAST_PANEL * across if across > 1 else 0)


def page(template: str, **content: Any) -> str:
    """The page that `template` makes of `content`."""
    import jinja2

    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("ppa.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["file_name"] = lambda path: PurePath(path).name
    pages.globals.update(orderings=wording.ORDERING_NAMES, wording=wording)
    text = pages.get_template(template).render(**content)
    return _CONTROL.sub(lambda found: printable(found[0]), text) + "\n"


def in_notebook(report: str) -> str:
    """`report` in a frame, which keeps its style from the notebook and lets no script run."""
    quoted = report.replace("&", "&amp;").replace('"', "&quot;")
    style = "width: 100%; height: 50rem; border: 0; resize: vertical"
    return f'<iframe title="Report" sandbox style="{style}" srcdoc="{quoted}"></iframe>'
