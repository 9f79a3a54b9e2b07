"""Where pore water leaves the ground."""

from dataclasses import KW_ONLY, dataclass
from math import pi, sqrt
from typing import Annotated, Any, Literal, TypeAlias, get_args

import numpy as np

from calib.errors import InputError
from calib.units import ATMOSPHERE, Array
from fragility.models.laws.base import AtLeastOne
from fragility.parts import NonNegative, Part, Positive, Range

Drainage: TypeAlias = Literal["top", "bottom", "both", "none"]
Pattern: TypeAlias = Literal["triangle", "square"]

# The diameter of the circle with the area that one drain serves, in spacings.
_CELL_DIAMETER = {"triangle": sqrt(2 * sqrt(3) / pi), "square": sqrt(4 / pi)}


@dataclass(frozen=True)
class Vacuum(Part):
    """Suction in the drains, over their whole length.

    Attributes:
        pressure: How far it is below the atmosphere, in kPa, from 0 to 101.325.
        start: The day on which the pumps start, 0 or more.
        end: The day on which they stop. By default they never do.
    """

    group = "drains"

    pressure: Annotated[Any, Range(0.0, ATMOSPHERE, clip=True)]
    start: NonNegative = 0.0
    end: NonNegative = None

    def events(self) -> list[Any]:
        return [self.start] if self.end is None else [self.start, self.end]

    def suction(self, time: Any) -> Array:
        """In kPa."""
        running = time >= self.start if self.end is None else (time >= self.start) & (time < self.end)
        return np.where(running, self.pressure, 0.0)


@dataclass(frozen=True)
class Drains(Part):
    """Vertical drains, with radial flow under equal strain (Barron 1948) and a smeared zone (Hansbo 1981).

        Uh = 1 − exp(−λt),    λ = 8 ch / (de² F),    F ≈ ln(n / s) + κ ln s − ¾,    n = de / dw

    de is the diameter of the ground that one drain serves. F is taken in its full form, which also holds for a small
    n. The drains have no well resistance.

    Attributes:
        spacing: Between centres, in m, greater than `diameter`.
        diameter: dw in m, above 0. For a band drain, its equivalent diameter.
        pattern: "triangle" or "square", for which de is 1.050 or 1.128 spacings.
        smear_ratio: s, the smeared zone's diameter over the drain's, from 1 to n.
        permeability_ratio: κ, the undisturbed permeability over the smeared, 1 or more.
        installed: The day from which they work, 0 or more.
        depth: Where they end, in m, above 0. By default they reach the base.
        vacuum: Suction in them, which needs coupled flow.
    """

    group = "drains"

    spacing: Positive
    diameter: Positive
    _: KW_ONLY
    pattern: Pattern = "triangle"
    smear_ratio: AtLeastOne = 1.0
    permeability_ratio: AtLeastOne = 1.0
    installed: NonNegative = 0.0
    depth: Positive = None
    vacuum: Vacuum | None = None

    def __post_init__(self) -> None:
        check_choice("pattern", self.pattern, Pattern)
        if not isinstance(self.vacuum, Vacuum | None):
            raise InputError("vacuum must be such as Vacuum(pressure=60, start=30, end=210).")

    @property
    def cell_diameter(self) -> Any:
        """de in m."""
        return _CELL_DIAMETER[self.pattern] * self.spacing

    def rate(self, ch: Any) -> Any:
        """λ in 1/day, for `ch` in m²/day. It is NaN where the drains are as wide as their spacing."""
        n = np.where(self.spacing > self.diameter, self.cell_diameter / self.diameter, np.nan)
        s = np.minimum(self.smear_ratio, n)
        kappa = self.permeability_ratio
        factor = (
            n**2 * (np.log(n / s) + kappa * np.log(s) - 0.75)
            + s**2 * (1 - s**2 / (4 * n**2))
            + kappa * ((s**4 - 1) / (4 * n**2) - s**2 + 1)
        ) / (n**2 - 1)
        return 8 * ch / (self.cell_diameter**2 * factor)


@dataclass(frozen=True)
class DrainageChange(Part):
    """A change in which faces of the ground drain.

    Attributes:
        time: The day of the change, 0 or more.
        drainage: The faces that drain from then on: "top", "bottom", "both" or "none".
    """

    group = "drains"

    time: NonNegative
    drainage: Drainage

    def __post_init__(self) -> None:
        check_choice("drainage", self.drainage, Drainage)


@dataclass(frozen=True, eq=False)
class Outlets:
    """Where water can leave the ground, and from when."""

    drainage: Drainage
    change: DrainageChange | None
    drains: Drains | None

    @property
    def vacuum(self) -> Vacuum | None:
        return self.drains.vacuum if self.drains else None

    def events(self) -> list[Any]:
        """The days on which an outlet opens or closes, or the pumps start or stop."""
        days = [self.change.time] if self.change else []
        days += [self.drains.installed] if self.drains else []
        return days + (self.vacuum.events() if self.vacuum else [])

    @property
    def full_suction(self) -> Any:
        """That in the drains while the pumps run, in kPa."""
        return self.vacuum.pressure if self.vacuum else 0.0

    def suction(self, time: Any) -> Any:
        """That in the drains, in kPa."""
        return self.vacuum.suction(time) if self.vacuum else 0.0

    def open_at(self, time: Any) -> Array:
        """How open the top, the base and the drains are, which is 1 or 0, as (3, …, draw)."""

        def face(name: str) -> Any:
            at_first = self.drainage in (name, "both")
            if self.change is None:
                return at_first
            return np.where(time >= self.change.time, self.change.drainage in (name, "both"), at_first)

        drains = self.drains is not None and time >= self.drains.installed
        return np.array(np.broadcast_arrays(face("top"), face("bottom"), np.atleast_1d(drains)), dtype=float)


def check_choice(key: str, value: str, choices: Any) -> None:
    """Refuse a `value` that is not among those of the `Literal` type `choices`."""
    if value not in get_args(choices):
        raise InputError(f"{key} is {value!r}, but must be one of: {', '.join(get_args(choices))}.")
