"""Loads that are placed, and perhaps taken off, over time."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from calib.errors import InputError
from calib.units import WATER_UNIT_WEIGHT, Array
from fragility.models.settlement.loads import Load, listed
from fragility.parts import NonNegative, Part, amended


@dataclass(frozen=True)
class Stage(Part):
    """A load that rises steadily over some days, on top of the other stages. A surcharge is one that is `removed`.

    Attributes:
        load: One load or several. A stage with a `drawdown` needs none.
        start: The day on which it begins to rise, 0 or more.
        duration: The days that it takes to place, 0 or more.
        removed: The day on which it begins to fall, once it is in place. By default it stays.
        removal_duration: The days that it takes to remove, 0 or more. By default it goes at once.
        drawdown: How far the water table falls, in m, 0 or more. It recovers if the stage is `removed`. The ground
            keeps its bulk weight.
    """

    group = "load"

    load: Load | Sequence[Load] = ()
    start: NonNegative = 0.0
    duration: NonNegative = 0.0
    _: KW_ONLY
    removed: NonNegative = None
    removal_duration: NonNegative = None
    drawdown: NonNegative = None

    water_table = 0.0
    """Its depth in m before the stage's drawdown. A model sets this on its bound copy."""

    def __post_init__(self) -> None:
        if not listed(self.load) and self.drawdown is None:
            raise InputError("a stage needs a load or a drawdown.")
        if self.removal_duration is not None and self.removed is None:
            raise InputError("removal_duration needs removed, the day on which removal begins.")

    def stress(self, depth: Array, edges: tuple[Array, Array] | None = None) -> Array:
        """The vertical stress in kPa that the whole stage adds to the soil's skeleton, once the water has left.

        Args:
            depth: In m, as (node, draw).
            edges: The tops and bases of the cells that the nodes stand for, if they do.
        """
        fill = self.fill_stress(depth, edges)
        return fill if self.drawdown is None else fill + self.drawdown_stress(depth)

    def fill_stress(self, depth: Array, edges: tuple[Array, Array] | None = None) -> Array:
        """The part of `stress` that its loads add."""
        stresses = [load.stress_in_cells(depth, edges) if edges else load.stress(depth) for load in listed(self.load)]
        return sum(stresses[1:], stresses[0]) if stresses else np.zeros_like(depth)

    def drawdown_stress(self, depth: Array) -> Array:
        """The fall in hydrostatic pressure. Water that stands on the ground adds no effective stress as it falls."""
        before, after = (np.maximum(level, 0.0) for level in (self.water_table, self.water_table + self.drawdown))
        return WATER_UNIT_WEIGHT * np.clip(depth - before, 0.0, after - before)

    @property
    def placed(self) -> Any:
        """The day on which all of it is in place."""
        return self.start + self.duration

    def ramps(self) -> list[tuple[Any, Any]]:
        """The first and last day of its placing, and of its removal if it has one."""
        placing = (self.start, self.placed)
        return [placing] if self.removed is None else [placing, (self.removed, self.removed + self._removal)]

    def events(self) -> list[Any]:
        """The days on which the rate of loading changes."""
        return [day for ramp in self.ramps() for day in ramp]

    def share(self, time: Any, just_before: bool = False) -> Any:
        """The share of the load that is in place, from 0 to 1.

        Args:
            time: In days from time zero.
            just_before: Whether to leave out a sudden change on that very day.
        """
        placed = _ramp(time - self.start, self.duration, just_before)
        if self.removed is None:
            return placed
        return np.maximum(placed - _ramp(time - self.removed, self._removal, just_before), 0.0)

    @property
    def _removal(self) -> Any:
        return 0.0 if self.removal_duration is None else self.removal_duration


def with_water_tables(stages: Sequence[Stage], water_table: Any) -> list[Stage]:
    """Bound stages, each with the water table that the earlier drawdowns leave when it starts."""
    lowering = [(order, stage) for order, stage in enumerate(stages) if stage.drawdown is not None]
    found = list(stages)
    for order, stage in lowering:
        level = water_table
        for other_order, other in lowering:
            earlier = other.start <= stage.start if other_order < order else other.start < stage.start
            lasts = True if other.removed is None else other.removed > stage.start
            level = level + np.where(earlier & lasts, other.drawdown, 0.0)
        found[order] = amended(stage, water_table=level)
    return found


def _ramp(elapsed: Any, duration: Any, just_before: bool) -> Any:
    """From 0 to 1 as `elapsed` goes from 0 to `duration`, or in one jump if that is 0."""
    gradual = duration > 0
    done = np.minimum(np.maximum(elapsed, 0.0), duration) / np.where(gradual, duration, 1.0)
    jumped = elapsed > 0 if just_before else elapsed >= 0
    return np.where(gradual, done, jumped)
