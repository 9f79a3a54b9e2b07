"""A calibration in an engineer's terms: e0, Cc, Cs, σ′p, cv and Cα of each soil unit, whatever the law.

Each value is that of a further specimen of the unit, with the e0, fines and depth of any one of its tests. So its
interval holds the spread between those tests, the soil's scatter about the regression, and what the fit leaves unknown.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from calib.calibration.rates import PROPERTIES
from calib.calibration.soil import Soil, some_draws
from calib.calibration.yield_ratio import yield_ratio
from calib.ground.quality import quality
from calib.ground.site import SiteGround
from calib.laws.reading_errors import Draws
from calib.laws.steps import Steps
from calib.posterior.posterior import LabPosterior
from calib.records.specimens import Specimen
from calib.units import Array

QUANTITIES = ("e0", "cc", "cs", "preconsolidation", "cv", "c_alpha")
UNLOADING = 4.0
"""Where a law has its own rebound, Cs is the secant of an unloading by this factor from the test's greatest stress."""

_DRAWS = 20_000
"""For each unit. They fix the ends of an interval to about 1.5% of its standard deviation."""
_DOUBLINGS = 12
"""How far beyond a test's greatest stress to look for virgin compression."""


class Basis(StrEnum):
    """What a value rests on."""

    MEASURED = "measured"
    OTHER_UNITS = "other units"
    ASSUMED = "assumed"
    EXTRAPOLATED = "extrapolated"
    """Most of the unit's tests do not span the stresses that would show it."""


class Interval(NamedTuple):
    """A median with its 90% interval, and their `basis`."""

    q05: float
    q50: float
    q95: float
    basis: Basis


@dataclass(frozen=True)
class UnitProperties:
    """One soil unit's properties.

    Attributes:
        unit: Its name, or None for the tests that have no unit.
        tests: The number of its oedometer tests.
        values: By the names in `QUANTITIES`, with σ′p in kPa, the laboratory's cv in m²/day, and Cα in void ratio.
            σ′p is None for a law that has none, and cv if no test of the site reports one.
        cc_from: The median stress in kPa at which the doubling of load starts over which Cc is the secant. It is a
            test's last doubling, or the first wholly beyond σ′p if that is later.
        of_ground: Whether σ′p is the ground's, from sound specimens and strengths. Otherwise it is the specimens' own.
    """

    unit: str | None
    tests: int
    values: Mapping[str, Interval | None]
    cc_from: float
    of_ground: bool

    def summary(self) -> dict[str, Any]:
        """As strict JSON."""
        values = {name: each and each._asdict() for name, each in self.values.items()}
        about = {"cc_stresses": [self.cc_from, 2 * self.cc_from], "preconsolidation_of_ground": self.of_ground}
        return {"unit": self.unit, "tests": self.tests, **values, **about}


def by_unit(posterior: LabPosterior) -> list[UnitProperties]:
    """The units that have tests, the one with most first. The same posterior always gives the same numbers."""
    members: dict[str | None, list[Specimen]] = {}
    for specimen in posterior.data.specimens:
        members.setdefault(specimen.unit, []).append(specimen)
    ground = SiteGround(posterior.data)
    found = [_of_unit(Soil(posterior, unit=unit), tests, ground) for unit, tests in members.items()]
    return sorted(found, key=lambda each: (each.unit is None, -each.tests, each.unit))


