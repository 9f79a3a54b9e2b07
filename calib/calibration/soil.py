"""The calibrated law of one soil: a layer in the field, or a tested specimen."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from calib.calibration.rates import stored_name
from calib.errors import InputError, suggestion
from calib.laws.law import CompressionLaw
from calib.laws.population import CORRELATION, Population
from calib.laws.reading_errors import Draws
from calib.laws.regression import log_depth, typical_e0
from calib.laws.unified.law import UnifiedLaw
from calib.posterior.posterior import Posterior
from calib.records.organic import OrganicClass, class_of_specimen, class_of_unit
from calib.records.specimens import Specimen

# A judgement: a curve is flat at low stress, so the law can be trusted down to two load doublings below the tests.
_BELOW_FIRST_READING = 4.0
_TYPICAL_DRAWS = 200
_FURTHEST_EFFECT = 5.0
"""A distribution that was fitted to the draws may stray, in its far tails, to the very bound of a parameter."""
_DEPTH_MARGIN = 1.0
"""In m: how far beyond the tested depths their trend is taken on trust. A judgement."""


@dataclass(frozen=True)
class PooledNames:
    """Where a posterior holds a lognormal property of one soil.

    Attributes:
        median: The parameter that holds the soil's median.
        log_sd: That which holds the standard deviation of its logarithm from layer to layer.
        on_e0: That which holds the slope of its logarithm on ln(e0 / `typical_e0`), if it has one.
        typical_e0: The e0 at which `median` holds: that of the soil's own specimens, or of the site's if it has none.
    """

    median: str
    log_sd: str
    on_e0: str | None
    typical_e0: float


@dataclass(frozen=True)
class Soil:
    """A new soil from the site or from one of its units, or the soil of a `tested` specimen.

    Its `effects` are standard normal variates of its own, which place a new soil in the site's population. `drawn`
    maps the names of those and of its `parameters` to draws. Without `history`, the preconsolidation stress is the
    caller's to give.
    """

    posterior: Posterior
    tested: Specimen | None = None
    unit: str | None = None
    history: bool = True

    @property
    def population(self) -> Population:
        return self.posterior.population

    @property
    def law(self) -> CompressionLaw:
        return self.population.law

    @property
    def follows_depth(self) -> bool:
        """Whether any of its parameters has a trend with depth."""
        return bool(self._trends())

    @property
    def effects(self) -> tuple[str, ...]:
        return () if self.tested else tuple(f"{name}_effect" for name in self._varying())

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the posterior's parameters that it reads."""
        law = self.law
        if self.tested:
            own = [*(f"{name}[{self.tested.id}]" for name in self._reported()), *self._trends().values()]
        else:
            own = [each for name in self._varying() for each in self.population.regression(name)]
            own += [CORRELATION] if law.correlated else []
        shared = (name for name in law.shared if name not in self._replaced())
        # A layer has one error, so the correlation of a test's errors is of no use to it.
        return (*own, *shared, *(name for name in law.errors.priors if name != "rho"))

    def values(self, drawn: Draws, e0: Any, ff: Any, depth: Any) -> dict[str, Any]:
        """The law's parameters. A tested specimen's are carried to the `depth` along the site's trend."""
        law = self.law
        shared = {name: drawn[name] for name in law.shared if name not in self._replaced()}
        if not self.tested:
            return shared | self.population.new_soil(self._varying(), drawn, e0, ff, self.unit, depth)
        own = law.from_reported({name: drawn[f"{name}[{self.tested.id}]"] for name in self._reported()})
        for name, slope in self._trends().items() if depth is not None else ():
            scale, shift = law.parameters[name].scale, drawn[slope] * (log_depth(depth) - log_depth(self.tested.depth))
            own[name] = scale.value(scale.coordinate(own[name]) + shift)
        return shared | own

    def effects_of(self, specimen: Specimen, drawn: Draws) -> dict[str, Any]:
        """The effects that pick a tested specimen's own parameters out of the site's population."""
        law, e0 = self.law, specimen.void_ratio[0]
        own = replace(self, tested=specimen).values(drawn, e0, specimen.ff, None)
        found: dict[str, Any] = dict.fromkeys(self.effects, 0.0)
        # On its own scale a parameter is linear in its effect, given that of the parameter it is correlated with.
        for name in sorted(self._varying(), key=lambda name: name != law.correlated):
            effect, coordinate = f"{name}_effect", law.parameters[name].scale.coordinate
            trials = ({**drawn, **found, effect: score} for score in (0.0, 1.0))
            at_0, at_1 = (
                coordinate(replace(self, unit=specimen.unit).values(trial, e0, specimen.ff, specimen.depth)[name])
                for trial in trials
            )
            score = np.nan_to_num((coordinate(own[name]) - at_0) / (at_1 - at_0))
            found[effect] = np.clip(score, -_FURTHEST_EFFECT, _FURTHEST_EFFECT)
        return found

    def void_ratio(self, drawn: Draws, values: Draws, error: Any, e0: Any, ff: Any, initial: Any, added: Any) -> Any:
        """The void ratio under an `added` stress of 0 or more, with the model error at the standard normal `error`."""
        expected = self.law.loaded(values, initial, initial + added, e0, ff)
        return self.law.errors.in_field(drawn, error, e0 / self.population.covariates.typical_e0, e0, expected, added)

    def pooled(self, name: str) -> PooledNames | None:
        """The parameters of its `cv`, `c_alpha_ratio` or `swelling_index`, or None if the posterior lacks that."""
        draws, data, name = self.posterior.draws, self.posterior.data, stored_name(name, self.law)
        if name not in draws or not data:
            return None
        if self.tested:
            # In a posterior with no Cα / Cc, the scatter in a unit includes that between steps, and may be absent.
            median = f"{name}[{self.tested.id}]"
            log_sd = f"{name}_scatter_in_unit" if "c_alpha_ratio" in draws else f"{name}_scatter_in_test"
        elif (median := f"{name}_of_unit[{self.unit}]") in draws:
            of_mixture = f"{name}_scatter_of_unit[{self.unit}]"
            log_sd = of_mixture if of_mixture in draws else f"{name}_scatter_in_unit"
        else:
            median, log_sd = name, f"{name}_scatter"
        own = (self.tested,) if self.tested else data.of_unit(self.unit) or data.specimens
        return PooledNames(median, log_sd, f"{name}_on_e0" if f"{name}_on_e0" in draws else None, typical_e0(own))

    @property
    def organic(self) -> bool:
        """Whether it is peat or an organic soil, by the names, the logs' descriptions or a peat's void ratio."""
        if not (data := self.posterior.data):
            return False
        found = class_of_specimen(data, self.tested) if self.tested else class_of_unit(data, self.unit)
        return found > OrganicClass.INORGANIC

    def outside(self, e0: float, ff: float | None, depth: float | None, initial: float, final: float) -> list[str]:
        """A phrase for each value that lies outside what the posterior was fitted on."""
        ranges, phrases = self.posterior.fitted_range, []
        for name, value, margin in (("e0", e0, 0.0), ("ff", ff, 0.0), ("depth", depth, _DEPTH_MARGIN)):
            if (
                value is not None
                and name in ranges
                and not ranges[name][0] - margin <= value <= ranges[name][1] + margin
            ):
                phrases.append(f"{name} = {value:.3g} (fitted on {ranges[name][0]:.3g} to {ranges[name][1]:.3g})")
        if "stress" in ranges:
            low, high = ranges["stress"]
            if initial < low / _BELOW_FIRST_READING:
                phrases.append(f"initial stress = {initial:.3g} kPa (fitted on {low:g} to {high:g} kPa)")
            if final > high:
                phrases.append(f"final stress = {final:.0f} kPa (fitted on {low:g} to {high:g} kPa)")
        return phrases

    def _replaced(self) -> tuple[str | None, ...]:
        return () if self.history else (self.law.corner,)

    def _varying(self) -> list[str]:
        return [name for name in self.law.varying if name not in self._replaced()]

    def _reported(self) -> list[str]:
        return [
            name for name in self.law.reported(dict.fromkeys(self.law.varying, 1.0)) if name not in self._replaced()
        ]

    def _trends(self) -> dict[str, str]:
        """The slope on depth of each parameter that has one."""
        if self.tested and self.tested.depth is None:
            return {}
        return {name: f"{name}_on_depth" for name in self._varying() if "depth" in self.population.terms(name)}


