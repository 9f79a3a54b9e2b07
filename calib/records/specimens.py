"""Oedometer tests as the readers deliver them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import comb

import numpy as np

from calib.records.boreholes import Borehole
from calib.units import Array

# The constants are judgements, apart from the last two.
# A reload must pass the earlier maximum by this ratio to be loading again: 1600 kPa after 1598 kPa does not.
_NEW_MAXIMUM = 1.05
# More readings than these, in all or on the envelope, come from a logger and not from load increments.
LOGGED_READINGS, _MOST_INCREMENTS = 100, 30
# The readings that are kept of a logged test: about as many as an incremental test has.
_KEPT = 10
# The running median spans one reading in this many, and at most this many readings.
_READINGS_PER_WINDOW, _WIDEST_WINDOW = 50, 51
# Logged stresses within this ratio count as one level, and a fall below this share of the highest is an unloading.
_SAME_LEVEL, _UNLOADED = 1.02, 0.9
# A logged stress is of use once it is this many times the noise, and this share of the peak.
_ABOVE_NOISE, _OF_PEAK = 20.0, 0.002
# For normal noise, the standard deviation over the median absolute deviation: 1 / Φ⁻¹(3/4).
SD_PER_MAD = 1.4826
# The variance of a sixth difference of independent noise, over that of the noise.
_SIXTH_DIFFERENCE_VARIANCE = comb(12, 6)


@dataclass(frozen=True, eq=False)
class Specimen:
    """One oedometer test: every reading above zero stress in test order, unloading included.

    Attributes:
        id: The test's name.
        stress: The vertical effective stress at each reading in kPa, above 0.
        void_ratio: The void ratio at each reading, above 0 and at most 50.
        e0: The initial void ratio, if it is known.
        ff: The fines fraction, from 0 to 1, if it is known.
        borehole: The borehole that it came from.
        depth: Its depth in m.
        unit: The label of its soil unit, such as `glacial till`, or `clay` where the log names no geology.
        cv: The coefficient of consolidation in m²/day of the increment that ends at each reading. It is NaN where
            the laboratory gave none, or None if it gave none at all.
        soil: Its principal soil, such as `clay`. Wherever a unit is named, this name may stand for it.
        remoulded: Whether the laboratory remoulded or recompacted it.
        c_alpha: The coefficient of secondary compression of the increment that ends at each reading: the strain, on
            the specimen's initial height, for each tenfold rise in time. NaN or None as for `cv`.
    """

    id: str
    stress: Array
    void_ratio: Array
    e0: float | None = None
    ff: float | None = None
    borehole: str | None = None
    depth: float | None = None
    unit: str | None = None
    cv: Array | None = None
    soil: str | None = None
    remoulded: bool = False
    c_alpha: Array | None = None

    @property
    def envelope(self) -> np.ndarray:
        """A mask of the readings on the loading envelope: those that take the soil beyond any earlier stress.

        Of readings under one held load, the last counts. A logged test is thinned to ten readings at most.
        """
        if len(self.stress) > LOGGED_READINGS and len(np.unique(self.stress)) > _MOST_INCREMENTS:
            return _thinned(self.stress)
        mask = np.zeros(len(self.stress), dtype=bool)
        highest, unloaded = 0.0, False
        for index, stress in enumerate(self.stress):
            if stress > highest * (_NEW_MAXIMUM if unloaded else 1.0):
                mask[index], highest, unloaded = True, stress, False
            elif stress < highest:
                unloaded = True
            elif index and mask[index - 1]:
                mask[index - 1], mask[index] = False, True
        return _thinned(self.stress) if mask.sum() > _MOST_INCREMENTS else mask


def _thinned(stress: Array) -> np.ndarray:
    """A mask of at most `_KEPT` readings on first loading, evenly spaced in the logarithm of stress.

    Successive readings of a logged test share their errors, so thousands say little more than ten load increments.
    The path is traced on a running median. The highest raw stress so far would pick the readings that noise raised
    most, and one spike would hide all that follow it.
    """
    from scipy.ndimage import median_filter

    window = min(len(stress) // _READINGS_PER_WINDOW | 1, _WIDEST_WINDOW)
    smooth = median_filter(stress, size=window, mode="nearest")
    three_standard_errors = 3 * _noise(stress) / np.sqrt(window)
    loading = _first_loading(smooth, slack=three_standard_errors)
    peak = smooth[loading].max()
    early_noise = _noise(stress[: max(len(stress) // 10, 30)])
    low = max(smooth[loading].min(), _OF_PEAK * peak, min(_ABOVE_NOISE * early_noise, peak / 4))
    mask = np.zeros(len(stress), dtype=bool)
    levels = np.rint((_KEPT - 1) * np.log(smooth[loading] / low) / max(np.log(peak / low), 1e-12))
    highest, last = 0.0, -1
    for level in range(_KEPT):
        if not len(near := loading[(levels == level) & (loading > last)]):
            continue
        # Where the load was held, the median is the held stress, and the last readings at it end the increment.
        anchor = peak if level == _KEPT - 1 else np.sort(smooth[near])[len(near) // 2]
        at_level = near[np.abs(np.log(smooth[near] / anchor)) <= np.log(_SAME_LEVEL)][::-1][:window]
        if not len(at_level):
            continue
        best = at_level[np.argmin(np.abs(stress - smooth)[at_level])]
        if stress[best] > highest:
            mask[best], highest, last = True, stress[best], best
    return mask


def _noise(stress: Array) -> float:
    """A robust standard deviation of the noise, from sixth differences, which remove the trend."""
    return float(SD_PER_MAD * np.median(np.abs(np.diff(stress, 6))) / np.sqrt(_SIXTH_DIFFERENCE_VARIANCE))


def _first_loading(smooth: Array, slack: float) -> np.ndarray:
    """The indices at which the stress is at its highest so far, other than on the way back from an unloading."""
    highest = np.maximum.accumulate(smooth)
    unloaded = smooth < _UNLOADED * highest - slack
    regained = _NEW_MAXIMUM * np.maximum.accumulate(np.where(unloaded, highest, 0.0))
    return np.flatnonzero((smooth >= highest - slack) & (smooth > regained))


def reported(values: Array) -> Array | None:
    """The values, or None if all are NaN."""
    return None if np.isnan(values).all() else values


@dataclass(frozen=True)
class Skipped:
    """A test that was left out, and why."""

    id: str
    reason: str


@dataclass(frozen=True)
class LabData:
    """The oedometer tests of one or more laboratory files.

    Attributes:
        specimens: The usable tests.
        skipped: The tests that were left out, each with its `id` and the `reason`.
        sources: The paths of the files.
        fines_size: The grain size in µm that bounds the fines fraction, where that was taken from gradings.
        synthetic: Whether any file says that its data is invented.
        notes: What a reader assumed, changed or passed over.
        checksums: The SHA-256 of each source.
        boreholes: Those that have a log, with their water levels and their other tests.
        regrouped: The new name of each soil unit that was regrouped.
    """

    specimens: tuple[Specimen, ...]
    skipped: tuple[Skipped, ...] = ()
    sources: tuple[str, ...] = ()
    fines_size: float | None = None
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    checksums: Mapping[str, str] = field(default_factory=dict)
    boreholes: tuple[Borehole, ...] = field(default=(), repr=False)
    regrouped: Mapping[str, str] = field(default_factory=dict)

    def of_unit(self, unit: str | None) -> tuple[Specimen, ...]:
        """The specimens of a soil unit, or else those of the principal soil of that name. With None, all of them."""
        if unit is None:
            return self.specimens
        in_unit = tuple(specimen for specimen in self.specimens if specimen.unit == unit)
        return in_unit or tuple(specimen for specimen in self.specimens if specimen.soil == unit)

    def unit_names(self) -> list[str]:
        """The specimens' units and principal soils, and any other unit of the logs."""
        names = {name for each in self.specimens for name in (each.unit, each.soil)}
        names |= {stratum.unit for borehole in self.boreholes for stratum in borehole.strata}
        return sorted(name for name in names if name)
