"""The depth of a cone whose rods lean."""

import numpy as np

from calib.units import Array


def resultant(first: Array, second: Array) -> Array:
    """The angle from the vertical, from those in two planes at right angles. All in degrees; one alone will do."""
    slopes = np.tan(np.radians([first, second]))
    angle = np.degrees(np.arctan(np.hypot(*np.nan_to_num(slopes))))
    return np.where(np.isnan(slopes).all(axis=0), np.nan, angle)


def vertical_depth(length: Array, angle: Array, predrilled: float) -> Array:
    """The depth at each penetration length: the integral of the cosine of the `angle` from the vertical, in degrees.

    The lengths may be in any order, and NaN. A missing angle is interpolated. The rods are taken as vertical in a
    `predrilled` hole and above the first reading.
    """
    depth = length.copy()
    order = np.argsort(length, kind="stable")[: np.isfinite(length).sum()]
    along, known = length[order], np.isfinite(angle[order])
    if known.any():
        loss = 1 - np.cos(np.radians(np.interp(along, along[known], angle[order][known])))
        depth[order[1:]] -= np.cumsum(np.diff(np.maximum(along, predrilled)) * (loss[1:] + loss[:-1]) / 2)
    return depth
