"""Find a specimen that would move a calibration on its own.

Every law learns how compressibility goes with the void ratio, and how widely it scatters. The same is asked here of a
straight line through the logarithms of each test's compression index and e0, where leaving out a test is exact.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from calib.doubts import Doubt
from calib.records.specimens import Specimen

# These are judgements.
_FEWEST = 5
_BY_CHANCE = 0.02
"""The share of sites with normal scatter at which some specimen is named."""
_LEAST_FACTOR = 2.0
"""A compression index within this factor of the others' line is no fault, however alike those are."""
_FLATTEST = 1e-3
"""The compression index of a curve that does not fall."""


def influence_doubts(specimens: Sequence[Specimen]) -> list[Doubt]:
    """One for each specimen that lies far off the line of the others, the furthest first."""
    left, doubts = list(specimens), []
    while len(left) >= _FEWEST and (found := _wildest(left)):
        index, factor, widening = found
        message = (
            f"Specimen {left.pop(index).id} is {max(factor, 1 / factor):.1f} times as "
            f"{'compressible' if factor > 1 else 'stiff'} as the others suggest for its void ratio, and alone makes "
            f"their scatter {widening:.1f} times as wide. Check its readings and e0 with `geofrag inspect`, and "
            "calibrate without it to see what it changes."
        )
        doubts.append(Doubt("influential-specimen", message))
    return doubts


def _wildest(specimens: Sequence[Specimen]) -> tuple[int, float, float] | None:
    """Its place, its compression index over that which the others predict, and the sd with it over that without."""
    count = len(specimens)
    design = np.c_[np.ones(count), np.log([each.e0 or each.void_ratio[0] for each in specimens])]
    indices = np.log([_compression_index(each) for each in specimens])
    hat = design @ np.linalg.pinv(design)
    residuals, free = indices - hat @ indices, np.maximum(1 - np.diag(hat), 1e-9)
    at = int(np.argmax(residuals**2 / free))
    own, squares, left_out = residuals[at] ** 2 / free[at], residuals @ residuals, residuals[at] / free[at]
    variance_without = max((squares - own) / (count - 3), 1e-6)
    # Bonferroni's bound on the largest studentised residual.
    chance = 2 * count * special.stdtr(count - 3, -np.sqrt(own / variance_without))
    if chance > _BY_CHANCE or abs(left_out) < np.log(_LEAST_FACTOR):
        return None
    return at, float(np.exp(left_out)), float(np.sqrt(squares / (count - 2) / variance_without))


def _compression_index(specimen: Specimen) -> float:
    """The fall of the void ratio for a tenfold load, over the last two steps of loading."""
    stress, void_ratio = (values[specimen.envelope][-3:] for values in (specimen.stress, specimen.void_ratio))
    return max(float((void_ratio[0] - void_ratio[-1]) / np.log10(stress[-1] / stress[0])), _FLATTEST)
