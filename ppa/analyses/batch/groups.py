"""From the checkpoints of single images to the section of the images and their groups."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from ppa.analyses.batch import sizes
from ppa.analyses.batch.comparisons import as_compared, comparisons_of, functions_compared
from ppa.analyses.batch.study import Study
from ppa.analyses.batch.tables import files_of
from ppa.effects import adjusted_by_key
from ppa.sections import Record, Section
from ppa.store.checkpoints import Checkpoint, digest
from ppa.verdict.rule import Outcome, deciding, evidence_of, lengths_of
from ppa.verdict.two_kinds import SIZES, pair_evidence, sizes_of
from ppa_core import Note
from ppa_core.io.units import square_micrometres
from ppa_core.types import Floats
from ppa_estimators import (
    ClusteringTest,
    Curve,
    Envelope,
    ImageSummary,
    pool_images,
    pooled_envelope,
)
from ppa_estimators.groups.colocalization import pooled_colocalization
from ppa_estimators.groups.molecules import pooled_molecules
from ppa_estimators.inference.envelope import rank_envelope
from ppa_estimators.inference.verdicts import NO_EVIDENCE
from ppa_estimators.uneven.structure import AT_STRUCTURE
from ppa_estimators.uneven.zones import ZONE, Zones


class Pooled:
    """The records of a study's `images`, `groups` and `comparisons`, with adjusted p-values.

    It holds each image without its simulations, and reads those again one image at a time.
    """

    def __init__(self, study: Study) -> None:
        self._study, self.alpha = study, study.options.alpha
        self.saved: dict[str, Checkpoint] = {}
        self.members: dict[str, list[ImageSummary]] = {}
        compared: dict[str, list[ImageSummary]] = {}
        for entry in study.good:
            self.saved[entry.name] = light = _light(whole := study.checkpoint(entry))
            self.members.setdefault(entry.group, []).append(light.summary)
            compared.setdefault(entry.group, []).append(as_compared(light.summary, whole.molecules))
        self.first = self.saved[study.good[0].name]
        self.plan = study.planned[study.good[0].name]
        self.curves = {name: self._pooled_curves(name) for name in self.members}
        self.images = self._images()
        self._sizes: dict[str, Record] = {}
        self.groups = self._groups()
        self.compared = functions_compared(
            names_null=self.plan.choices["names_null"], has_frames="molecule_p" in self.images[0]
        )
        if any(group.get("n_sized") for group in self.groups):
            self.compared += tuple(sizes.SIZES)
        records = {group: self._records_of(group) for group in self.members}
        self.comparisons = comparisons_of(
            compared, records, self.compared, study.options, self._rng
        )
        unit_area = square_micrometres(1, self.first.summary.unit)
        if self.plan.on_surface and unit_area:
            for record in (*self.images, *self.groups):
                record["density_per_um2"] = record["density"] / unit_area

    def section(self, notes: dict[str, list[Note]]) -> Section:
        """The study's record and tables. `notes` are those of each image."""
        first, images = self.first.summary, []
        for record in self.images:
            own = self.saved[record["image"]].record
            further = {key: own[key] for key in ("molecules", "structure", "shape") if key in own}
            images.append(
                record | further | {"doubts": own["doubts"], "notes": notes[record["image"]]}
            )
        record = {
            "dim": first.dim,
            "unit": first.unit,
            "correction": first.correction,
            "r_max": first.r[-1],
            "width": first.width,
            "ordering": self.plan.choices["ordering"],
            "null": self.first.record["null"],
            "names_null": self.plan.choices["names_null"],
            "two_kinds": self.plan.has_other,
            "on_surfaces": self.plan.on_surface,
            "compared": self.compared,
            "comparisons": self.comparisons,
            "groups": self.groups,
            "images": images,
        }
        return Section("study", record, displays={"curves": self.curves}, **self._files())

    def _files(self) -> dict[str, Any]:
        named = {(each["image"], each["group"]): self.saved[each["image"]] for each in self.images}
        records = {"images": self.images, "groups": self.groups, "comparisons": self.comparisons}
        return files_of(records, named, self.curves)

    def _records_of(self, group: str) -> list[Record]:
        return [each for each in self.images if each["group"] == group]

    def _rng(self, *names: str) -> np.random.Generator:
        return np.random.default_rng([self._study.options.seed, int(digest(names)[:16], 16)])

    def _pooled_curves(self, group: str) -> dict[str, Any]:
        images, n_boot = self.members[group], self._study.options.n_perm
        pool = partial(pool_images, images, n_boot=n_boot, alpha=self.alpha)
        return {
            name: pool(name, rng=self._rng(group)) for name in ("density", *images[0].estimates)
        }

    def _images(self) -> list[Record]:
        saved, records = list(self.saved.values()), []
        for entry, each in zip(self._study.good, saved, strict=True):
            image, window = each.summary, self._study.planned[entry.name].window
            records.append(
                {"image": entry.name, "group": entry.group, "window": window, "n": image.n}
                | {"n_dropped": each.n_dropped, "n_snapped": each.n_snapped}
                | {"volume": image.volume, "density": image.density}
                | {"specimen_volume": image.specimen[1] if _has_volume(image) else None}
            )
        evidence = [each.record["evidence"] for each in saved]
        self._decide(records, evidence, [each.close_pairs for each in saved], "bh")
        for name in (name for name in "LgGF" if name in self.first.summary.estimates):
            tests = (each.summary.estimates[name] for each in saved)
            self._add(records, name, [(test.p_value, test.verdict) for test in tests], "bh", "holm")
        if self.plan.has_other:
            self._add(records, "pair", [_outcome(each.record) for each in saved], "bh")
            for record, each in zip(records, saved, strict=True):
                record["n_other"] = each.record["n_other"]
                record |= _if_found(record, each.record["colocalization"])
        if any(found := [each.record.get("structure") for each in saved]):
            self._add_structure(records, cast(list[Record], found), "bh")
            for record, own in zip(records, found, strict=True):
                record["median_distance"] = own and own["median_distance"]
        if any(movies := [each.record.get("molecules") for each in saved]):
            for record, own in zip(records, movies, strict=True):
                record |= _of_molecules(record, "bh", bool(own)) | {"gap": own and own["gap"]}
        if self.plan.is_sized:
            for record, each in zip(records, saved, strict=True):
                record |= sizes.of_image(record, each.record["shape"])
        return records

    def _groups(self) -> list[Record]:
        tests, records = [self._test(group) for group in self.members], []
        for group, images in self.members.items():
            density = self.curves[group]["density"]
            records.append(
                {
                    "group": group,
                    "n_images": len(images),
                    "n": sum(image.n for image in images),
                    "density": float(density.values[0]),
                    "density_lower": float(density.band.lower[0]),
                    "density_upper": float(density.band.upper[0]),
                }
            )
        self._decide(records, [each[2] for each in tests], [each[1] for each in tests], "holm")
        for record, (h, _, _) in zip(records, tests, strict=True):
            record |= {
                "above_envelope": h.above if h else [],
                "below_envelope": h.below if h else [],
            }
            if self.plan.has_other:
                record |= _if_found(record, self._sizes[str(record["group"])])
            own = self._records_of(str(record["group"]))
            if self.plan.is_sized:
                record |= sizes.of_group(own, self.alpha)
            if "molecule_p" in self.images[0]:
                record |= _of_molecules(
                    record, "holm", any(each["molecule_verdict"] for each in own)
                )
        if "structure_p" in self.images[0]:
            self._add_structure(records, list(map(self._of_structure, self.members)), "holm")
        return records

    def _whole(self, group: str) -> Iterator[Checkpoint]:
        return (self._study.checkpoint(each) for each in self._study.good if each.group == group)

    def _test(self, group: str) -> tuple[Envelope | None, ClusteringTest | None, list[Record]]:
        """The pooled H and close pairs, which are the molecules' if any image has frames."""
        level = {"alpha": self.alpha, "ordering": self.plan.choices["ordering"]}
        if self.plan.has_other:
            pairs = (each.pair for each in self._whole(group) if each.pair)
            found = pooled_colocalization(pairs, **level)
            self._sizes[group] = sizes_of(found.association)
            return found.cross, None, pair_evidence(found)
        own = [self.saved[each.name] for each in self._study.good if each.group == group]
        h: Envelope | None
        if filmed := [each for each in own if "molecules" in each.record]:
            movies = [each.molecules for each in self._whole(group) if each.molecules]
            h = pooled_molecules(movies, self.first.summary.r, self.first.summary.dim, **level)
        else:
            h = pooled_envelope((each.summary for each in self._whole(group)), **level)
        tests = [each.close_pairs for each in filmed or own if each.close_pairs]
        close = ClusteringTest.pooled(tests, self.alpha) if tests else None
        return h, close, evidence_of(close, h)

    def _decide(
        self,
        records: list[Record],
        evidence: list[list[Record]],
        close: list[ClusteringTest | None],
        method: str,
    ) -> None:
        """Give each record its verdict. Each kind of test is adjusted by itself."""
        key, adjusted = f"p_{method}", {}
        for test in {each["test"] for own in evidence for each in own}:
            rows = ((k, each) for k, own in enumerate(evidence) for each in own)
            known = {k: each["p_value"] for k, each in rows if each["test"] == test}
            adjusted[test] = adjusted_by_key(known, method)
        for k, (record, own) in enumerate(zip(records, evidence, strict=True)):
            found = deciding(
                [each | {key: adjusted[each["test"]][k]} for each in own], self.alpha, key
            )
            record |= {name: found[name] for name in ("p_value", key, "verdict")}
            record |= {"decided_by": found["test"], **lengths_of(found["verdict"], close[k])}

    def _of_structure(self, group: str) -> Record:
        """Add up the counts in each zone or band. An image with fewer bands repeats its last."""
        own = (self.saved[each.name] for each in self._study.good if each.group == group)
        if zones := [each.zones for each in own if each.zones is not None]:
            return Zones.pooled(zones).finding(self.alpha)
        counts = [each.structure for each in self._whole(group) if each.structure is not None]
        bands = max(each.shape[1] for each in counts)
        total: Floats = np.sum(
            [np.pad(each, ((0, 0), (0, bands - each.shape[1])), "edge") for each in counts], axis=0
        )
        curve = Curve("share", np.arange(bands, dtype=float), total[0], total[1:].mean(axis=0))
        ordering = self.plan.choices["ordering"]
        test = rank_envelope(curve, total[1:], self.alpha, ordering=ordering)
        return {"p_value": test.p_value, "verdict": AT_STRUCTURE[test.side]}

    def _add_structure(self, records: list[Record], found: list[Record], method: str) -> None:
        """Give each record the test of the structure, and its clearest zone if that holds."""
        self._add(records, "structure", list(map(_outcome, found)), method)
        for record, own in zip(records, found, strict=True):
            holds = record["structure_verdict"] != NO_EVIDENCE
            for key in filter(own.__contains__, ZONE):
                record[f"structure_{key}"] = own[key] if holds else None

    def _add(
        self, records: list[Record], name: str, outcomes: list[Outcome | None], *methods: str
    ) -> None:
        """Give each record the p-value of a test, those adjusted, and the verdict by the first."""
        known = {k: each[0] for k, each in enumerate(outcomes) if each and each[0] is not None}
        adjusted = [adjusted_by_key(known, method) for method in methods]
        for k, (record, outcome) in enumerate(zip(records, outcomes, strict=True)):
            p, verdict = outcome or (None, None)
            record[f"{name}_p"] = p
            for method, values in zip(methods, adjusted, strict=True):
                record[f"{name}_p_{method}"] = values.get(k)
            record[f"{name}_verdict"] = verdict and self._verdict(verdict, adjusted[0].get(k, 0))

    def _verdict(self, alone: str, adjusted: float) -> str:
        return alone if adjusted <= self.alpha + 1e-12 else NO_EVIDENCE


def _has_volume(image: ImageSummary) -> bool:
    return image.local is not None and bool(np.isfinite(image.local.filled))


def _light(saved: Checkpoint) -> Checkpoint:
    kept = "verdict", "p_value", "evidence", "n_other", "null", "doubts", "molecules", "structure"
    return replace(
        saved,
        summary=replace(saved.summary, simulated=np.empty(0)),
        record={
            key: saved.record[key]
            for key in (*kept, "colocalization", "shape")
            if key in saved.record
        },
        molecules=None,
        pair=None,
        structure=None,
    )


def _if_found(record: Record, sizes: Record) -> Record:
    """The `sizes` of what two kinds do, unless the adjusted p-value left no evidence of it."""
    return {key: None if record["verdict"] == NO_EVIDENCE else sizes[key] for key in SIZES}


def _of_molecules(record: Record, method: str, has_frames: bool) -> Record:
    """The verdict once more, in columns that are empty where there are no frames."""
    names = {"p": "p_value", f"p_{method}": f"p_{method}", "verdict": "verdict"}
    return {f"molecule_{name}": record[key] if has_frames else None for name, key in names.items()}


def _outcome(record: Record) -> Outcome:
    return record["p_value"], record["verdict"]
