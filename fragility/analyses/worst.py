"""The correlation length at which failure is likeliest. It is rarely known, so a design may assume the worst."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from calib.doubts import Doubt, as_attributes, silenced, warn
from calib.errors import InputError
from fragility.estimators.core.settings import checked_seed
from fragility.estimators.registry import Method, checked_methods, estimate
from fragility.problem import Problem

_FIRST_POINTS = 5
_REFINEMENTS = 2
_NEAR_PEAK = 2
"""In standard errors: sampling cannot tell a pf this near the peak from the peak, at about 95% confidence."""


@dataclass(frozen=True)
class WorstCase:
    """Where to search for the worst correlation length.

    Attributes:
        between: Two lengths in m, above 0 and the lower first.
        input: By default the length of every field. It may name a variable that holds one length.
    """

    between: Sequence[float]
    input: str = "correlation_length"

    def __post_init__(self) -> None:
        if len(self.between) != 2 or not 0 < self.between[0] < self.between[1] < np.inf:
            raise InputError(
                f"between is {list(self.between)}, but must be two finite lengths above 0, the lower first."
            )


def worst_case(problem: Problem, search: WorstCase, method: Method = "mc", **settings: Any) -> xr.Dataset:
    """The correlation length with the highest probability of failure.

    The search halves the steps of a logarithmic grid about the peak of the middle threshold.

    Args:
        problem: A problem with a random field.
        search: The lengths to search between.
        method: The method's name, as in a problem file, or its function.
        **settings: The method's own, such as `samples` and `seed`.

    Returns:
        `pf` at each `length` tried, and for each threshold the `worst` length and its `worst_pf`. The peak is flat, so
            `worst_lower` and `worst_upper` span the lengths whose pf is within two standard errors of it.
    """
    (method,) = checked_methods([method])
    # The same modes at every length make the curve smoother than its standard errors suggest.
    settings["seed"] = checked_seed(settings.get("seed"))
    with silenced():
        curve = _curve(problem, search, method, settings)
    lengths, pf, error = curve["length"], curve["pf"].fillna(0), curve.get("pf_se", 0 * curve["pf"]).fillna(0)

    def at_peak(values: xr.DataArray) -> xr.DataArray:
        return values.isel(length=pf.argmax("length")).drop_vars("length")

    worst = at_peak(lengths)
    near = lengths.where(pf >= at_peak(pf - _NEAR_PEAK * error))
    reason = xr.where(worst.isin(lengths.values[[0, -1]]), "pf is highest at an end of the range; widen it", "")
    reason = reason.where(at_peak(curve["reliable"]), f"{method} is not reliable at the peak")
    found = list(problem.doubts)
    for limit, why in zip(problem.thresholds, reason.values, strict=True):
        if why:
            message = f"The worst-case correlation length at {limit:g} is not settled: {why}."
            found.append(Doubt("worst-case-not-settled", message, method))
    warn(found)
    curve = curve.assign(
        worst=worst,
        worst_pf=pf.max("length"),
        worst_lower=near.min("length"),
        worst_upper=near.max("length"),
        worst_reliable=reason == "",
        reason=reason.astype(object),
    )
    curve.attrs = {"method": method, "input": search.input, **as_attributes(found)}
    return curve


def _curve(problem: Problem, search: WorstCase, method: str, settings: dict[str, Any]) -> xr.Dataset:
    """pf at every length that the search tries, in rising order."""
    tried: dict[float, xr.Dataset] = {}
    lengths = np.geomspace(search.between[0], search.between[1], _FIRST_POINTS).tolist()
    middle = len(problem.thresholds) // 2
    for _ in range(1 + _REFINEMENTS):
        tried |= {length: estimate(method, problem.at(search.input, length), **settings) for length in lengths}
        known = sorted(tried)
        peak = int(np.argmax([np.nan_to_num(tried[length]["pf"].values[middle]) for length in known]))
        lengths = [float(np.sqrt(known[peak] * known[i])) for i in (peak - 1, peak + 1) if 0 <= i < len(known)]
    kept = [name for name in ("pf", "pf_se", "pf_limit", "reliable") if name in tried[known[0]]]
    return xr.concat([tried[length][kept] for length in known], xr.DataArray(known, dims="length"), data_vars="all")
