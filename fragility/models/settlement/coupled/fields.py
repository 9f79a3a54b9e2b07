"""What the compiled kernel is given. Each name is a row of an array, with a number for each draw."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from calib.units import Array

CELL_INPUTS = (
    "initial",  # σ′₀ in kPa
    "height",  # Δz in m
    "swelling",  # These four are those of the law's `Isotaches`.
    "approach",
    "plastic",
    "onset",
    "creep",  # C = Cαε / ln 10
    "peak",  # σ′m in kPa: the greater of σ′p and the highest stress so far. It is constant for a linear law.
    "up",  # The resistances to flow from the node to the top and to the base of the cell, for σ′m = 1 kPa.
    "down",
    "radial",  # The conductance to the drains, for σ′m = 1 kPa.
    "free",  # What a free-draining cell loses at once for each kPa of pore pressure: a large number, or else 0.
    "factor",  # The strain that counts is `factor` ε + `error` Δσ′.
    "error",
    "probe",  # The cell's weight in the pore pressure that is recorded.
)
HINGE_INPUTS = ("knot", "instant", "viscous")
"""A stress level, and how much the two parts of the one-day curve steepen there."""
STEP_INPUTS = ("days", "log_days", "top", "base", "drains", "vacuum")
"""Δt; ln(Δt / τ₀); whether each outlet is open, as 1 or 0; and the suction in the drains in kPa."""
SURFACE_INPUTS = ("fill_pressure", "fill_height", "water_table")
"""For submergence: the pressure of the fill, the height of it that can be buoyed up, and the water table's depth."""


def packed(names: Sequence[str], values: Mapping[str, Any]) -> Array:
    """Values that broadcast to (…, draw) as one array (…, name, draw)."""
    return np.stack(np.broadcast_arrays(*(np.atleast_1d(values[name]) for name in names)), axis=-2, dtype=float)
