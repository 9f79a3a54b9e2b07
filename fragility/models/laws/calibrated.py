"""A layer whose law and parameters come from a posterior."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from calib.calibration.soil import Soil, soil
from calib.doubts import Doubt
from calib.errors import InputError
from calib.laws.reading_errors import StepErrors
from calib.posterior.posterior import Posterior
from calib.units import Array
from fragility.models.base import at_median
from fragility.models.laws.base import MODEL_ERROR, AtLeastZero, at_middle
from fragility.models.laws.history import StressHistory
from fragility.parts import Fraction, Input, NonNegative, Positive, amended
from fragility.variables.distributions import Distribution, Normal


@dataclass(frozen=True)
class Offered(Distribution):
    """A lognormal property that a law offers to its layer, by its median and the sd of its logarithm."""

    median: Positive
    log_sd: NonNegative

    def from_normal(self, z: Array) -> Array:
        return self.median * np.exp(self.log_sd * z)

    def moments(self) -> tuple[Any, Any]:
        mean = self.median * np.exp(self.log_sd**2 / 2)
        return mean, mean * np.sqrt(np.expm1(self.log_sd**2))


@dataclass(frozen=True)
class Calibrated(StressHistory):
    """Whichever compression law a posterior holds: ε = (e0 − e) / (1 + e0), with e from the law's curve.

    All layers share the posterior's parameters. The soil scatters about them as the site's specimens do, or as those of
    its `unit`; the model says how that scatter is correlated over depth. The preconsolidation stress σ′p is that of
    the site, unless one of the last five attributes sets it.

    Attributes:
        posterior: From `calib.calibrate`, `calib.from_arviz` or `calib.load`.
        e0: The void ratio at the stress in the ground, above 0.
        ff: The fines fraction, 0 to 1, if it is known. The published posteriors need it.
        specimen: The id of a tested specimen, whose own parameters the layer takes.
        unit: A soil unit, from whose population the layer is drawn.
        e0_scatter: The standard deviation of ln e0 from point to point about `e0`, 0 or more.
        depth: In m, 0 or more. The whole layer takes the tests' σ′p at this depth.
        pop: σ′p − σ′₀ in kPa, 0 or more.
        ocr: σ′p / σ′₀, 1 or more.
        preconsolidation: σ′p in kPa, 0 or more.
        preconsolidation_bottom: σ′p at the layer's base. `preconsolidation` is then that at its top.
    """

    posterior: Posterior
    e0: Positive
    ff: Fraction = None
    _: KW_ONLY
    specimen: str | None = None
    unit: str | None = None
    e0_scatter: NonNegative = None
    depth: NonNegative = None

    _only: ClassVar[str | None] = None
    """The one law that a subclass takes."""

    def __post_init__(self) -> None:
        super().__post_init__()
        command = "`geofrag calibrate" + (f" --law {self._only}`" if self._only else "`")
        if not isinstance(self.posterior, Posterior):
            raise InputError(f"the {self._only or 'calibrated'} law needs a posterior. Make one with {command}.")
        name, given = self.posterior.name, self._history_keys()
        if self._only not in (None, self.posterior.law):
            raise InputError(
                f"The posterior {name} is of the {self.posterior.law} law, not the {self._only} law. Give the layer "
                f'law = "calibrated", or make another with {command}.'
            )
        if given and self.depth is not None:
            raise InputError(f"depth and {given[0]} each set the preconsolidation stress. Give only one.")
        # The soil is looked up now, so that an unknown specimen or unit is refused where it is written.
        law = self.soil.law
        if given and not law.takes_history:
            raise InputError(f"the {law.name} law of {name} has no preconsolidation stress. Leave out {given[0]}.")
        if self.ff is None and law.needs_ff:
            raise InputError(f"the posterior {name} needs the layer's fines fraction. Give ff.")

    @cached_property
    def soil(self) -> Soil:
        return soil(self.posterior, self.specimen, self.unit, history=not self.has_history)

    def implied(self) -> dict[str, Input]:
        effects = (*self.soil.effects, *(() if self.e0_scatter is None else ("e0_effect",)))
        return {
            **{name: Input(Normal(0.0, 1.0), self.group) for name in effects},
            "error": Input(Normal(0.0, 1.0), MODEL_ERROR),
            **{name: Input(self.posterior[name]) for name in self.soil.parameters},
        }

    @property
    def point_e0(self) -> Any:
        """e0 with its scatter."""
        return self.e0 if self.e0_scatter is None else self.e0 * np.exp(self.e0_scatter * self.drawn["e0_effect"])

    @property
    def has_corner(self) -> bool:
        return self.soil.law.preconsolidation is not None

    @property
    def offers_creep(self) -> bool:
        return self.soil.pooled("c_alpha_ratio") is not None

    def offered_cv(self) -> Distribution | None:
        return self.offered("cv")

    def offered(self, name: str) -> Distribution | None:
        """The layer's "cv", "c_alpha_ratio" or "swelling_index" at its soil's typical e0, if the posterior has it."""
        names = self.soil.pooled(name)
        return None if names is None else Offered(self.posterior[names.median], self.posterior[names.log_sd])

    def at_own_e0(self, name: str, typical: Any, slope: Any) -> Any:
        """Draws of what is `offered`, carried to the layer's e0 by the `slope` of its logarithm on ln e0."""
        names = self.soil.pooled(name)
        return typical * (self.e0 / names.typical_e0) ** slope if names and names.on_e0 else typical

    def at_depth(self, depth: Array) -> Self:
        return amended(self, depth=depth) if self.depth is None and self.soil.follows_depth else self

    def yield_stress(self, initial: Array) -> Array:
        if self.has_history or not (law := self.soil.law).takes_history:
            return super().yield_stress(initial)
        self._require_depth()
        return law.preconsolidation_of(self.values(initial), initial, self.point_e0, self.ff) + np.zeros_like(initial)

    def strain(self, initial: Array, added: Array) -> Array:
        self._require_depth()
        return self._strain(initial, added, self.drawn["error"])

    def rebound(self, greatest: Array, stress: Array) -> Array:
        return self.swelling(greatest, stress, self.drawn["error"])

    @property
    def swelling_index(self) -> Any:
        """Cs, if the law is one of loading alone and the layer was given one."""
        return self.drawn.get("swelling_index")

    @property
    def needs_swelling_index(self) -> bool:
        return self.soil.law.rebound is None

    def swelling(self, greatest: Array, stress: Array, error: Any) -> Array:
        """`rebound` with the model error at the standard normal `error`, or with none."""
        law, e0 = self.soil.law, self.point_e0
        if (cs := self.swelling_index) is not None:
            return cs / (1 + e0) * np.log10(greatest / stress)
        if not (law.rebound and isinstance(law.errors, StepErrors)):
            return super().rebound(greatest, stress)
        rise = law.rebound(greatest, stress, e0, **self.values(greatest))
        return (1.0 if error is None else law.errors.factor(self.drawn, error)) * rise / (1 + e0)

    def compressibility(self, initial: Array, added: Array) -> Array:
        return self._strain(initial, added, self.drawn["error"] if self.soil.law.errors.is_factor else 0.0) / added

    def error_compliance(self, initial: Array, added: Array) -> Any:
        if self.soil.law.errors.is_factor:
            return 0.0
        return self.strain(initial, added) / added - self.compressibility(initial, added)

    def review(self, initial: Array, added: Array) -> list[Doubt | str]:
        law = self.soil.law
        # The unified law has no kink.
        found = super().review(initial, added) if self.has_corner else self._below_stress(initial)
        depth = self.depth if self.soil.follows_depth else None
        state = [
            None if each is None else at_middle(each) for each in (self.e0, self.ff, depth, initial, initial + added)
        ]
        medians: list[Any] = [None if each is None else at_median(each) for each in state]
        if outside := self.soil.outside(*medians):
            message = f"lies outside the range of {self.posterior.name}: {'; '.join(outside)}"
            found.append(Doubt("outside-calibrated-range", message))
        (e0, ff, *_), start, end = state, at_middle(initial), at_middle(initial + added)
        if self.has_history:
            return found
        with np.errstate(all="ignore"):
            values = {name: at_middle(value) for name, value in self.values(initial).items()}
            return [*found, *law.review(values, start, end, e0, ff)]

    def _require_depth(self) -> None:
        if self.depth is None and self.soil.follows_depth and self.soil.law.preconsolidation:
            raise InputError(
                "A preconsolidation stress from the laboratory belongs to a depth. Give the layer a depth."
            )

    def values(self, initial: Array) -> dict[str, Any]:
        """The law's parameters, with any preconsolidation stress that the layer was given."""
        values = self.soil.values(self.drawn, self.point_e0, self.ff, self.depth)
        if not self.has_history:
            return values
        return self.soil.law.preconsolidated(values, initial, super().yield_stress(initial))

    def _strain(self, initial: Array, added: Array, error: Any) -> Array:
        with np.errstate(all="ignore"):
            values, added = self.values(initial), np.maximum(added, 0.0)
            e = self.soil.void_ratio(self.drawn, values, error, self.point_e0, self.ff, initial, added)
        return (self.point_e0 - e) / (1 + self.point_e0)


