"""What single increments of an oedometer test measure: cv on the virgin line, Cα / Cc and the swelling index.

Each function gives the values of one test, which may have none. The constants are judgements.
"""

import numpy as np

from calib.records.specimens import Specimen
from calib.units import Array

# A step whose slope is under this share of the test's steepest is clearly recompression.
_RECOMPRESSION = 0.5
# A fall in void ratio of this many rounding steps gives a slope with a standard error of 1 / (3 √6), or 14%.
_CLEAR_OF_ROUNDING = 3
REAL_UNLOADING = 1.5
"""The ratio by which the stress must fall for the rebound to stand out from the error of the readings."""


def virgin_cv(specimen: Specimen) -> Array:
    """The cv in m²/day of the steps of first loading, without those of recompression if there are others.

    The first step counts as recompression, since it starts from no stress and has no slope.
    """
    if specimen.cv is None:
        return np.empty(0)
    cv, (_, slope) = specimen.cv[specimen.envelope], _loading_steps(specimen)
    given = np.isfinite(cv) & (cv > 0)
    virgin = given & np.r_[False, slope >= _RECOMPRESSION * slope.max(initial=0.0)]
    return cv[virgin if virgin.any() else given]


def creep_ratios(specimen: Specimen) -> Array:
    """Cα / Cc of the steps of first loading, each with its own slope as Cc, unless that is lost in rounding."""
    if specimen.c_alpha is None:
        return np.empty(0)
    c_alpha, (fall, slope) = specimen.c_alpha[specimen.envelope][1:], _loading_steps(specimen)
    clear = np.round(fall / _rounding(specimen)[specimen.envelope][1:], 6) >= _CLEAR_OF_ROUNDING
    usable = np.isfinite(c_alpha) & (c_alpha > 0) & clear
    return c_alpha[usable] * specific_volume(specimen) / slope[usable]


def swelling_indices(specimen: Specimen) -> Array:
    """Cs of each unloading: the chord from the greatest stress so far to the least before that is passed again.

    A rebound that is lost in rounding counts as half a rounding step, since leaving it out would bias Cs upwards.
    """
    stress, void_ratio, half_step, found = specimen.stress, specimen.void_ratio, _rounding(specimen) / 2, []
    peaks = np.flatnonzero(stress == np.maximum.accumulate(stress))
    for peak, end in zip(peaks, [*peaks[1:], len(stress)], strict=True):
        # Of readings under one held load, the last counts.
        least = end - 1 - np.argmin(stress[peak:end][::-1])
        rebound, ratio = void_ratio[least] - void_ratio[peak], stress[peak] / stress[least]
        if ratio > REAL_UNLOADING and rebound >= -half_step[least]:
            found.append(max(rebound, half_step[least]) / np.log10(ratio))
    return np.array(found)


def specific_volume(specimen: Specimen) -> float:
    """1 + e0, which turns a strain into a change of void ratio. The first reading stands in for an unknown e0."""
    return 1 + (specimen.e0 or float(specimen.void_ratio[0]))


def _loading_steps(specimen: Specimen) -> tuple[Array, Array]:
    """The fall in void ratio between readings of the loading envelope, and that for each tenfold rise in stress."""
    kept = specimen.envelope
    fall = -np.diff(specimen.void_ratio[kept])
    return fall, fall / np.diff(np.log10(specimen.stress[kept]))


def _rounding(specimen: Specimen) -> Array:
    """The step to which each void ratio is taken to be rounded: 0.001, or 0.01 if none has a third decimal.

    The last is judged alone, since AGS files often give a third decimal only at the start of the next increment.
    """
    two_decimals = np.isclose(specimen.void_ratio, np.round(specimen.void_ratio, 2), rtol=0, atol=1e-9)
    two_decimals[:-1] = two_decimals.all()
    return np.where(two_decimals, 0.01, 0.001)
