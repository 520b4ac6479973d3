"""What `ppa analyze` found, as sentences, a table, a record and a figure."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar

from ppa.analyses.analyze.sections import MoleculeSection, Section
from ppa.analyses.analyze.shape import ShapeSection
from ppa.analyses.analyze.sizes import Sizes
from ppa.analyses.analyze.surface import SurfaceSection
from ppa.doubts import SPATIAL, Doubt, doubt_record
from ppa.report.findings import Findings
from ppa.report.wording import length, simulations, spans, stated
from ppa.store.folder import Writer
from ppa_core import Pattern
from ppa_core.plotting import panels
from ppa_estimators import Curve, Envelope, LocalValues, Peak
from ppa_estimators.fitting.fit import Fit
from ppa_estimators.inference.envelope import ranges_where
from ppa_estimators.inference.kolmogorov import KSTest
from ppa_estimators.inference.verdicts import ONE_PATTERN

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# docs/calibration.md has the power against a narrow effect, by the number of simulations.
_ENOUGH_FOR_NARROW = 999
_NEAREST = {
    ("G", "clustered"): "nearest neighbours are closer than chance",
    ("G", "regular"): "nearest neighbours are further than chance",
    ("F", "clustered"): "there is more empty space than by chance",
    ("F", "regular"): "there is less empty space than by chance",
}


@dataclass(frozen=True)
class Context:
    """The `names` of the data, the `null` in words, what was noted, `local` values, `doubts`."""

    names: list[str]
    null: str
    notes: list[str]
    warnings: list[str]
    local: LocalValues | None
    doubts: list[Doubt] = field(default_factory=list)
    surface: SurfaceSection | None = None


@dataclass(frozen=True)
class Curves(Findings):
    """What one pattern and two have in common: the global `test` of H, and K, L and g."""

    context: Context
    pattern: Pattern
    test: Envelope
    k: Curve
    l: Curve  # noqa: E741 - Besag's L
    g: Curve
    #: Whether the null has a trend or clusters, so that its H is not about 0.
    uneven: bool = field(default=False, kw_only=True)

    @property
    def peak(self) -> Peak:
        """Where H is highest or, if the null is uneven, furthest above that of the null."""
        curve = self.test.observed
        if self.uneven:
            curve = replace(curve, values=curve.values - self.test.simulated.mean(axis=0))
        return curve.peak()

    @abstractmethod
    def sentences(self) -> list[str]:
        """The answer first, then what qualifies it."""

    @abstractmethod
    def details(self) -> list[str]:
        """One line for each further test."""

    def summary(self) -> list[str]:
        cautions = *map(str, self.context.doubts), *self.context.warnings
        return [*self.sentences(), *cautions, "", *self.details()]

    def tables(self) -> dict[str, pd.DataFrame]:
        local, surface = self.context.local, self.context.surface
        tables = {"curves": self.curves(), **(surface.tables() if surface else {})}
        return tables | ({"particles": local.to_frame()} if local else {})

    def files(self) -> dict[str, Writer]:
        local, surface = self.context.local, self.context.surface
        files = super().files() | (surface.files() if surface else {})
        return files | ({"particles.vtp": local.to_vtp} if local else {})

    def surface_sentences(self) -> list[str]:
        """The density on a surface, if the window is one."""
        return self.context.surface.sentences() if self.context.surface else []

    def surface_figures(self) -> list[Figure]:
        """The figure of that surface, which comes last."""
        return [self.context.surface.figure()] if self.context.surface else []

    def length(self, value: float) -> str:
        """A length with its unit."""
        return length(value, self.pattern.unit)

    def range_sentences(self, subject: str) -> list[str]:
        """The radii at which `subject` was tested."""
        tested = self.test.r[self.test.tested]
        lines = [
            f"{subject} was tested for r from {tested.min():.4g} to {self.length(tested.max())}."
        ]
        if untested := len(self.test.r) - len(tested):
            lines.append(f"It is undefined at {untested} other radii, which were left out.")
        return lines

    def curves(self) -> pd.DataFrame:
        """One row for each radius."""
        bands = self.test.to_frame().drop(columns=["r", "value", "csr"]).add_prefix("H_")
        curves = (self.k, self.l, self.test.observed, self.g)
        values = self.k.to_frame()[["r"]].assign(**{curve.name: curve.values for curve in curves})
        return values.join(bands)

    def record(self, verdict: str, p_value: float) -> dict[str, Any]:
        """The keys that every result.json of the command has."""
        pattern, test = self.pattern, self.test
        lower, upper = pattern.window.bounds
        return {
            "notes": self.context.notes,
            "warnings": self.context.warnings,
            "n": pattern.n,
            "n_dropped": pattern.n_dropped,
            "n_snapped": pattern.n_snapped,
            "dim": pattern.dim,
            "unit": pattern.unit,
            "window": {"lower": lower, "upper": upper, "volume": pattern.window.volume},
            "correction": self.k.correction,
            "intensity": pattern.intensity,
            **({"surface": self.context.surface.record()} if self.context.surface else {}),
            "r_max": test.r.max(),
            "g_width": self.g.width,
            "verdict": verdict,
            "p_value": p_value,
            **doubt_record(self.context.doubts),
            "ordering": test.ordering,
            "alternative": test.alternative,
            "untested_radii": test.r[~test.tested],
            "above_envelope": test.above,
            "below_envelope": test.below,
        }


@dataclass(frozen=True)
class Analysis(Curves):
    """For one pattern, also the tests of G and F by name, and for clusters `fits` and `sizes`.

    `inhomogeneous` holds K, L and g relative to an uneven intensity, if there is one.
    `unfitted` says why no shape was fitted to clusters.
    """

    template: ClassVar[str] = "analyze.html"

    nearest: dict[str, KSTest]
    fits: list[Fit]
    sizes: Sizes | None
    sections: list[Section]
    inhomogeneous: list[Curve]
    unfitted: str | None = None

    @property
    def shape(self) -> ShapeSection | None:
        """The shape that fits the clusters best, if shapes were fitted."""
        return next((each for each in self.sections if isinstance(each, ShapeSection)), None)

    @property
    def molecules(self) -> MoleculeSection | None:
        """The test of the molecules, where there are frames."""
        return next((each for each in self.sections if isinstance(each, MoleculeSection)), None)

    @property
    def verdict(self) -> str:
        """That on the points. In a tie, a rejected curve may only touch the envelope."""
        return ONE_PATTERN[self.test.side]

    def sentences(self) -> list[str]:
        """The answer first, which is that on the molecules if there is one. Then its limits."""
        first = self.molecules
        others = (each for each in self.sections if each is not first and each is not self.shape)
        rest = [line for section in others for line in section.sentences()]
        return [*(first.sentences() if first else ()), *self._on_points(), *rest]

    def _on_points(self) -> list[str]:
        test, subject = self.test, "localisations" if self.molecules else "points"
        lines = [
            f"{stated(self.verdict, subject)}: global p = {test.p_value:.3g} "
            f"({simulations(test.p_value, test.n_sim)}).",
            *([f"Chance means {self.context.null}."] if self.uneven else []),
            *self.surface_sentences(),
            *self.range_sentences("H = L - r"),
        ]
        if self.molecules and self.molecules.test.blinks.found:
            return lines  # their scale is that of the blinks
        for ranges, side in ((test.above, "more"), (test.below, "fewer")):
            if ranges:
                where = spans(ranges, self.pattern.unit)
                lines.append(f"Points have {side} neighbours than chance within r = {where}.")
        return lines + (self._scale_sentences() if test.above else self._narrow_effect())

    def outcome(self, test: KSTest) -> str:
        """The verdict of G or F in words, with its distances."""
        if not test.significant:
            return test.verdict
        meaning = _NEAREST[test.observed.name, test.verdict]
        return f"{test.verdict}: {meaning} at r = {spans(test.ranges, self.pattern.unit)}"

    def details(self) -> list[str]:
        """One line each for G and F."""
        return [
            f"  {name}: D = {test.statistic:<+8.3g} p = {test.p_value:<6.3g} {self.outcome(test)}"
            for name, test in self.nearest.items()
        ]

    def _narrow_effect(self) -> list[str]:
        """A hint, if a curve that was not rejected lies beyond every simulation somewhere."""
        test = self.test
        values, simulated = test.observed.values, test.simulated
        beyond = test.tested & ((values < simulated.min(axis=0)) | (values > simulated.max(axis=0)))
        keen = test.n_sim >= _ENOUGH_FOR_NARROW or test.ordering == "area"
        if test.significant or not beyond.any() or keen:
            return []
        where = spans(ranges_where(test.r, beyond), self.pattern.unit)
        return [
            f"H lies beyond all {test.n_sim} simulations at r = {where}. Chance often does that, "
            f"but so would a narrow effect, and --n-sim {_ENOUGH_FOR_NARROW} can tell them apart."
            " So can --ordering area."
        ]

    def _scale_sentences(self) -> list[str]:
        peak = self.peak
        if peak.interior:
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
        if (self.sizes or self.fits) and any(d.name in SPATIAL for d in self.context.doubts):
            return [*lines, "No size is given, since it could be that of what the doubt describes."]
        if self.shape is not None:
            return [*self.shape.sentences(), *lines]
        lines += [self.unfitted] if self.unfitted else []
        if self.sizes is not None:
            lines += self.sizes.sentences()
        scales = [
            f"{fit.name} {self.length(fit.parameters['scale'])}"
            for fit in self.fits
            if fit.converged and "scale" in fit.parameters
        ]
        if peak.interior and scales:
            lines.append(f"Fits to the whole of K give these scales: {', '.join(scales)}.")
        if failed := [fit.name for fit in self.fits if not fit.converged]:
            lines.append(f"These fits did not converge: {', '.join(failed)}.")
        return lines

    def curves(self) -> pd.DataFrame:
        """One row for each radius."""
        uneven = {f"{curve.name}_inhom": curve.values for curve in self.inhomogeneous}
        return super().curves().assign(**uneven)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The second-order curves, and G and F with their bands."""
        import pandas as pd

        nearest = {name: test.to_frame() for name, test in self.nearest.items()}
        return {
            **super().tables(),
            "nearest": pd.concat(nearest, names=["function"]).reset_index(level=0),
            **{stem: table for each in self.sections for stem, table in each.tables().items()},
        }

    def to_dict(self) -> dict[str, Any]:
        """The findings, for result.json."""
        test, saved = self.test, ("statistic", "radius", "p_value", "verdict", "ranges", "critical")
        return {
            **self.record(self.verdict, test.p_value),
            "shape": None,
            **{each.key: each.record() for each in self.sections},
            "n_other": None,
            "nearest": {
                name: {key: getattr(each, key) for key in (*saved, "rule_critical")}
                for name, each in self.nearest.items()
            },
            "aggregation": asdict(self.peak) if test.above else None,
            "sizes": self.sizes and self.sizes.to_dict(),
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

    def figures(self) -> list[Figure]:
        """The points, the test and g; a side view of 3D points, G and F. Then each section's."""
        figure, (top, test, correlation, side, *nearest) = panels(3, 2)
        self.pattern.plot(top).set_title("The points")
        if self.pattern.dim == 3:
            self.pattern.plot(side, view="xz").set_title("From the side")
        else:
            nearest.insert(0, side)
        for ax, (name, each) in zip(nearest, self.nearest.items(), strict=False):
            each.plot(ax).set_title("Nearest neighbour" if name == "G" else "Empty space")
            ax.legend(frameon=False, fontsize="small", loc="lower right")
        for ax in nearest[len(self.nearest) :]:
            ax.set_visible(False)
        self.test.plot(test).set_title("Against random points")
        if self.test.above and (peak := self.peak).interior:
            height = self.test.observed.values[self.test.r == peak.radius][0]
            test.plot(peak.radius, height, "o", label=f"$r_a$ = {self.length(peak.radius)}")
            test.legend(frameon=False, fontsize="small", loc="best")
        drawn = next(
            (fit for fit in self.fits if fit.observed.name == "g" and fit.converged), self.g
        )
        drawn.plot(correlation).set_title("Pair correlation")
        if self.inhomogeneous:
            correlation.plot(self.g.r, self.inhomogeneous[-1].values, label="inhomogeneous")
            correlation.legend(frameon=False)
        return [figure, *(each.figure() for each in self.sections), *self.surface_figures()]
