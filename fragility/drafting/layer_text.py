"""One layer of a draft, with where each of its values came from."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, median

import numpy as np

from calib.calibration.soil import soil, unit_names
from calib.calibration.yield_ratio import typical_preconsolidation, yield_ratio, yield_record
from calib.ground.site import Finding, SiteGround
from calib.ground.stress_history import YieldEvidence, from_strengths
from calib.posterior.posterior import LabPosterior, Posterior
from calib.records.boreholes import Borehole, LogInterval
from fragility.drafting.layering import DraftLayer
from fragility.drafting.toml_text import ASSUMED, comment, lognormal, plain, quoted
from fragility.wording import counted, listed_words

_TESTS = {
    "oedometer": "oedometer test",
    "water_content": "water content",
    "unit_weight": "density test",
    "strength": "triaxial strength",
    "vane": "vane strength",
    "spt": "SPT",
    "cone": "cone interval",
}
_ASSUMED_CV = (0.005, 1.0)
"""The median in m²/day, about 2 m²/year, and the sd of its logarithm. A judgement, for a clay."""
_STRENGTH_SD = 0.45
"""Of ln σ′p from a layer's strengths, where no calibration has weighed them: their correlation's, and a little more."""


@dataclass(frozen=True)
class LayerText:
    """A `layer` of the borehole `hole`, whose fine soil and peat take their law from the `posterior`."""

    layer: DraftLayer
    hole: Borehole
    ground: SiteGround
    posterior: Posterior

    def lines(self) -> Iterator[str]:
        stratum, count = self._stratum, len(self.layer.strata)
        others = f" ({count} strata of the log)" if count > 1 else ""
        yield from comment(f"{stratum.top:g} to {stratum.base:g} m{others}. {stratum.description}")
        yield f"[[model.layers]]\nname = {quoted(self._name())}\nthickness = {self.layer.thickness:.3f} # from the log"
        weight = self.ground.unit_weight(self.hole, stratum)
        saturated = "" if "unit_weight" in (weight.own or weight.like) else ", as if saturated"
        yield f"unit_weight = {weight.estimate.median:.1f} # {_basis(weight, saturated)}"
        yield from self._calibrated() if stratum.material in ("fine", "peat") else self._elastic()

    @cached_property
    def _stratum(self) -> LogInterval:
        return self.layer.whole

    def _name(self) -> str:
        geology, noun = plain(self._stratum.geology), self._stratum.soil or ""
        if not geology or not noun or noun in geology.lower():
            name = geology or noun or {None: "undescribed ground", "rock": "rock"}.get(self._stratum.material, "soil")
        else:
            name = f"{geology}, {noun}"
        return name[:1].upper() + name[1:]

    def _elastic(self) -> Iterator[str]:
        found = self.ground.modulus(self.hole, self._stratum)
        yield 'law = "modulus"'
        basis = _basis(found, ", by correlation for normally consolidated sand")
        # A thick layer's scatter from point to point averages out, and the doubt about its mean does not.
        yield f"modulus = {lognormal(found.estimate.median, found.estimate.sd)} # kPa; {basis}"
        yield f"free_draining = true # {ASSUMED}: it drains its neighbours. For a closed lens, give a large cv instead."

    def _calibrated(self) -> Iterator[str]:
        stratum, posterior = self._stratum, self.posterior
        found = self.ground.void_ratio(self.hole, stratum)
        yield 'law = "unified"' if posterior.law == "unified" else 'law = "calibrated"'
        yield f"e0 = {lognormal(found.estimate.median, found.estimate.sd)} # {_basis(found)}"
        unit = stratum.unit if stratum.unit in unit_names(posterior) and posterior.population.law.varying else None
        if isinstance(posterior, LabPosterior):
            basis = "from the same tests" if found.own or found.like else ASSUMED
            yield f"e0_scatter = {found.estimate.scatter:.2f} # of ln e0 from point to point; {basis}"
        if fines := [each.value for each in self.hole.measured("ff", stratum.top, stratum.base)]:
            yield f"ff = {median(fines):.2f} # from {counted(len(fines), 'grading')} here"
        elif posterior.population.law.needs_ff:
            yield f"ff = 0.3 # {ASSUMED}: no grading is near. Remove it if you change to your site's posterior."
        if unit:
            tests = sum(unit in (s.unit, s.soil) for s in posterior.data.specimens) if posterior.data else 0
            untested = f"{ASSUMED} to follow the site's other soils, as no oedometer test is of it"
            basis = f"from the log, with {counted(tests, 'oedometer test')} on the site" if tests else untested
            yield f"unit = {quoted(unit)} # {basis}"
        if posterior.population.law.takes_history:
            yield from self._stress_history(unit, found.estimate.median)
        yield from self._rates(unit, found.estimate.median)

    def _rates(self, unit: str | None, e0: float) -> Iterator[str]:
        """The layer takes cv and Cα from the posterior, if that has them."""
        of_unit, draws = soil(self.posterior, unit=unit), self.posterior.draws
        reported = self.posterior.diagnostics.get("reported", {})
        if names := of_unit.pooled("cv"):
            cv = np.median(draws[names.median] * (e0 / names.typical_e0) ** draws.get(names.on_e0 or "", 0.0))
            yield f"# cv is about {cv:.2g} m²/day in the laboratory, from the site's tests. Or give cv."
        else:
            yield f"cv = {lognormal(*_ASSUMED_CV)} # m²/day; {ASSUMED}: no test reports one"
        if names := of_unit.pooled("c_alpha_ratio"):
            basis = "from the site's tests and Mesri's" if reported.get("c_alpha_ratio") else f"{ASSUMED}: Mesri's"
            yield f"# Cα / Cc is about {np.median(draws[names.median]):.3f}, {basis} ratio. Or give c_alpha."

    def _stress_history(self, unit: str | None, e0: float) -> Iterator[str]:
        """A posterior that has weighed the site's strengths needs no key. Any other is given them here."""
        stratum, posterior = self._stratum, self.posterior
        middle = (stratum.top + stratum.base) / 2
        in_ground = self.ground.stresses(self.hole, middle)[1]
        initial = f"σ′₀ is {in_ground:.0f} kPa"
        record = yield_record(posterior)
        if record and (ratio := yield_ratio(posterior, unit, self.hole.name)):
            of_tests = typical_preconsolidation(posterior.population, posterior.draws, e0, unit, middle, in_ground)
            stress = max(float(np.median(of_tests * ratio.at(posterior.draws, e0, middle))), in_ground)
            yield from comment(
                f"σ′p at its middle is about {float(f'{stress:.2g}'):g} kPa, where {initial}: from the site's "
                f"{_counts(record['tests']).replace('oedometer', 'sound oedometer')}. To replace it, give ocr or pop."
            )
        elif not record and (evidence := self._strengths()):
            where = "here" if evidence[0].borehole == self.hole.name else "of this unit in other boreholes"
            stress = math.exp(fmean(each.log_stress for each in evidence))
            tests = _counts(Counter(each.kind for each in evidence))
            yield f"preconsolidation = {lognormal(stress, _STRENGTH_SD)} # kPa, where {initial}; from {tests} {where}"
        elif isinstance(posterior, LabPosterior):
            yield f"# σ′p is {ASSUMED} to be that of the site's oedometer tests: no strength of this soil tells more."
        else:
            yield f"# σ′p is {ASSUMED} to follow from e0, as at the other site. If you know it, give ocr or pop."

    def _strengths(self) -> list[YieldEvidence]:
        """The layer's own, or else those of the same unit and material in other boreholes."""
        stratum = self._stratum
        return list(from_strengths(self.ground, self.hole, stratum)) or [
            evidence
            for hole in self.ground.boreholes.values()
            for other in hole.strata
            if hole is not self.hole
            and stratum.geology
            and (other.unit, other.material) == (stratum.unit, stratum.material)
            for evidence in from_strengths(self.ground, hole, other)
        ]


def _basis(found: Finding, how: str = "") -> str:
    if found.own:
        return f"from {_counts(found.own)} here{how}" + (", weighed with like strata" if found.like else "")
    if found.like:
        return f"from {_counts(found.like)} in like strata elsewhere on the site{how}"
    return f"{ASSUMED}: the site has no test of it"


def _counts(tests: Mapping[str, int]) -> str:
    return listed_words([counted(tests[kind], words) for kind, words in _TESTS.items() if tests.get(kind)])