def _of_unit(soil: Soil, tests: Sequence[Specimen], ground: SiteGround) -> UnitProperties:
    random, count = np.random.default_rng(0), -(-_DRAWS // len(tests))
    each = [_further_specimens(soil, test, _initial_stress(test, ground), count, random) for test in tests]
    draws = {name: np.concatenate([found[name] for found in each]) for name in each[0]}
    draws["e0"] = np.array([test.e0 or test.void_ratio[0] for test in tests])
    of_ground = yield_ratio(soil.posterior, soil.unit, None) is not None
    bases = _bases(soil, tests, ground)
    values = {name: _interval(draws[name], bases[name]) if name in draws else None for name in QUANTITIES}
    return UnitProperties(soil.unit, len(tests), values, float(np.median(draws["cc_from"])), of_ground)


def _interval(draws: Array, basis: Basis) -> Interval:
    # This rule does not narrow the range of a few tests by interpolating between them.
    low, median, high = np.nanquantile(draws, (0.05, 0.5, 0.95), method="averaged_inverted_cdf").tolist()
    return Interval(low, median, high, basis)


def _initial_stress(test: Specimen, ground: SiteGround) -> float:
    """σ′₀, or the first load where there is no log."""
    return quality(test, ground).initial_stress or float(test.stress[0])


def _further_specimens(
    soil: Soil, like: Specimen, initial: float, count: int, random: np.random.Generator
) -> dict[str, Array]:
    """`count` draws of the properties of a specimen with the e0, fines and depth of one that was tested."""
    posterior, law, e0 = soil.posterior, soil.law, float(like.void_ratio[0])
    picks = random.integers(posterior.size, size=count)
    drawn = {name: values[picks] for name, values in posterior.draws.items()}
    drawn |= {name: random.standard_normal(count) for name in soil.effects}
    values = soil.values(drawn, e0, like.ff, like.depth)

    def pooled(name: str) -> Array:
        names = soil.pooled(name)
        assert names
        trend = (e0 / names.typical_e0) ** drawn[names.on_e0] if names.on_e0 else 1.0
        return drawn[names.median] * trend * np.exp(drawn[names.log_sd] * random.standard_normal(count))

    found, own_yield = {}, np.zeros(count)
    if law.takes_history:
        own_yield = found["preconsolidation"] = law.preconsolidation_of(values, initial, e0, like.ff)
    if ratio := yield_ratio(posterior, soil.unit, None):
        narrowed = {name: drawn[name] * ratio.scatter_left for name in soil.effects if name == f"{law.corner}_effect"}
        of_tests = law.preconsolidation_of(soil.values(drawn | narrowed, e0, like.ff, like.depth), initial, e0, like.ff)
        found["preconsolidation"] = of_tests * ratio.at(drawn, e0, like.depth)
    found["cc"], found["cc_from"] = _virgin_secant(soil, like, values, own_yield)
    if law.rebound:
        greatest = like.stress.max()
        found["cs"] = law.rebound(greatest, greatest / UNLOADING, e0, **values) / np.log10(UNLOADING) + np.zeros(count)
    elif soil.pooled("swelling_index"):
        found["cs"] = pooled("swelling_index")
    if soil.pooled("cv"):
        found["cv"] = pooled("cv")
    if soil.pooled("c_alpha_ratio"):
        found["c_alpha"] = pooled("c_alpha_ratio") * found["cc"]
    return found


def _virgin_secant(soil: Soil, like: Specimen, values: Draws, preconsolidation: Array) -> tuple[Array, Array]:
    """Draws of −Δe / Δlog₁₀ σ′ over the test's last doubling or the first beyond σ′p, and of the stress at its start.

    The law is followed load by load, since the stepwise scheme holds only for steps like those of a test.
    """
    first, greatest = like.stress[0], like.stress.max()
    earlier = max(round(np.log2(greatest / first)), 1)
    stress = np.r_[first, greatest * 2.0 ** np.arange(1 - earlier, _DOUBLINGS + 1)]
    steps = Steps.of([replace(like, stress=stress, void_ratio=np.full(stress.size, like.void_ratio[0]))])
    with np.errstate(all="ignore"):
        path = soil.law.path({name: each[:, None] for name, each in values.items()}, steps)
    slopes = -np.diff(path, axis=1, prepend=like.void_ratio[0]) / np.diff(np.log10(stress))
    step = np.clip(np.searchsorted(stress, preconsolidation), earlier - 1, stress.size - 2)
    return slopes[np.arange(step.size), step], stress[step]


def _bases(soil: Soil, tests: Sequence[Specimen], ground: SiteGround) -> dict[str, Basis]:
    def of_steps(name: str) -> Basis:
        measured = PROPERTIES[name].measured
        if any(measured(test).size for test in tests):
            return Basis.MEASURED
        return Basis.OTHER_UNITS if any(measured(test).size for test in ground.data.specimens) else Basis.ASSUMED

    found = dict.fromkeys(QUANTITIES, Basis.MEASURED)
    found |= {"cs": of_steps("swelling_index"), "cv": of_steps("cv"), "c_alpha": of_steps("c_alpha_ratio")}
    if not soil.law.takes_history:
        return found
    yields = np.array([_own_preconsolidation(soil, test, ground) for test in tests])
    was_passed = yields < [test.stress.max() for test in tests]
    was_reloaded = yields > [test.stress[0] for test in tests]
    if was_passed.mean() < 0.5:
        found["cc"] = Basis.EXTRAPOLATED
    if (was_passed & was_reloaded).mean() < 0.5:
        found["preconsolidation"] = Basis.EXTRAPOLATED
    # A law with a rebound of its own has the same slope in recompression, so loading alone can show it.
    if soil.law.rebound and was_reloaded.any():
        found["cs"] = Basis.MEASURED
    return found


def _own_preconsolidation(soil: Soil, test: Specimen, ground: SiteGround) -> float:
    """The median of a tested specimen's σ′p."""
    e0 = float(test.void_ratio[0])
    values = replace(soil, tested=test, unit=None).values(some_draws(soil.posterior.draws), e0, test.ff, None)
    return float(np.median(soil.law.preconsolidation_of(values, _initial_stress(test, ground), e0, test.ff)))
