"""What `ppa analyze` found, as sentences, a table, a record and a figure."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from ppa_core import Pattern
from ppa_core.plotting import panels
from ppa_estimators import Curve, Envelope
from ppa_estimators.fitting.fit import Fit

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_HEADLINES = {
    "clustered": "The points are clustered",
    "regular": "The points are more evenly spaced than random",
    "mixed": "The points are clustered at some distances and evenly spaced at others",
    "not random": "The points are not random",
    "no evidence": "There is no evidence that the points are clustered or evenly spaced",
}
_PAIR_HEADLINES = {
    "clustered": "The two kinds of points lie closer together than chance",
    "regular": "The two kinds of points lie further apart than chance",
    "mixed": "The two kinds of points attract at some distances and avoid each other at others",
    "not random": "The two kinds of points are not independent and random",
    "no evidence": "There is no evidence that the two kinds of points attract or avoid each other",
}
_RANGES_NAMED = 4


@dataclass(frozen=True)
class Analysis:
    """The global `test` of H, the other summary functions, and `fits` if the points cluster."""

    pattern: Pattern
    other: Pattern | None
    test: Envelope
    k: Curve
    l: Curve  # noqa: E741 - Besag's L
    g: Curve
    fits: list[Fit]

    @property
    def verdict(self) -> str:
        """A key of `_HEADLINES`. In a tie, a rejected curve may only touch the envelope."""
        if not self.test.significant:
            return "no evidence"
        if self.test.above:
            return "mixed" if self.test.below else "clustered"
        return "regular" if self.test.below else "not random"

    def length(self, value: float) -> str:
        """A length with its unit."""
        return f"{value:.4g} {self.pattern.unit or ''}".strip()

    def sentences(self) -> list[str]:
        """The answer first, then its scale and its limits."""
        test, tested = self.test, self.test.r[self.test.tested]
        least = " the least possible with" if test.p_value * (1 + test.n_sim) < 1.5 else ""
        headlines = _HEADLINES if self.other is None else _PAIR_HEADLINES
        lines = [
            f"{headlines[self.verdict]}: global p = {test.p_value:.3g} "
            f"({test.alternative},{least} {test.n_sim} simulations).",
            f"H = L - r was tested for r from {tested.min():.4g} to {self.length(tested.max())}.",
        ]
        if untested := len(test.r) - len(tested):
            lines.append(f"It is undefined at {untested} other radii, which were left out.")
        for ranges, side in ((test.above, "more"), (test.below, "fewer")):
            if ranges:
                spans = [f"{a:.4g}" if a == b else f"{a:.4g} to {b:.4g}" for a, b in ranges]
                named = ", ".join(spans[:_RANGES_NAMED]) + ", ..." * (len(spans) > _RANGES_NAMED)
                where = f"{named} {self.pattern.unit or ''}".strip()
                lines.append(f"Points have {side} neighbours than chance within r = {where}.")
        if self.other is not None and test.significant:
            lines.append("The test also rejects too often if either kind is clustered by itself.")
        return lines + (self._scale_sentences() if test.above else [])

    def _scale_sentences(self) -> list[str]:
        peak = self.test.observed.peak()
        if peak.interior and self.other is not None:
            lines = [f"The excess peaks at r = {self.length(peak.radius)}."]
        elif peak.interior:
            lines = [
                f"Clustering peaks at r_a = {self.length(peak.radius)}. That is not the radius of "
                "a cluster: the two differ by a factor that depends on shape and crowding."
            ]
        else:
            advice = "a larger" if peak.radius > self.test.r.min() else "a smaller"
            lines = [
                f"H is highest at the end of the range, r = {self.length(peak.radius)}, so the "
                f"scale of the clustering was not found. Try {advice} --r-max."
            ]
        scales = [
            f"{fit.name} {self.length(fit.parameters['scale'])}"
            for fit in self.fits
            if fit.converged and "scale" in fit.parameters
        ]
        if peak.interior and scales:
            lines.append(f"The fitted scale depends on the shape assumed: {', '.join(scales)}.")
        if failed := [fit.name for fit in self.fits if not fit.converged]:
            lines.append(f"These fits did not converge: {', '.join(failed)}.")
        return lines

    def to_frame(self) -> pd.DataFrame:
        """One row for each radius."""
        bands = self.test.to_frame().drop(columns=["r", "value", "csr"]).add_prefix("H_")
        curves = (self.k, self.l, self.test.observed, self.g)
        values = self.k.to_frame()[["r"]].assign(**{curve.name: curve.values for curve in curves})
        return values.join(bands)

    def to_dict(self) -> dict[str, Any]:
        """The findings, for result.json."""
        pattern, test = self.pattern, self.test
        lower, upper = pattern.window.bounds
        return {
            "n": pattern.n,
            "n_dropped": pattern.n_dropped,
            "n_snapped": pattern.n_snapped,
            "dim": pattern.dim,
            "unit": pattern.unit,
            "n_other": None if self.other is None else self.other.n,
            "window": {"lower": lower, "upper": upper, "volume": pattern.window.volume},
            "correction": self.k.correction,
            "intensity": pattern.intensity,
            "r_max": test.r.max(),
            "g_width": self.g.width,
            "verdict": self.verdict,
            "p_value": test.p_value,
            "alternative": test.alternative,
            "untested_radii": test.r[~test.tested],
            "above_envelope": test.above,
            "below_envelope": test.below,
            "aggregation": asdict(test.observed.peak()) if test.above else None,
            "fits": [
                {
                    "model": fit.name,
                    **fit.parameters,
                    "contrast": fit.contrast,
                    "converged": fit.converged,
                    "message": fit.message,
                }
                for fit in self.fits
            ],
        }

    def figure(self) -> Figure:
        """The points, the test and g."""
        figure, (*maps, test, correlation) = panels(3) if self.pattern.dim == 2 else panels(2, 2)
        for ax, view, title in zip(
            maps, ("xy", "xz"), ("The points", "From the side"), strict=False
        ):
            self.pattern.plot(ax, view=view).set_title(title)
            if self.other is not None:
                self.other.plot(ax, view=view)
        if self.other is not None:
            maps[0].legend(maps[0].lines, ["first", "other"], fontsize="small")
        self.test.plot(test).set_title("Against random points")
        if self.test.above and (peak := self.test.observed.peak()).interior:
            test.plot(peak.radius, peak.height, "o", label=f"$r_a$ = {self.length(peak.radius)}")
            test.legend(frameon=False, fontsize="small", loc="center right")
        drawn = next(
            (fit for fit in self.fits if fit.observed.name == "g" and fit.converged), self.g
        )
        drawn.plot(correlation).set_title("Pair correlation")
        return figure