def some_draws(draws: Draws) -> dict[str, Any]:
    """Evenly spaced ones, enough for the mean of a soil's property."""
    return {name: x[:: max(len(x) // _TYPICAL_DRAWS, 1)] for name, x in draws.items()}


def borehole_names(posterior: Posterior) -> set[str]:
    """What a model may name as its borehole: those with a log, and those with a specimen."""
    if not posterior.data:
        return set()
    tested = {each.borehole for each in posterior.data.specimens if each.borehole}
    return tested | {each.name for each in posterior.data.boreholes}


def unit_names(posterior: Posterior) -> list[str]:
    """What a layer may name as its unit: the specimens' units and soils, and any other unit of the site's logs."""
    return posterior.data.unit_names() if posterior.data else []


def soil(posterior: Posterior, specimen: str | None = None, unit: str | None = None, history: bool = True) -> Soil:
    """The soil that a layer names, checked against what the posterior holds. With neither name, a new one."""
    name, law = posterior.name, posterior.population.law
    if specimen is not None and unit is not None:
        raise InputError("A layer takes its law from a specimen or from a soil unit. Give only one of them.")
    if not law.varying and (specimen, unit) != (None, None):
        raise InputError(
            f"The posterior {name} has one law for all soils (complete pooling). "
            "Leave out `specimen` and `unit`, or calibrate with partial pooling."
        )
    tests = {each.id: each for each in posterior.data.specimens} if posterior.data else {}
    for kind, value, known in (("specimen", specimen, list(tests)), ("soil unit", unit, unit_names(posterior))):
        if value is not None and value not in known:
            raise InputError(f"The posterior {name} has no {kind} {value!r}. {suggestion(value, known)}")
    found = Soil(posterior, None if specimen is None else tests[specimen], unit, history)
    if missing := [parameter for parameter in found.parameters if parameter not in posterior.draws]:
        raise InputError(f"The posterior {name} lacks {', '.join(missing)}, which the {law.name} law needs.")
    if isinstance(law, UnifiedLaw) and law.scheme == "continuous" and np.min(posterior.draws["alpha"]) < 1:
        raise InputError(f"The posterior {name} has draws of alpha below 1, which the continuous scheme cannot use.")
    return found
