"""The verdicts on the published claims, with their figures."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ppa.report.findings import Findings, holding
from ppa.report.pages import embedded, figure_of, page
from ppa.report.wording import aligned, rounded, shown
from ppa.store.folder import Writer
from ppa.store.record import Record
from ppa_validation import Claim, Validation

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Picture(NamedTuple):
    """A figure as PNG bytes, which unlike a Matplotlib figure can always leave their process.

    `printed` is the same in the format of `--figures`.
    """

    name: str
    caption: str
    png: bytes
    printed: bytes = b""

    @property
    def file(self) -> str:
        """The name of its file."""
        return f"{self.name}.png"


@dataclass(frozen=True)
class Checked(Findings):
    """The `result` of the studies, and the `pictures` of each."""

    template: ClassVar[str] = "validate.html"

    result: Validation
    pictures: dict[str, list[Picture]]

    @property
    def images(self) -> dict[str, bytes]:
        """Each picture, by the name of its file."""
        return {each.file: each.png for drawn in self.pictures.values() for each in drawn}

    def _rows(self) -> list[tuple[str, ...]]:
        checked = [
            (c.id, shown(c.published), shown(c.computed), str(c.criterion), _power(c), c.verdict)
            for c in self.result.claims
        ]
        return [
            *checked,
            *((c.id, shown(c.published), "", "", "", "not run") for c in self.result.not_run),
        ]

    def summary(self) -> list[str]:
        reasons = dict.fromkeys(claim.reason for claim in self.result.not_run)
        headings = "claim", "published", "computed", "criterion", "detects", "verdict"
        return [
            *aligned([headings, *self._rows()]),
            *(
                f"Not reproduced: {c.id} is {c.computed:.3g}, against {shown(c.published)}."
                for c in self.result.not_reproduced
            ),
            *(f"Not run: {reason}" for reason in reasons),
            f"{self.result.summary}.",
        ]

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": self.result.passed,
            "claims": [claim.to_dict() for claim in self.result.claims],
            "not_run": [asdict(claim) for claim in self.result.not_run],
            "figures": list(self.images),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"claims": self.result.to_frame()}

    def figures(self) -> list[Figure]:
        return list(map(figure_of, self.images.values()))

    def drawings(self, kind: str) -> dict[str, bytes]:
        pictures = (each for drawn in self.pictures.values() for each in drawn)
        return {f"{each.name}.{kind}": each.printed for each in pictures}

    def files(self) -> dict[str, Writer]:
        return super().files() | {name: holding(image) for name, image in self.images.items()}

    def report(self, record: Record, repeat: str) -> str:
        return self._page(
            record, repeat, {name: embedded(png) for name, png in self.images.items()}
        )

    def pages(self, record: Record, repeat: str) -> dict[str, Writer]:
        """index.html is the report with its pictures in files beside it."""
        index = self._page(record, repeat, {name: name for name in self.images})
        return super().pages(record, repeat) | {"index.html": holding(index)}

    def _page(self, record: Record, repeat: str, images: dict[str, str]) -> str:
        content = {"findings": self, "record": record, "images": images, "repeat": repeat}
        return page(self.template, show=shown, power=_power, **content)


def _power(claim: Claim) -> str:
    """What the claim detects. A relative error is given in percent."""
    if claim.detects_in.endswith("relative"):
        return f"{rounded(100 * claim.detects, 2)}%"
    return rounded(claim.detects, 2)
