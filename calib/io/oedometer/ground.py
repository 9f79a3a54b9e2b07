"""What borehole logs and gradings add to a specimen: its soil unit and its fines fraction."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from calib.io.notes import Notes
from calib.io.oedometer.descriptions import principal_soil
from calib.records.boreholes import PEAT, Borehole, LogInterval, Measurement
from calib.records.organic import PEAT_VOID_RATIO
from calib.records.specimens import Specimen

_FINE_SOILS = {"clay", "silt"}
# How far from a specimen a grading may be, in m. A judgement: less where no log shows the boundaries of strata.
_REACH_IN_STRATUM = 1.5
_REACH_WITHOUT_LOG = 0.5
# Judgements, in m: how far a specimen may be recorded above its sample, and the lengths of samples.
_DEPTH_SLACK, _LONGEST_TUBE, _LONGEST_CORE = 0.25, 1.0, 3.0


class SpecimenKey(NamedTuple):
    """What identifies a specimen, after the key fields of AGS. Depths are numbers, so 2.0 and 2.00 are one place."""

    borehole: str
    sample_top: float | None
    sample_ref: str = ""
    sample_type: str = ""
    sample_id: str = ""
    specimen_ref: str = ""
    specimen_depth: float | None = None

    @property
    def sample(self) -> tuple[object, ...]:
        return self[:5]

    @property
    def depth(self) -> float | None:
        """That of the specimen, unless it lies outside its sample. A small one is then a depth within the sample."""
        if self.specimen_depth and self.sample_top and self.is_misplaced:
            is_offset = 0 < self.specimen_depth <= min(_LONGEST_TUBE, self.sample_top)
            return round(self.sample_top + self.specimen_depth, 6) if is_offset else self.sample_top
        # Some laboratories write 0.00 for a specimen depth that they did not record.
        return self.specimen_depth or self.sample_top

    @property
    def is_misplaced(self) -> bool:
        """Whether the specimen's depth is above its sample, or further below its top than any sample is long."""
        if not (self.specimen_depth and self.sample_top):
            return False
        return not -_DEPTH_SLACK <= self.specimen_depth - self.sample_top <= _LONGEST_CORE


@dataclass(frozen=True)
class Grading:
    """The `fraction` of a sample that is finer than the chosen grain size."""

    key: SpecimenKey
    fraction: float
    soil: str | None = None


@dataclass(frozen=True)
class GroundData:
    """The gradings; and by borehole the strata, the other measurements, and the water's depth with its basis."""

    logs: dict[str, list[LogInterval]] = field(default_factory=dict)
    gradings: list[Grading] = field(default_factory=list)
    measurements: dict[str, list[Measurement]] = field(default_factory=dict)
    water: dict[str, tuple[float, str]] = field(default_factory=dict)

    @classmethod
    def pooled(cls, grounds: Sequence[Self]) -> Self:
        """All the gradings and measurements, and the first log and water level of each borehole."""
        measurements: dict[str, list[Measurement]] = {}
        for borehole, found in (each for ground in grounds for each in ground.measurements.items()):
            measurements.setdefault(borehole, []).extend(found)
        return cls(
            {borehole: log for ground in reversed(grounds) for borehole, log in ground.logs.items()},
            [grading for ground in grounds for grading in ground.gradings],
            measurements,
            {borehole: level for ground in reversed(grounds) for borehole, level in ground.water.items()},
        )

    def boreholes(self) -> tuple[Borehole, ...]:
        """Those with a log, in the order of their names. Each has its gradings as measurements too."""
        graded: dict[str, list[Measurement]] = {}
        for grading in self.gradings:
            if (depth := grading.key.depth) is not None:
                graded.setdefault(grading.key.borehole, []).append(Measurement("ff", depth, grading.fraction))
        found = []
        for name, log in sorted(self.logs.items()):
            strata = sorted(dict.fromkeys(s for s in log if s.base > s.top), key=lambda s: (s.top, s.base))
            measured = dict.fromkeys([*self.measurements.get(name, ()), *graded.get(name, ())])
            found.append(Borehole(name, tuple(strata), tuple(measured), *self.water.get(name, ())))
        return tuple(found)

    def stratum_at(self, key: SpecimenKey) -> LogInterval | None:
        return next((stratum for stratum in self.logs.get(key.borehole, []) if stratum.holds(key.depth)), None)

    def describe(self, specimen: Specimen, key: SpecimenKey, description: str, size: float, notes: Notes) -> Specimen:
        """The specimen with its place, and with a soil unit and a fraction finer than `size` µm if it had none."""
        stratum = self.stratum_at(key)
        if not stratum and key.depth is not None and key.borehole in self.logs:
            notes.add("The borehole's log has no stratum at the depth of the specimen", specimen.id)
        logged = stratum.soil if stratum else None
        # A log that says peat prevails: laboratories often describe a peat by its mineral part, or by a stock phrase.
        soil = specimen.soil or (PEAT if logged == PEAT else principal_soil(description) or logged)
        if soil not in (PEAT, None) and (specimen.e0 or 0) > PEAT_VOID_RATIO:
            notes.add("Described as mineral soil, but with the void ratio of a peat", specimen.id)
        unit = specimen.unit or (stratum.geology if stratum else "") or soil
        specimen = replace(specimen, borehole=key.borehole or None, depth=key.depth, unit=unit, soil=soil)
        if specimen.ff is not None:
            return specimen
        grading = self._nearest_grading(key, soil)
        if grading is None:
            notes.add(f"There is no fines fraction, for want of a nearby grading that reaches {size:g} µm", specimen.id)
            return specimen
        remark = f"The fraction finer than {size:g} µm (--fines-size) is from"
        if grading.key.sample == key.sample:
            notes.add(f"{remark} the same sample", specimen.id)
        else:
            notes.add(f"{remark} a nearby sample", f"{specimen.id} (at {grading.key.depth:.2f} m)")
        return replace(specimen, ff=grading.fraction)

    def _nearest_grading(self, key: SpecimenKey, soil: str | None) -> Grading | None:
        """The grading of the specimen's own sample, or else the nearest one of the same soil in the same stratum."""

        def distance(grading: Grading) -> float:
            if key.depth is None or grading.key.depth is None:
                return np.inf
            return round(abs(grading.key.depth - key.depth), 6)

        candidates = [grading for grading in self.gradings if grading.key.sample == key.sample]
        # A grading near a peat describes a mineral band or the mineral residue, not the specimen.
        if not candidates and soil != PEAT:
            stratum = self.stratum_at(key)
            candidates = [
                grading
                for grading in self.gradings
                if grading.key.borehole == key.borehole
                and distance(grading) <= (_REACH_IN_STRATUM if stratum else _REACH_WITHOUT_LOG)
                and self.stratum_at(grading.key) == stratum
                and _alike(soil, grading.soil)
            ]
        return min(candidates, key=lambda grading: (distance(grading), repr(grading.key)), default=None)


def _alike(one: str | None, other: str | None) -> bool:
    return one is None or other is None or one == other or {one, other} == _FINE_SOILS


def passing(curve: Sequence[tuple[float, float]], size: float, slack: float = 0.0) -> float | None:
    """What passes `size` on a grading curve of (size, passing), interpolated in the logarithm of size.

    None if the size lies beyond the measured curve by more than the share `slack`.
    """
    if not curve:
        return None
    sizes, passed = zip(*sorted(curve), strict=True)
    if not (1 - slack) * sizes[0] <= size <= (1 + slack) * sizes[-1]:
        return None
    return float(np.interp(np.log(size), np.log(sizes), passed))
