"""The lognormal curve that fits the probability of failure over a swept load x, in the form that risk tools take:

    pf = Φ(ln(x / median) / dispersion)

It is the probit regression of pf on ln x by maximum likelihood, with each point as a sample of the same size. Unlike a
line through β, that takes probabilities of 0 and 1, and gives the noisy tails little weight.
"""

from dataclasses import dataclass, fields, replace
from math import nan

import numpy as np
import xarray as xr
from scipy import special

from calib.units import Array

PREFIX = "lognormal_"

# These limits are judgements. Two points would fit any curve exactly, so a third is the least that tests the fit.
_FEWEST = 3
_TAIL = 1e-3
"""A point says something of the curve's shape if its probability is further than this from 0 and from 1."""
_LEAST_RISE = 0.01
"""In β, over the points that say something."""
_POOR_MISFIT = 0.05
_NOISY_MEDIAN, _NOISY_DISPERSION = 0.05, 0.1
"""The greatest relative errors from sampling."""

_MOST_STEPS, _TOLERANCE = 200, 1e-10
_FURTHEST_SCORE = 30.0
"""Beyond this the normal density underflows."""

NOT_POSITIVE = "the input takes negative values"
NOT_RISING = "the probability does not rise with the input"


@dataclass(frozen=True)
class LognormalFit:
    """The fit to one method's curve at one limit. Where there is none, the numbers are NaN.

    Attributes:
        median: The load at which pf is one half.
        dispersion: The standard deviation of the logarithm of the load at failure.
        misfit: The greatest absolute difference in probability between the fit and the points that it was fitted to.
        points: The number of those points.
        reason: Why there is no fit, or why it is not reliable. Semicolons part the causes.
    """

    median: float = nan
    dispersion: float = nan
    misfit: float = nan
    points: int = 0
    reason: str = ""

    @classmethod
    def stored_in(cls, swept: xr.Dataset) -> "LognormalFit":
        """That of a swept dataset at one threshold."""
        return cls(**{each.name: swept[PREFIX + each.name].item() for each in fields(cls)})

    @property
    def exists(self) -> bool:
        return self.points > 0

    def pf(self, loads: Array) -> Array:
        with np.errstate(divide="ignore"):
            return special.ndtr(np.log(loads / self.median) / self.dispersion)


def with_lognormal_fit(swept: xr.Dataset) -> xr.Dataset:
    """One method's swept results with the fit at each threshold: `lognormal_median`, `lognormal_reliable` and so on."""
    pf, reliable = swept["pf"].values, swept["reliable"].values
    error = np.nan_to_num(swept["pf_se"].values) if "pf_se" in swept else np.zeros(pf.shape)
    fits = [lognormal_fit(swept["value"].values, *curve) for curve in zip(pf.T, reliable.T, error.T, strict=True)]
    found = {each.name: np.array([getattr(fit, each.name) for fit in fits]) for each in fields(LognormalFit)}
    found |= {"reason": found["reason"].astype(object), "reliable": found["reason"] == ""}
    return swept.assign({PREFIX + name: ("threshold", values) for name, values in found.items()})


def lognormal_fit(loads: Array, pf: Array, reliable: np.ndarray, error: Array) -> LognormalFit:
    """The fit to the `reliable` points, or to all if those are too few. `error` is the standard error of each `pf`."""
    if loads.min() < 0:
        return LognormalFit(reason=NOT_POSITIVE)
    known = np.isfinite(pf)
    telling = known & (loads > 0) & (np.minimum(pf, 1 - pf) > _TAIL)
    if len(np.unique(loads[telling & reliable])) >= _FEWEST:
        used = known & reliable
    elif len(np.unique(loads[telling])) >= _FEWEST:
        used = known
    elif known.any() and pf[known][loads[known].argmax()] < pf[known][loads[known].argmin()]:
        return LognormalFit(reason=NOT_RISING)
    else:
        return LognormalFit(
            reason=f"fewer than {_FEWEST} values give a probability between {_TAIL:g} and {1 - _TAIL:g} "
            "(sweep more values where the curve rises)"
        )

    # Every lognormal curve is 0 at no load, so such a point counts only towards the misfit.
    fitted = used & (loads > 0)
    centre = np.log(loads[telling]).mean()
    (intercept, slope), influence = _probit(np.log(loads[fitted]) - centre, pf[fitted])
    if not slope * np.ptp(np.log(loads[telling & used])) > _LEAST_RISE:
        return LognormalFit(reason=NOT_RISING)
    with np.errstate(over="ignore"):
        fit = LognormalFit(float(np.exp(centre - intercept / slope)), float(1 / slope), points=int(used.sum()))
    misfit = float(np.abs(fit.pf(loads[used]) - pf[used]).max())
    # The points share a seed, so their errors may go together. This is the most that they can add up to.
    gradients = np.array([[-1 / slope, intercept / slope**2], [0.0, -1 / slope]])
    median_error, dispersion_error = np.abs(gradients @ influence) @ error[fitted]

    reasons = []
    if (used & ~reliable).any():
        reasons.append("it rests on points that are not reliable")
    if not loads[fitted].min() <= fit.median <= loads[fitted].max():
        reasons.append("the median lies outside the values that were fitted, so it is extrapolated (widen the sweep)")
    if misfit > _POOR_MISFIT:
        reasons.append(f"the curve is not lognormal, as the misfit is over {_POOR_MISFIT:g} (use the points instead)")
    if median_error > _NOISY_MEDIAN or dispersion_error > _NOISY_DISPERSION:
        reasons.append(
            f"sampling error may move the median by over {_NOISY_MEDIAN:.0%} or the dispersion by over "
            f"{_NOISY_DISPERSION:.0%} (take more samples)"
        )
    return replace(fit, misfit=misfit, reason="; ".join(reasons))


def _probit(x: Array, pf: Array) -> tuple[Array, Array]:
    """(a, b) of pf = Φ(a + b x) by Fisher scoring, and their derivatives by each pf, as (2, point)."""
    design, coefficients = np.column_stack([np.ones_like(x), x]), np.zeros(2)
    for _ in range(_MOST_STEPS):
        score = np.clip(design @ coefficients, -_FURTHEST_SCORE, _FURTHEST_SCORE)
        density, below, above = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi), special.ndtr(score), special.ndtr(-score)
        weighted = design.T * density / (below * above)
        influence = np.linalg.pinv((weighted * density) @ design) @ weighted
        step = influence @ (pf * above - (1 - pf) * below)
        # A point far off the curve makes the full step overshoot.
        before = _log_likelihood(design @ coefficients, pf)
        while np.abs(step).max() > _TOLERANCE and _log_likelihood(design @ (coefficients + step), pf) < before:
            step = step / 2
        coefficients = coefficients + step
        if np.abs(step).max() <= _TOLERANCE:
            break
    return coefficients, influence


def _log_likelihood(score: Array, pf: Array) -> float:
    return float(pf @ special.log_ndtr(score) + (1 - pf) @ special.log_ndtr(-score))
