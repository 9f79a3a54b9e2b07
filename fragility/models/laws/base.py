"""What a layer's compression law must give."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, Self, TypeAlias

import numpy as np

from calib.doubts import Doubt
from calib.units import Array
from fragility.parts import Part, Range

MODEL_ERROR = "model error"
"""The group of the inputs that stand for a law's own error."""
OFTEN = 0.05
"""The share of draws that is worth a doubt. A judgement: the draws beyond a 95th percentile."""

# Engineers often give these a normal distribution. A draw beyond the bound is taken at the bound, and is not undefined.
AtLeastZero: TypeAlias = Annotated[Any, Range(0.0, clip=True)]
AtLeastOne: TypeAlias = Annotated[Any, Range(1.0, clip=True)]


class Law(Part, ABC):
    """A layer's strain as a function of its effective stress. A new law needs only `strain`.

    Stresses are in kPa and have the shape (node, draw) or (node, 1). The law's own numbers are floats, or have the
    shape (draw,) or, for a random field, (node, draw).
    """

    group = "soil"

    @abstractmethod
    def strain(self, initial: Array, added: Array) -> Array:
        """The vertical strain when the effective stress `initial` rises by `added`, which is 0 or more."""

    def rebound(self, greatest: Array, stress: Array) -> Array:
        """The strain recovered when the effective stress falls from `greatest` to `stress`."""
        return np.zeros_like(stress)

    def compressibility(self, initial: Array, added: Array) -> Array:
        """The secant mv = ε / Δσ′ in 1/kPa, free of any error that could make it negative. It sets the permeability."""
        return self.strain(initial, added) / added

    def curve(self, initial: Array, added: Array) -> Array:
        """The strains that `compressibility` gives for several `added` stresses, as (stress, node, draw)."""
        return np.array([self.compressibility(initial, each) * each for each in added])

    def error_compliance(self, initial: Array, added: Array) -> Any:
        """The strain for each kPa that `compressibility` leaves out."""
        return 0.0

    def yield_stress(self, initial: Array) -> Array:
        """The preconsolidation stress σ′p. With no other, the soil is normally consolidated."""
        return initial

    @property
    def has_history(self) -> bool:
        """Whether it was given σ′p in any way."""
        return False

    @property
    def has_corner(self) -> bool:
        """Whether the curve turns sharply at σ′p."""
        return False

    @property
    def offers_creep(self) -> bool:
        """Whether the law knows how fast its soil creeps."""
        return False

    def at(self, nodes: Array) -> Self:
        """The law at these shares (node, 1) of the layer's thickness, for a law that varies within its layer."""
        return self

    def at_depth(self, depth: Array) -> Self:
        """The law at these depths (node, draw) in m, for a law that varies with depth below the ground."""
        return self

    def offered_cv(self) -> Any:
        """The cv in m²/day for a layer that gives none, if the law knows one."""
        return None

    def void_ratio(self) -> Any:
        """The void ratio in the ground, or None if the law has none."""
        return getattr(self, "e0", None)

    def review(self, initial: Array, added: Array) -> Sequence[Doubt | str]:
        """Reasons to doubt the law for these stresses, whose first draw is the median.

        Each message is the rest of a sentence that opens with "Layer 2", and has no full stop.
        """
        return []


def at_middle(value: Any) -> Any:
    """The draws at the middle node, if `value` varies with depth."""
    return value[len(value) // 2] if np.ndim(value) == 2 else value
