"""The units that laboratories write, as factors to the toolkit's."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from calib.units import WATER_UNIT_WEIGHT

# In kPa: 1 kgf/cm², and 1 lbf/ft².
_KILOGRAM_FORCE = 98.0665
_POUND_PER_SQUARE_FOOT = 0.047880259
# In days.
_YEAR = 365.25

STRESS = {
    "kPa": 1.0,
    "kN/m2": 1.0,
    "MPa": 1000.0,
    "MN/m2": 1000.0,
    "N/mm2": 1000.0,
    "Pa": 0.001,
    "N/m2": 0.001,
    "bar": 100.0,
    "kg/cm2": _KILOGRAM_FORCE,
    "kgf/cm2": _KILOGRAM_FORCE,
    "ksc": _KILOGRAM_FORCE,
    "lb/ft2": _POUND_PER_SQUARE_FOOT,
    "psf": _POUND_PER_SQUARE_FOOT,
    "ksf": 1000 * _POUND_PER_SQUARE_FOOT,
    "tsf": 2000 * _POUND_PER_SQUARE_FOOT,
    "ton/ft2": 2000 * _POUND_PER_SQUARE_FOOT,
    "t/m2": _KILOGRAM_FORCE / 10,
    "psi": 144 * _POUND_PER_SQUARE_FOOT,
}
LENGTH = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254, "inch": 0.0254, "mbgl": 1.0}
GRAIN_SIZE = LENGTH | {"um": 1e-6, "μm": 1e-6}
TIME = (
    dict.fromkeys(("d", "day", "days"), 1.0)
    | dict.fromkeys(("h", "hours"), 1 / 24)
    | {"weeks": 7.0, "months": _YEAR / 12}
    | dict.fromkeys(("yr", "year", "years"), _YEAR)
)
_CV_TIMES = {"s": 1 / 86400, "sec": 1 / 86400, "min": 1 / 1440, "d": 1.0, "day": 1.0} | dict.fromkeys(
    ("yr", "year", "y", "a"), _YEAR
)
CV = {f"{length}2/{time}": metres**2 / days for length, metres in LENGTH.items() for time, days in _CV_TIMES.items()}
DENSITY = dict.fromkeys(("Mg/m3", "g/cm3", "g/cc", "t/m3"), 1.0) | {
    "kg/m3": 0.001,
    "kN/m3": 1 / WATER_UNIT_WEIGHT,
    "pcf": 0.016018463,
    "lb/ft3": 0.016018463,
}
RATIO = {"-": 1.0, "1": 1.0, "fraction": 1.0, "%": 0.01, "percent": 0.01, "pct": 0.01, "mm/mm": 1.0, "in/in": 1.0}
C_ALPHA = {
    f"{measure}{per_cycle}": value
    for measure, value in (RATIO | dict.fromkeys(("", "strain", "ε", "Δε", "void ratio", "e", "Δe", "de"), 1.0)).items()
    for per_cycle in ("", "/log t", "/Δlog t", "/log cycle", " per log cycle", " per log cycle of time")
    if measure or per_cycle
}


def factor(unit: str, known: Mapping[str, float]) -> float | None:
    """The factor for a unit in any letter case or spacing (kN/m², KN / m^2, kn_m2), or None if it is not known."""
    if unit in known:
        return known[unit]
    return next((value for name, value in known.items() if _folded(name) == _folded(unit)), None)


@lru_cache(maxsize=1024)
def _folded(unit: str) -> str:
    return re.sub(r"[\s^/_]", "", unicodedata.normalize("NFKC", unit)).casefold().replace("–", "-").replace("−", "-")
