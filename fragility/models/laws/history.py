"""The keys by which a layer is given its stress history."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from calib.doubts import Doubt
from calib.errors import InputError
from calib.units import Array
from fragility.models.base import at_median
from fragility.models.laws.base import OFTEN, AtLeastOne, AtLeastZero, Law, at_middle
from fragility.parts import amended


@dataclass(frozen=True, kw_only=True)
class StressHistory(Law):
    """A law with a corner at the preconsolidation stress σ′p.

    σ′p is σ′₀ + `pop`, or `ocr` σ′₀, or `preconsolidation`, which runs straight to `preconsolidation_bottom` at the
    layer's base if that is given. It is never less than σ′₀. With none of them the soil is normally consolidated.
    """

    pop: AtLeastZero = None
    ocr: AtLeastOne = None
    preconsolidation: AtLeastZero = None
    preconsolidation_bottom: AtLeastZero = None

    def __post_init__(self) -> None:
        if len(given := self._history_keys()) > 1:
            raise InputError(f"{' and '.join(given)} each set the preconsolidation stress. Give only one.")
        if self.preconsolidation_bottom is not None and self.preconsolidation is None:
            raise InputError("preconsolidation_bottom needs preconsolidation, the value at the top of the layer.")

    @property
    def has_history(self) -> bool:
        return bool(self._history_keys())

    def yield_stress(self, initial: Array) -> Array:
        """σ′p as it was given, even where that is below σ′₀."""
        if self.preconsolidation is not None:
            return self.preconsolidation + np.zeros_like(initial)
        if self.ocr is not None:
            return self.ocr * initial
        return initial if self.pop is None else initial + self.pop

    def at(self, nodes: Array) -> Self:
        if self.preconsolidation_bottom is None:
            return self
        top, bottom = self.preconsolidation, self.preconsolidation_bottom
        return amended(self, preconsolidation=top + (bottom - top) * nodes, preconsolidation_bottom=None)

    def review(self, initial: Array, added: Array) -> list[Doubt | str]:
        found, preconsolidation = self._below_stress(initial), self.yield_stress(initial)
        # Löfman and Korkiala-Tanttu (2021) find that FOSM fails where the draws lie on both sides of the kink.
        if OFTEN < at_middle(initial + added > preconsolidation).mean() < 1 - OFTEN:
            message = (
                "is loaded to about its preconsolidation stress, where the law has a kink: trust a sampling method "
                "over FOSM and the other moment methods"
            )
            found.append(Doubt("near-preconsolidation", message))
        return found

    def _below_stress(self, initial: Array) -> list[Doubt | str]:
        message = "has a preconsolidation stress below the stress in the ground, which was used in its place"
        below = at_median(at_middle(self.yield_stress(initial) < initial))
        return [Doubt("preconsolidation-below-stress", message)] if below else []

    def _history_keys(self) -> list[str]:
        """Those of the ways to give the stress history that were used."""
        return [key for key in ("pop", "ocr", "preconsolidation") if getattr(self, key) is not None]