@dataclass(frozen=True)
class SiteIndex(Calibrated):
    """`Calibrated` for a posterior of the compression index law, with the Cc, Cs, σ′p and cv of a site's own tests.

    ε = [Cs log₁₀(σ′p / σ′₀) + Cc log₁₀(σ′ / σ′p)] / (1 + e0)    for a final stress σ′ beyond σ′p
    """

    _only = "index"

    def slopes(self) -> tuple[Any, Any]:
        """The strain for a unit of `span` in virgin compression, and in recompression."""
        values = self.soil.values(self.drawn, self.e0, self.ff, self.depth)
        virgin = StepErrors().factor(self.drawn, self.drawn["error"]) * values["cc"] / (1 + self.e0)
        return virgin, virgin * values["cs_ratio"]

    def span(self, low: Array, high: Array) -> Array:
        """The distance between two stresses, on the scale on which the law is straight."""
        return np.log10(high / low)


@dataclass(frozen=True)
class Unified(Calibrated):
    """`Calibrated` for a posterior of the unified compression law (Ambrose 2011), with a slope for swelling.

        d ln e / d ln σ′ = −ρc (1 − δ^α)

    δ is the distance from the limiting compression curve, whose slope is ρc. The posterior says whether the law is
    taken in one step or continuously.

    Attributes:
        cs: The swelling index, 0 or more. By default it is that of the site's tests. A published posterior has
            none, and without one the layer does not swell.
    """

    _: KW_ONLY
    cs: AtLeastZero = None

    _only = "unified"

    @property
    def swelling_index(self) -> Any:
        return super().swelling_index if self.cs is None else self.cs

    @property
    def needs_swelling_index(self) -> bool:
        return self.cs is None
