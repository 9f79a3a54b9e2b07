"""The classical laws: one slope up to the preconsolidation stress, and another beyond it."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import numpy as np

from calib.doubts import Doubt
from calib.errors import InputError
from calib.units import Array
from fragility.models.base import at_median
from fragility.models.laws.base import MODEL_ERROR, AtLeastZero
from fragility.models.laws.history import StressHistory
from fragility.parts import Input, Positive, Range
from fragility.variables.distributions import Normal

_OFTEN_NEGATIVE = 0.01
"""The share of draws with a negative slope that is worth a doubt. A judgement: a normal has it at a cov of 0.43."""
# Löfman and Korkiala-Tanttu (2021) take this specific gravity, and use their transformations over this range of e0.
_SPECIFIC_GRAVITY = 2.7
_FINNISH_VOID_RATIOS = (1.0, 3.0)


@dataclass(frozen=True, kw_only=True)
class Preconsolidated(StressHistory):
    """A law with one slope up to the preconsolidation stress σ′p and on unloading, and another beyond σ′p."""

    @abstractmethod
    def slopes(self) -> tuple[Any, Any]:
        """The strain for a unit of `span` in virgin compression, and in recompression."""

    @property
    def has_corner(self) -> bool:
        return True

    def span(self, low: Array, high: Array) -> Array:
        """The distance between two stresses, on the scale on which the law is straight."""
        return np.log(high / low) * (1 / np.log(10))

    def strain(self, initial: Array, added: Array) -> Array:
        virgin, reloading = self.slopes()
        final = initial + added
        kink = np.minimum(np.maximum(self.yield_stress(initial), initial), final)
        return reloading * self.span(initial, kink) + virgin * self.span(kink, final)

    def rebound(self, greatest: Array, stress: Array) -> Array:
        _, reloading = self.slopes()
        return reloading * self.span(stress, greatest)

    def review(self, initial: Array, added: Array) -> list[Doubt | str]:
        found = super().review(initial, added)
        virgin, reloading = self.slopes()
        if at_median(reloading) > at_median(virgin):
            message = "is softer in recompression than in virgin compression: check that the two are not swapped"
            found.append(Doubt("slopes-swapped", message))
        if any(at_median(slope) > 0 and np.mean(slope == 0) > _OFTEN_NEGATIVE for slope in (virgin, reloading)):
            message = "often draws a negative compressibility, which was taken as 0: use a lognormal distribution"
            found.append(Doubt("negative-compressibility", message))
        return found

    def _require_recompression(self, key: str) -> None:
        if getattr(self, key) is None and (given := self._history_keys()):
            raise InputError(f"with {given[0]}, the law needs its stiffness in recompression. Give {key}.")


@dataclass(frozen=True)
class CompressionIndex(Preconsolidated):
    """The compression index law: the void ratio is straight in the logarithm of stress, with a kink at σ′p.

        ε = [Cs log₁₀(σ′p / σ′₀) + Cc log₁₀(σ′ / σ′p)] / (1 + e0)    for a final stress σ′ beyond σ′p

    With no preconsolidation stress σ′p, or one below σ′₀, the soil is normally consolidated.

    Attributes:
        e0: The void ratio at the stress in the ground, above 0.
        cc: The compression index Cc, 0 or more.
        cs: The swelling index Cs, 0 or more. It is needed with a σ′p.
        pop: σ′p − σ′₀ in kPa, 0 or more. Give at most one of `pop`, `ocr` and `preconsolidation`.
        ocr: σ′p / σ′₀, 1 or more.
        preconsolidation: σ′p in kPa, 0 or more.
        preconsolidation_bottom: σ′p at the layer's base. `preconsolidation` is then that at its top.
    """

    e0: Positive
    cc: AtLeastZero
    cs: AtLeastZero = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_recompression("cs")

    def slopes(self) -> tuple[Any, Any]:
        return self.cc / (1 + self.e0), 0.0 if self.cs is None else self.cs / (1 + self.e0)


@dataclass(frozen=True)
class CompressionRatio(Preconsolidated):
    """The compression index law in terms of strain, as in Low (2008).

        ε = CRR log₁₀(σ′p / σ′₀) + CR log₁₀(σ′ / σ′p)    for a final stress σ′ beyond σ′p

    With no preconsolidation stress σ′p, or one below σ′₀, the soil is normally consolidated.

    Attributes:
        cr: The compression ratio CR = Cc / (1 + e0), 0 or more.
        crr: The recompression ratio CRR = Cs / (1 + e0), 0 or more. It is needed with a σ′p.
        pop: σ′p − σ′₀ in kPa, 0 or more. Give at most one of `pop`, `ocr` and `preconsolidation`.
        ocr: σ′p / σ′₀, 1 or more.
        preconsolidation: σ′p in kPa, 0 or more.
        preconsolidation_bottom: σ′p at the layer's base. `preconsolidation` is then that at its top.
    """

    cr: AtLeastZero
    crr: AtLeastZero = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_recompression("crr")

    def slopes(self) -> tuple[Any, Any]:
        return self.cr, 0.0 if self.crr is None else self.crr


@dataclass(frozen=True)
class Modulus(Preconsolidated):
    """A law that is straight in stress, with a kink at the preconsolidation stress σ′p if there is one.

        ε = (σ′p − σ′₀) / Mr + (σ′ − σ′p) / M    for a final stress σ′ beyond σ′p

    Attributes:
        modulus: The constrained modulus M in kPa, above 0.
        reloading_modulus: Mr in kPa, above 0, for below σ′p and for unloading. It is needed with a σ′p, and is
            otherwise M by default.
        pop: σ′p − σ′₀ in kPa, 0 or more. Give at most one of `pop`, `ocr` and `preconsolidation`.
        ocr: σ′p / σ′₀, 1 or more.
        preconsolidation: σ′p in kPa, 0 or more.
        preconsolidation_bottom: σ′p at the layer's base. `preconsolidation` is then that at its top.
    """

    modulus: Positive
    reloading_modulus: Positive = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_recompression("reloading_modulus")

    def slopes(self) -> tuple[Any, Any]:
        reloading = self.modulus if self.reloading_modulus is None else self.reloading_modulus
        return 1 / self.modulus, 1 / reloading

    def span(self, low: Array, high: Array) -> Array:
        return high - low


@dataclass(frozen=True)
class FinnishClay(Preconsolidated):
    """The compression index law, with Cc and Cs from the void ratio by the transformations for Finnish clays.

        ln Cc = −1.586 + 2.861 ln e0 − 0.720 (ln e0)² + 0.346 ε₁
        ln Cs = −3.253 + 1.480 ln e0 − 0.317 (ln e0)² + 0.435 ε₂

    (Löfman and Korkiala-Tanttu 2021, equations 11 and 12). The layer has its own two standard normal errors.

    Attributes:
        e0: The void ratio at the stress in the ground, above 0. The source uses 1 to 3.
        water_content: In place of `e0`: w of the saturated clay as a fraction, above 0 and up to 5. Then e0 = 2.7 w.
        pop: σ′p − σ′₀ in kPa, 0 or more. Give at most one of `pop`, `ocr` and `preconsolidation`.
        ocr: σ′p / σ′₀, 1 or more.
        preconsolidation: σ′p in kPa, 0 or more.
        preconsolidation_bottom: σ′p at the layer's base. `preconsolidation` is then that at its top.
    """

    e0: Positive = None
    _: KW_ONLY
    water_content: Annotated[Any, Range(0.0, 5.0, exclusive=True)] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.e0 is None) == (self.water_content is None):
            raise InputError("give either e0 or water_content, and not both.")

    @staticmethod
    def indices(e0: Any, cc_error: Any = 0.0, cs_error: Any = 0.0) -> tuple[Any, Any]:
        """Cc and Cs, which are the medians if no error is given.

        Args:
            e0: The void ratio, above 0.
            cc_error: ε₁, in standard deviations.
            cs_error: ε₂, in standard deviations.
        """
        x = np.log(e0)
        return (
            np.exp(-1.586 + 2.861 * x - 0.720 * x**2 + 0.346 * cc_error),
            np.exp(-3.253 + 1.480 * x - 0.317 * x**2 + 0.435 * cs_error),
        )

    def implied(self) -> dict[str, Input]:
        return {name: Input(Normal(0.0, 1.0), MODEL_ERROR) for name in ("cc_error", "cs_error")}

    def void_ratio(self) -> Any:
        return self.e0 if self.water_content is None else _SPECIFIC_GRAVITY * self.water_content

    def slopes(self) -> tuple[Any, Any]:
        e0 = self.void_ratio()
        cc, cs = self.indices(e0, **self.drawn)
        return cc / (1 + e0), cs / (1 + e0)

    def review(self, initial: Array, added: Array) -> list[Doubt | str]:
        found = super().review(initial, added)
        low, high = _FINNISH_VOID_RATIOS
        if not low <= (e0 := at_median(self.void_ratio())) <= high:
            message = f"has e0 = {e0:.3g}, but the source uses the Finnish transformations from {low:g} to {high:g}"
            found.append(Doubt("outside-finnish-range", message))
        return found
