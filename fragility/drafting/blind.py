"""How well a borehole with no oedometer test is predicted.

The tests of some boreholes are hidden. The law is fitted again to the rest, each of those boreholes is drafted from
what is left, and the draft predicts the strain of each hidden specimen under a load on top of its stress in the ground.
"""

import math
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from calib.calibration.arguments import say
from calib.calibration.plan import Plan
from calib.doubts import Doubt
from calib.errors import InputError
from calib.ground.quality import quality, void_ratio_at
from calib.ground.site import SiteGround
from calib.posterior.posterior import LabPosterior
from calib.records.specimens import LabData, Skipped, Specimen
from fragility.analyses.profile import at_depth
from fragility.drafting.draft import Draft
from fragility.study.problem_file import problem_of

ADDED = 150.0
"""In kPa."""
_FOLDS = 5
_LEVEL = 0.9
_LEAST_STRAIN = 1e-4
"""A smaller strain, or heave, counts as this in a ratio. An oedometer cannot tell it from none."""
_WORST_R_HAT = 1.1
"""A refit is short and serves a few predictions, so it is held to a looser R-hat than a calibration is."""
_UNLIKELY = 0.01


@dataclass(frozen=True)
class BlindPrediction:
    """A hidden specimen's `measured` strain, and the 5%, 50% and 95% points of that which was predicted."""

    id: str
    borehole: str | None
    depth: float | None
    quality: str | None
    measured: float
    q05: float
    q50: float
    q95: float

    @property
    def inside(self) -> bool:
        return self.q05 <= self.measured <= self.q95

    @property
    def interval_score(self) -> float:
        """The interval's width, plus 20 times any distance outside it (Gneiting and Raftery 2007). Lower is better."""
        outside = max(self.q05 - self.measured, self.measured - self.q95, 0.0)
        return self.q95 - self.q05 + 2 / (1 - _LEVEL) * outside

    @property
    def log_ratio(self) -> float:
        """ln of the median over the measured strain."""
        return math.log(max(self.q50, _LEAST_STRAIN) / max(self.measured, _LEAST_STRAIN))


def scores(predictions: Sequence[BlindPrediction]) -> dict[str, float]:
    """The share inside the 90% intervals, the mean interval score in percent strain, and the medians' two factors."""
    ratios = np.array([each.log_ratio for each in predictions])
    return {
        "coverage": float(np.mean([each.inside for each in predictions])),
        "interval_score": 100 * float(np.mean([each.interval_score for each in predictions])),
        "rms_factor": math.exp(math.sqrt(np.mean(ratios**2))),
        "bias_factor": math.exp(ratios.mean()),
    }


@dataclass(frozen=True)
class BlindCheck:
    """The `predictions` for a site under a `law`, and the specimens that could not be scored."""

    law: str
    synthetic: bool
    predictions: Sequence[BlindPrediction]
    skipped: Sequence[Skipped]
    doubts: Sequence[Doubt]

    def summary(self) -> dict[str, Any]:
        """As strict JSON. Strains are fractions."""
        return {
            "law": self.law,
            "synthetic": self.synthetic,
            "added_stress": ADDED,
            **scores(self.predictions),
            "specimens": [asdict(each) for each in self.predictions],
            "skipped": [asdict(each) for each in self.skipped],
            "warnings": [doubt.message for doubt in self.doubts],
            "doubts": [asdict(doubt) for doubt in self.doubts],
        }


def folds(data: LabData) -> list[list[str]]:
    """The boreholes that are hidden together: every fifth, in the order of their names."""
    names = sorted({each.borehole for each in data.specimens if each.borehole})
    return [names[first::_FOLDS] for first in range(min(_FOLDS, len(names)))]


