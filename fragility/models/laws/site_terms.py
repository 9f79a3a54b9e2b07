"""What lies between a calibration and the ground, for all the layers of a model together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any, TypeGuard

from calib.calibration.soil import borehole_names
from calib.calibration.yield_ratio import YieldRatio, yield_ratio
from calib.errors import InputError, suggestion
from calib.posterior.posterior import LabPosterior
from fragility.models.laws.base import Law
from fragility.models.laws.calibrated import Calibrated
from fragility.models.laws.nearby import BoreholeTests, specimens_near
from fragility.models.laws.site_soil import SiteSoil
from fragility.parts import Input, Range, Values, amended, is_number
from fragility.variables.distributions import LogNormal, Normal

BY_LAYER = "layer"
"""As a `correlation_length`: each layer is one specimen, drawn anew, with the tests' own stress history and error."""
SCATTER, FIELD_FACTOR = "scatter", "field factor"
"""The groups of a site's scatter from point to point, and of the step from the laboratory to the field."""

ASSUMED = {
    # Specimens 1.5 to 3.5 m apart, on ten sites, have a correlation of 0.11 ± 0.08. Oedometers can tell no more.
    "correlation_length": LogNormal(2.4, cov=0.65),
    # A judgement. There are no data for it.
    "field_factor": LogNormal(1.0, cov=0.2),
    # A judgement: a median of 2, and 0.75 to 5.4 in nine cases of ten. A specimen misses the ground's sandy partings.
    "cv_factor": LogNormal(2.4, cov=0.65),
}
"""The defaults, for a problem with a site's posterior."""
# They are so skewed that a moment method's steps may pass zero.
ABOVE_ZERO = Range(1e-6, clip=True)
_ENDLESS = 1e6
"""In m. It stands for an infinite correlation length."""


def is_by_layer(correlation_length: Any) -> bool:
    return isinstance(correlation_length, str) and correlation_length == BY_LAYER


def is_of_site(law: Law) -> TypeGuard[Calibrated]:
    """Whether the law was calibrated to a site's own tests, as a published one was not."""
    return isinstance(law, Calibrated) and isinstance(law.posterior, LabPosterior)


def site_inputs(
    laws: Sequence[Law], correlation_length: Any, field_factor: Any, borehole: str | None
) -> dict[str, Input]:
    """The inputs that a model with these layers' `laws` and these keys has, beyond those of each law."""
    of_site = {
        number: law for number, law in enumerate(laws, 1) if is_of_site(law) and not is_by_layer(correlation_length)
    }
    _check_keys(laws, field_factor, borehole)
    found = {}
    if of_site or field_factor is not None:
        given = ASSUMED["field_factor"] if field_factor is None else field_factor
        found["field_factor"] = Input(given, FIELD_FACTOR, ABOVE_ZERO)
    if of_site:
        given = ASSUMED["correlation_length"] if correlation_length is None else correlation_length
        given = _ENDLESS if is_number(given) and given == inf else given
        found["correlation_length"] = Input(given, "soil", ABOVE_ZERO)
    for number, law in of_site.items():
        found |= {f"layer{number}.{name}": entry for name, entry in _layer_inputs(law, borehole).items()}
    return found


@dataclass(frozen=True, eq=False)
class SiteTerms:
    """The draws of the `site_inputs`, and the model's `borehole`. `pointwise` is as for a `SiteSoil`.

    A published posterior's layers are as they were published, unless a field factor was given.
    """

    drawn: Values
    borehole: str | None
    factor_was_given: bool
    pointwise: bool = False

    @property
    def correlation_length(self) -> Any:
        """θ in m, or None if the layers scatter each on its own."""
        return self.drawn.get("correlation_length")

    def in_ground(self, law: Law, prefix: str) -> Law:
        """A bound law, whose inputs' names start with `prefix`, as it lies in the ground."""
        if self.correlation_length is None or not is_of_site(law):
            return law
        own = {name.removeprefix(prefix): x for name, x in self.drawn.items() if name.startswith(prefix)}
        law = amended(law, drawn={**law.drawn, **own})
        nearby = BoreholeTests.of(law, self.borehole, self.correlation_length) if self.borehole else None
        return SiteSoil(law, _yield_ratio(law, self.borehole), nearby, self.pointwise)

    def factor(self, law: Law) -> Any:
        """What multiplies a layer's strain, or None if nothing does."""
        takes_it = isinstance(law, Calibrated) if self.factor_was_given else is_of_site(law)
        return self.drawn.get("field_factor") if takes_it else None


def _layer_inputs(law: Calibrated, borehole: str | None) -> dict[str, Input]:
    effects = [name for name in law.implied() if name.endswith("_effect")]
    parameters = [
        name for each in specimens_near(law.soil, borehole) for name in replace(law.soil, tested=each).parameters
    ]
    if ratio := _yield_ratio(law, borehole):
        parameters += ratio.parameters
    found = {name: Input(Normal(0.0, 1.0), SCATTER) for name in effects}
    return found | {name: Input(law.posterior[name]) for name in parameters}


def _yield_ratio(law: Calibrated, borehole: str | None) -> YieldRatio | None:
    """None if the layer has its σ′p from its own keys, or from the tests at one place."""
    if law.has_history or law.specimen or law.depth is not None:
        return None
    return yield_ratio(law.posterior, law.unit, borehole)


def _check_keys(laws: Sequence[Law], field_factor: Any, borehole: str | None) -> None:
    if field_factor is not None and not any(isinstance(law, Calibrated) for law in laws):
        raise InputError("field_factor is for layers with a calibrated law, and there are none. Leave it out.")
    if borehole is None:
        return
    known = {name for law in laws if is_of_site(law) for name in borehole_names(law.posterior)}
    if known and borehole not in known:
        raise InputError(f"the posterior knows no borehole {borehole!r}. {suggestion(borehole, sorted(known))}")
