"""Which of a study's results to quote, and at which thresholds.

Every method gives `pf`, `beta`, `reliable`, `reason` and `evaluations`. Any other field may be absent.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import isfinite, nan

import numpy as np
import xarray as xr

from calib.posterior.posterior import Parameter, Posterior
from calib.units import Array
from fragility.analyses.comparison import standing
from fragility.analyses.results import StudyResults
from fragility.estimators.core.traits import Rank
from fragility.estimators.registry import traits
from fragility.wording import spread

_FOCUS_BETA = 1.645
"""−Φ⁻¹(0.05). A judgement: 5% is a usual target for a limit of serviceability."""


@dataclass(frozen=True, eq=False)
class MethodResult:
    """One method's result at one threshold, with its `standing` if it is one of several."""

    method: str
    row: xr.Dataset
    standing: tuple[float, ...] = ()

    def __getitem__(self, name: str) -> float:
        """A number of the result; NaN if the method does not give it."""
        return float(self.row[name]) if name in self.row else nan

    def has(self, *names: str) -> bool:
        """Whether the method gives all these fields, with some number in each."""
        return all(name in self.row and np.isfinite(self.row[name].values).any() for name in names)

    @property
    def reliable(self) -> bool:
        return bool(self.row["reliable"]) and isfinite(self["pf"])

    @property
    def sampled(self) -> bool:
        """Whether it samples the model itself, so that `pf_se` is all of its error. A surrogate's is only part."""
        return "pf_se" in self.row and traits(self.method).samples

    @property
    def exact(self) -> bool:
        """Whether its method approximates nothing, so that its only error is numerical."""
        return traits(self.method).rank <= Rank.SAMPLED

    @property
    def reason(self) -> str:
        return str(self.row["reason"].item()) or "it gave no number"

    @property
    def reason_code(self) -> str:
        """Equal for two results that are in doubt for the same cause, whatever figures their reasons give."""
        code = str(self.row["reason_code"].item()) if "reason_code" in self.row else ""
        return code or self.reason

    @property
    def none_failed(self) -> bool:
        """Whether sampling met no failure, so that only the upper limit `pf_limit` is known."""
        return bool(where_none_failed(self.row))


def where_none_failed(dataset: xr.Dataset) -> np.ndarray:
    """Where a `pf` of zero means only that no sample failed."""
    return (column(dataset, "pf") == 0) & (column(dataset, "pf_limit") > 0) & ~dataset["reliable"].values


def picked(results: Mapping[str, xr.Dataset], **positions: int) -> list[MethodResult]:
    """Each method's result at one position, such as `threshold=0`."""
    return [
        MethodResult(method, dataset.isel(positions), standing(method, dataset)) for method, dataset in results.items()
    ]


def by_trust(found: Iterable[MethodResult]) -> list[MethodResult]:
    """Results at one threshold, the most trustworthy first.

    Reliable results lead. Among them, methods that approximate nothing go by their `standing`; then come methods that
    find a design point; then the rest, with surrogates last. Of two equals, the higher probability leads.
    """

    def rank(each: MethodResult) -> tuple[bool, tuple[float, ...], bool, bool, float]:
        surrogate = traits(each.method).rank is Rank.SURROGATE
        return not each.reliable, each.standing, surrogate, not each.has("design_point"), -np.nan_to_num(each["pf"])

    return sorted(found, key=rank)


def estimates(study: StudyResults, index: int) -> list[MethodResult]:
    """Every method's result at one threshold, the most trustworthy first."""
    return by_trust(picked(study.results, threshold=index))


def quoted(found: Iterable[MethodResult]) -> MethodResult | None:
    """The result to quote: the most trustworthy if it is reliable, or else the lowest upper limit from sampling."""
    ordered = by_trust(found)
    if ordered[0].reliable:
        return ordered[0]
    return min((each for each in ordered if each.none_failed), key=lambda each: each["pf_limit"], default=None)


def best(study: StudyResults, index: int, *fields: str) -> MethodResult | None:
    """The most trustworthy reliable result at one threshold, of those that have `fields`."""
    return next((each for each in estimates(study, index) if each.reliable and each.has(*fields)), None)


def ranked(source: MethodResult) -> list[int]:
    """The variables' positions, the most important first. Shares go before γ, which overstates correlated variables."""
    weights = source.row["share" if source.has("share") else "importance"].values
    return np.argsort(-np.abs(weights), kind="stable").tolist()


def ranking(study: StudyResults, index: int) -> MethodResult | None:
    """The result to rank the variables by. A design point's importance is free of sampling noise, so it leads."""
    return best(study, index, "importance", "design_point") or best(study, index, "importance")


def grouping(study: StudyResults, index: int) -> MethodResult | None:
    """The result to split the variance by source. It is chosen as `ranking` is, so that their shares agree."""
    return best(study, index, "group_share", "design_point") or best(study, index, "group_share")


def focus(study: StudyResults) -> int:
    """The position of the headline's threshold: the one whose reliable β is nearest the target, or else 1.645."""
    aim = _FOCUS_BETA if study.target_beta is None else study.target_beta
    distance = np.full(len(study.problem.thresholds), np.inf)
    for dataset in study.results.values():
        # A reliable pf of 0 or 1 has an infinite β, and must still go before a result that is not reliable.
        gap = np.minimum(abs(dataset["beta"].values - aim), np.finfo(float).max)
        distance = np.fmin(distance, np.where(dataset["reliable"], gap, np.inf))
    return int(np.argmin(distance))


def shown(study: StudyResults, most: int, among: np.ndarray | None = None) -> list[int]:
    """The positions of up to `most` (3 or more) thresholds, evenly spread from the lowest to the highest.

    The `focus` is always one of them. The mask `among` restricts the others.
    """
    headline = focus(study)
    order = np.argsort(study.problem.thresholds, kind="stable").tolist()
    order = [index for index in order if among is None or among[index] or index == headline]
    places, wanted = spread(len(order), most), order.index(headline)
    if wanted not in places:
        nearest = min(places[1:-1], key=lambda place: abs(place - wanted))
        places[places.index(nearest)] = wanted
    return [order[place] for place in places]


def along(dataset: xr.Dataset, dimension: str) -> list[xr.Dataset]:
    """The dataset at each position of one of its dimensions."""
    return [dataset.isel({dimension: position}) for position in range(dataset.sizes[dimension])]


def any_gives(datasets: Iterable[xr.Dataset], *names: str) -> bool:
    """Whether some result has one of these fields."""
    return any(name in dataset for dataset in datasets for name in names)


def column(dataset: xr.Dataset, name: str) -> Array:
    """A field in the shape of `pf`; NaN if the method does not give it."""
    return np.broadcast_to(dataset[name].values if name in dataset else nan, dataset["pf"].shape).astype(float)


def posteriors(study: StudyResults) -> list[Posterior]:
    """The posteriors behind the problem, with any that the model holds at their means."""
    given = (entry.value for entry in study.problem.model.inputs().values())
    held = [value.posterior for value in given if isinstance(value, Parameter)]
    return list(
        dict.fromkeys([*(each.posterior for each in study.by_posterior), *study.problem.joint.posteriors, *held])
    )


def is_synthetic(study: StudyResults) -> bool:
    """Whether it rests on simulated tests or readings."""
    return any(each.synthetic for each in posteriors(study)) or any(d.code == "synthetic-cpts" for d in study.doubts)
