"""From the results of single images to those of each group, and between the groups."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace
from typing import Any

import numpy as np

from ppa.analyses.batch.pooled import COMPARED, Group, Pooled
from ppa.analyses.batch.reading import window_kind
from ppa.analyses.batch.study import Study
from ppa.inputs.patterns import takes_surface
from ppa.store.checkpoints import digest
from ppa_estimators import (
    GroupComparison,
    ImageSummary,
    adjust_p_values,
    compare_groups,
    pool_images,
    pooled_envelope,
)
from ppa_estimators.blinking.molecules import UNDECIDED
from ppa_estimators.groups.molecules import MoleculeSummary, pooled_molecules
from ppa_estimators.inference.verdicts import ONE_PATTERN


class Pooling:
    """The `groups`, and records of the `images` and the `comparisons`, with adjusted p-values."""

    def __init__(self, study: Study) -> None:
        self.study, self.alpha = study, study.options.alpha
        self.notes: dict[str, list[str]] = {}
        self.images: list[dict[str, Any]] = []
        self.curves: dict[tuple[str, str], ImageSummary] = {}
        self.doubts: dict[str, dict[str, str]] = {}
        members: dict[str, list[ImageSummary]] = {}
        movies: dict[str, dict[str, MoleculeSummary]] = {}
        for entry in study.good:
            saved = study.checkpoint(entry)
            summary = saved.summary
            light = self.curves[entry.name, entry.group] = replace(summary, simulated=np.empty(0))
            members.setdefault(entry.group, []).append(light)
            self.notes[entry.name] = saved.notes
            if saved.checks is not None:
                self.doubts[entry.name] = saved.checks.doubts
                if saved.checks.molecules is not None:
                    movies.setdefault(entry.group, {})[entry.name] = saved.checks.molecules
            record = {"image": entry.name, "group": entry.group, "window": window_kind(entry)}
            sizes = {"n": summary.n, "n_dropped": saved.n_dropped, "n_snapped": saved.n_snapped}
            self.images.append(
                {**record, **sizes, "volume": summary.volume, "density": summary.density}
            )
        self.groups = [self._pool(name, images) for name, images in members.items()]
        self.first = self.groups[0].images[0]
        self.group_p = adjust_p_values([group.test.p_value for group in self.groups])
        self._adjust_images(members)
        self.comparisons = self._compare()
        method = self.first.r, self.first.dim, self.alpha, study.options.ordering or "area"
        self.molecules = {
            group: pooled_molecules(list(own.values()), *method) for group, own in movies.items()
        }
        if movies:
            self._add_molecules({name: m for own in movies.values() for name, m in own.items()})

    def _rng(self, *names: str) -> np.random.Generator:
        return np.random.default_rng([self.study.options.seed, int(digest(names)[:16], 16)])

    def _pool(self, name: str, images: list[ImageSummary]) -> Group:
        study = self.study
        pooled = {
            function: pool_images(
                images, function, n_boot=study.options.n_perm, alpha=self.alpha, rng=self._rng(name)
            )
            for function in ("density", *images[0].estimates)
        }
        saved = (study.checkpoint(entry).summary for entry in study.good if entry.group == name)
        return Group(
            name,
            images,
            pooled,
            pooled_envelope(saved, alpha=self.alpha, ordering=study.plan.ordering),
        )

    def _adjust_images(self, members: dict[str, list[ImageSummary]]) -> None:
        remaining = {name: iter(images) for name, images in members.items()}
        summaries = [next(remaining[record["group"]]) for record in self.images]
        for function in (name for name in ("L", "g", "G", "F") if name in self.first.estimates):
            found = [summary.estimates[function] for summary in summaries]
            p = [estimate.p_value for estimate in found]
            adjusted = adjust_p_values(p, "bh").round(12), adjust_p_values(p, "holm").round(12)
            for record, estimate, bh, holm in zip(self.images, found, *adjusted, strict=True):
                record[f"{function}_p"] = estimate.p_value
                record[f"{function}_p_bh"], record[f"{function}_p_holm"] = float(bh), float(holm)
                record[f"{function}_verdict"] = self._verdict(estimate.verdict, bh)

    def _add_molecules(self, movies: dict[str, MoleculeSummary]) -> None:
        adjusted = _adjusted({name: each.p_value for name, each in movies.items()}, "bh")
        for record in self.images:
            own, bh = movies.get(record["image"]), adjusted.get(record["image"])
            verdict = own and (UNDECIDED if bh is None else self._verdict(own.verdict, bh))
            record.update(molecule_p=own and own.p_value, molecule_p_bh=bh)
            record.update(molecule_verdict=verdict, gap=own and own.gap)
            if own and own.problem:
                self.notes[record["image"]].append(
                    f"The frames cannot settle whether the molecules are clustered: {own.problem}."
                )

    def _verdict(self, alone: str, adjusted: float) -> str:
        return alone if adjusted <= self.alpha + 1e-12 else "no evidence"

    def _compare(self) -> list[dict[str, Any]]:
        pairs = itertools.combinations([g for g in self.groups if len(g.images) > 1], 2)
        n_perm = self.study.options.n_perm
        records: list[dict[str, Any]] = []
        for (first, second), function in itertools.product(pairs, COMPARED):
            rng = self._rng(first.name, second.name)
            test = compare_groups(
                first.images, second.images, function, n_perm=n_perm, alpha=self.alpha, rng=rng
            )
            groupings = math.comb(len(first.images) + len(second.images), len(first.images))
            least = (1 + (len(first.images) == len(second.images))) / groupings
            records.append(
                {"first": first.name, "second": second.name, **_outcome(test)}
                | {"least_p": max(least, 1 / (test.n_perm + 1))}
            )
        for record, p in zip(
            records, adjust_p_values([r["p_value"] for r in records]), strict=True
        ):
            record.update(p_holm=float(p), verdict=self._verdict(record["verdict"], p))
        return records

    def pooled(self) -> Pooled:
        """All that was found, free of the study."""
        study = self.study
        absent = [
            {"image": entry.name, "group": entry.group, "status": status, "reason": why[entry.name]}
            for entry in study.entries
            for status, why in (("skipped", study.skipped), ("left out", study.left_out))
            if entry.name in why
        ]
        pooled = Pooled(
            alpha=self.alpha,
            n_sim=study.options.n_sim,
            curves=self.curves,
            images=self.images,
            notes=self.notes,
            absent=absent,
            groups=self.groups,
            group_records=self._group_records(),
            comparisons=self.comparisons,
            doubts=self.doubts,
            molecules=self.molecules,
            on_surfaces=takes_surface(study.good[0].options),
        )
        for record in (*pooled.images, *pooled.group_records) if pooled.unit_area else ():
            record["density_per_um2"] = record["density"] / pooled.unit_area
        return pooled

    def _group_records(self) -> list[dict[str, Any]]:
        """For each group, its size, its density with an interval, and its test."""
        records = []
        for group, adjusted in zip(self.groups, self.group_p.tolist(), strict=True):
            density, test = group.pooled["density"], group.test
            records.append(
                {
                    "group": group.name,
                    "n_images": len(group.images),
                    "n": sum(image.n for image in group.images),
                    "density": float(density.values[0]),
                    "density_lower": float(density.band.lower[0]),
                    "density_upper": float(density.band.upper[0]),
                    "p_value": test.p_value,
                    "p_holm": adjusted,
                    "verdict": self._verdict(ONE_PATTERN[test.side], adjusted),
                    "above_envelope": test.above,
                    "below_envelope": test.below,
                }
            )
        holm = _adjusted({name: t.p_value for name, t in self.molecules.items() if t}, "holm")
        for record in records if self.molecules else ():
            found, p = self.molecules.get(name := record["group"]), holm.get(name)
            verdict = self._verdict(ONE_PATTERN[found.side], p) if found and p else UNDECIDED
            record.update(molecule_p=found and found.p_value, molecule_p_holm=p)
            record["molecule_verdict"] = verdict if name in self.molecules else None
        return records


def _adjusted(p_values: dict[str, float | None], method: str) -> dict[str, float]:
    known = {name: p for name, p in p_values.items() if p is not None}
    adjusted = adjust_p_values(list(known.values()), method).round(12).tolist() if known else []
    return dict(zip(known, adjusted, strict=True))


def _outcome(test: GroupComparison) -> dict[str, Any]:
    higher, lower = bool(test.higher), bool(test.lower)
    verdict = {(1, 0): "higher", (0, 1): "lower", (1, 1): "mixed", (0, 0): "different"}
    curve = test.name != "density"
    return {
        "function": test.name,
        "p_value": test.p_value,
        "n_perm": test.n_perm,
        "verdict": verdict[higher, lower] if test.significant else "no evidence",
        "higher_at": test.higher if curve else [],
        "lower_at": test.lower if curve else [],
    }