def blind_check(planned: Plan, progress: bool = False) -> BlindCheck:
    """Always the same for the same plan."""
    data, groups = planned.data, folds(planned.data)
    source = ", ".join(Path(each).name for each in data.sources) or "The tests"
    if not data.boreholes:
        raise InputError(
            f"{source}: there are no borehole logs to draft from. Calibrate again, from the site's AGS file."
        )
    if len(groups) < 2:
        raise InputError(f"{source}: the oedometer tests are from one borehole, so none can be hidden. Add another's.")
    from calib.calibration.fitting import quick_fit

    whole, found, doubts = SiteGround(data), list[BlindPrediction | Skipped](), []
    for number, hidden in enumerate(groups, 1):
        say(progress, f"Fitting again without {', '.join(hidden)} ({number} of {len(groups)})...")
        left = replace(data, specimens=tuple(each for each in data.specimens if each.borehole not in hidden))
        posterior = quick_fit(planned.with_data(left), seed=number)
        if max(posterior.diagnostics["r_hat"][name] or np.inf for name in posterior.site_parameters) > _WORST_R_HAT:
            message = f"The fit without {', '.join(hidden)} did not converge, so those predictions are rough."
            doubts.append(Doubt("refit-not-converged", message))
        found += predictions_for(hidden, whole, posterior)
    predictions = [each for each in found if isinstance(each, BlindPrediction)]
    skipped = [each for each in found if isinstance(each, Skipped)]
    skipped += [Skipped(each.id, "it has no borehole") for each in data.specimens if not each.borehole]
    if not predictions:
        raise InputError(f"{source}: no specimen can be scored. {skipped[0].id}: {skipped[0].reason}.")
    return BlindCheck(planned.law.name, data.synthetic, predictions, skipped, doubts + _coverage_doubts(predictions))


def predictions_for(
    hidden: Sequence[str], whole: SiteGround, posterior: LabPosterior
) -> Iterator[BlindPrediction | Skipped]:
    """For the specimens of the `hidden` boreholes. `whole` serves only to measure them, and never to predict."""
    left = SiteGround(posterior.data)
    for name in hidden:
        specimens = [each for each in whole.data.specimens if each.borehole == name]
        try:
            if name not in left.boreholes:
                raise InputError("its borehole has no log")
            document = tomllib.loads(Draft(left, left.boreholes[name], posterior, "").text())
        except InputError as error:
            yield from (Skipped(each.id, str(error).split(". ")[0]) for each in specimens)
            continue
        document["model"]["load"] = {"shape": "uniform", "pressure": ADDED}
        del document["model"]["design_life"]  # A specimen's strain needs no flow.
        problem = problem_of(document, posterior)
        for specimen in specimens:
            rated = quality(specimen, whole)
            if specimen.depth is None or (measured := _measured(specimen, rated.initial_stress)) is None:
                yield Skipped(specimen.id, f"its test does not span its stress in the ground and {ADDED:g} kPa more")
            elif (point := at_depth(problem, specimen.depth)) is None:
                yield Skipped(specimen.id, "it lies below the soil of its log")
            else:
                band = point["strain"].tolist()
                yield BlindPrediction(specimen.id, name, specimen.depth, rated.rating(), measured, *band)


def _measured(specimen: Specimen, initial: float | None) -> float | None:
    """None unless the test has a reading below the final stress, and comes within one doubling of it."""
    if not initial or specimen.stress[0] >= initial + ADDED:
        return None
    before, after = void_ratio_at(specimen, initial), void_ratio_at(specimen, initial + ADDED)
    return (before - after) / (1 + before) if before and after else None


def _coverage_doubts(predictions: Sequence[BlindPrediction]) -> list[Doubt]:
    from scipy.stats import binom

    inside, count = sum(each.inside for each in predictions), len(predictions)
    if binom.cdf(inside, count, _LEVEL) >= _UNLIKELY:
        return []
    message = (
        f"Only {inside} of {count} hidden specimens lie in their 90% intervals, so a draft of this site is too sure. "
        "Compare the specimens that were missed with their logs, and regroup the soil units or try another law."
    )
    return [Doubt("poor-blind-coverage", message)]
