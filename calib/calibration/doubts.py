"""Reasons to doubt a calibration: its sampling, what its tests could not say, and where its law does not suit them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from calib.calibration.influence import influence_doubts
from calib.calibration.predictive import Curves, own_soil, predictive, resampled
from calib.calibration.rates import reporting
from calib.doubts import Doubt, with_doubts
from calib.inference.diagnostics import FEWEST_EFFECTIVE, WORST_R_HAT
from calib.laws.unified.law import UnifiedLaw
from calib.posterior.posterior import LabPosterior, Posterior
from calib.records.increments import REAL_UNLOADING
from calib.records.specimens import Specimen

SAMPLING_CODES = ("chains-disagree", "few-effective-draws", "divergences")
NOT_REACHED, PASSED_EARLY = "not reached", "before the first reading"

# These limits are judgements. The standard deviation of five values has a standard error of 35%, 1 / √(2 (n − 1)).
_FEW_SPECIMENS = 6
# A specimen's readings go together, so a sound 90% band often holds only 80% of a small site's.
_POOR_COVERAGE = 0.75
# A test's yield is unseen if it lies outside the readings with more than this probability.
_LIKELY = 0.5
# The share of such tests from which they shape the site's preconsolidation stress.
_MANY = 0.25
# A step's σ of over twice its prior's median.
_POOR_FIT = 0.35
# The share of readings that may lie above the limiting curve. One law for all specimens should seldom leave a reading
# there, but a specimen's own curve may well be straight.
_OFTEN_ABOVE = {"complete": 0.01, "partial": 0.2}
# A Mahalanobis distance that seven normal parameters pass less than once in a thousand times: P(χ²₇ > 5²) = 0.0008.
_CONFLICT = 5.0

_ADVICE_IF_ABOVE = {"complete": "Try partial pooling.", "partial": "Check that those soils are that soft."}
_OTHER_ADVICE = {"complete": "the default model and prior", "partial": "fit unlike soils apart"}


def reviewed(posterior: LabPosterior, planned: Iterable[Doubt]) -> LabPosterior:
    """The posterior with every reason to doubt it, those of its plan included."""
    if isinstance(law := posterior.population.law, UnifiedLaw):
        above = {"above_limiting_curve": _share_above_limiting_curve(posterior, law)}
        posterior = replace(posterior, diagnostics={**posterior.diagnostics, **above})
    doubts = *mixing_doubts(posterior), *divergence_doubts(posterior), *planned, *model_doubts(posterior)
    return with_doubts(posterior, doubts)


def mixing_doubts(posterior: Posterior) -> list[Doubt]:
    """Signs that the chains were too short."""
    doubts = []
    longer = f"Try more draws than {posterior.size // posterior.chains} a chain"
    r_hat, name = max((value or np.inf, name) for name, value in posterior.diagnostics["r_hat"].items())
    if r_hat > WORST_R_HAT:
        message = (
            f"The chains disagree (R-hat is {r_hat:.3f} for {name}, above {WORST_R_HAT}), so do not rely on this "
            f"posterior. {longer}, or {_OTHER_ADVICE[posterior.pooling]}."
        )
        doubts.append(Doubt("chains-disagree", message))
    ess, name = min((value or 0.0, name) for name, value in posterior.diagnostics["ess_bulk"].items())
    if ess < FEWEST_EFFECTIVE:
        message = f"There are only {ess:.0f} effective draws of {name}, and {FEWEST_EFFECTIVE} are needed. {longer}."
        doubts.append(Doubt("few-effective-draws", message))
    return doubts


def divergence_doubts(posterior: Posterior) -> list[Doubt]:
    """Signs that the sampler could not enter part of the posterior."""
    divergences = int(np.sum(posterior.sample_stats.get("diverging", 0)))
    if not divergences:
        return []
    message = (
        f"{divergences} of {posterior.size} draws diverged ({divergences / posterior.size:.2%}), so the posterior's "
        "tails may be too thin. Look for a faulty test with `geofrag inspect`, then try another seed, "
        f"or {_OTHER_ADVICE[posterior.pooling]}."
    )
    return [Doubt("divergences", message)]


def model_doubts(posterior: LabPosterior) -> Iterator[Doubt]:
    """Signs that a posterior, however well sampled, does not represent the soil. Each says what to try."""
    if (count := len(posterior.data.specimens)) < _FEW_SPECIMENS:
        yield Doubt(
            "few-specimens",
            f"With only {count} specimen{'' if count == 1 else 's'}, the prior more than the tests decides how much "
            "the soil varies. Add tests, or those of a similar site.",
        )
    yield from influence_doubts(posterior.data.specimens)
    if isinstance(posterior.population.law, UnifiedLaw):
        yield from _unified_doubts(posterior)
    else:
        yield from _step_doubts(posterior)
    ranks = np.concatenate([(each.new < each.measured).mean(axis=0)[1:] for each in predictive(posterior)])
    if (coverage := np.mean(np.abs(ranks - 0.5) <= 0.9 / 2)) < _POOR_COVERAGE:
        yield Doubt(
            "poor-coverage",
            f"The 90% predictive band holds only {coverage:.0%} of the readings, so predictions are too confident. "
            "Try the default model and prior, or fit unlike soils apart.",
        )


def unloads(specimen: Specimen) -> bool:
    """Whether the test takes off enough stress to measure Cs."""
    return bool((np.maximum.accumulate(specimen.stress) > REAL_UNLOADING * specimen.stress).any())


def unseen_yield(posterior: Posterior, specimen: Specimen) -> str | None:
    """Why a test does not show its yield, if more likely than not that lies outside its readings."""
    if (name := posterior.population.law.preconsolidation) is None:
        return None
    stress = posterior.draws.get(f"{name}[{specimen.id}]", posterior.draws[name])
    late, early = np.mean(stress > specimen.stress.max()), np.mean(stress < specimen.stress[0])
    if late + early <= _LIKELY:
        return None
    return NOT_REACHED if late > early else PASSED_EARLY


def _share_above_limiting_curve(posterior: LabPosterior, law: UnifiedLaw) -> float:
    random = np.random.default_rng(0)
    drawn, shares = resampled(posterior, 200, random), []
    for specimen in posterior.data.specimens:
        curves = Curves.of(own_soil(posterior, specimen), drawn, law.fitted(specimen), random)
        shares.append(law.above_limiting_curve(curves.values, curves.steps).mean(axis=0))
    return float(np.concatenate(shares).mean())


def _unified_doubts(posterior: Posterior) -> Iterator[Doubt]:
    if (share := posterior.diagnostics["above_limiting_curve"]) > _OFTEN_ABOVE[posterior.pooling]:
        yield Doubt(
            "above-limiting-curve",
            f"At {share:.0%} of the readings the soil lay above its limiting curve (δ < 0) and was taken as normally "
            f"consolidated (δ = 0). {_ADVICE_IF_ABOVE[posterior.pooling]}",
        )
    prior = posterior.prior or {}
    if prior.get("kind") == "normal":
        moved = [posterior.draws[name].mean() for name in prior["parameters"]] - np.array(prior["mean"])
        if (distance := np.sqrt(moved @ np.linalg.solve(prior["covariance"], moved))) > _CONFLICT:
            yield Doubt(
                "prior-contradicted",
                f"The tests contradict the prior {prior['name']}: they moved the parameters, taken together, by "
                f"{distance:.1f} of its standard deviations. The soils are probably unlike; use --prior weak.",
            )


def _step_doubts(posterior: LabPosterior) -> Iterator[Doubt]:
    """Those of a law that is fitted step by step."""
    law, specimens = posterior.population.law, posterior.data.specimens
    if law.rebound and not any(map(unloads, specimens)):
        yield Doubt(
            "no-unloading",
            "No test has unloading readings, so the stiffness in recompression rests on first loading before yield, or "
            "else on the prior. Add unloading readings if the ground will stay below its preconsolidation stress.",
        )
    if law.preconsolidation:
        yield from _yield_doubts(posterior)
    rated = reporting(specimens)["cv"]
    if not rated:
        yield Doubt(
            "no-cv",
            "No test reports cv on loading, so the posterior has none. For settlement in time, give each layer a cv.",
        )
    elif rated < min(_FEW_SPECIMENS, len(specimens)):
        message = f"Only {rated} of {len(specimens)} tests report cv, so its scatter is mostly the prior's. Add tests."
        yield Doubt("few-cv", message)
    if (sigma := np.median(posterior.draws["sigma"])) > _POOR_FIT:
        yield Doubt(
            "poor-fit",
            f"The {law.name} law follows these tests poorly: a step's compression is typically {sigma:.0%} off. "
            "Look for a faulty test with `geofrag inspect`, and compare other laws with `geofrag check`.",
        )


def _yield_doubts(posterior: LabPosterior) -> Iterator[Doubt]:
    specimens, total = posterior.data.specimens, len(posterior.data.specimens)
    unseen = [unseen_yield(posterior, specimen) for specimen in specimens]
    if (count := unseen.count(NOT_REACHED)) >= _MANY * total:
        yield Doubt(
            "yield-not-reached",
            f"{count} of {total} tests probably never passed yield. They set only a floor on the preconsolidation "
            "stress, and their compression beyond it comes from the other tests and the prior. Add tests to "
            "higher stresses.",
        )
    if (count := unseen.count(PASSED_EARLY)) >= _MANY * total:
        yield Doubt(
            "yield-before-first-reading",
            f"{count} of {total} tests probably yielded before their first reading. They set only a ceiling on the "
            "preconsolidation stress, and the prior decides how far below it lies. Give the layers pop or ocr if you "
            "know the stress history.",
        )
    if all(specimen.depth is None for specimen in specimens):
        yield Doubt(
            "no-depths",
            "No test has a depth, so the preconsolidation stress is taken to be alike at every depth. "
            "Add a depth column, or give the layers pop or ocr.",
        )
