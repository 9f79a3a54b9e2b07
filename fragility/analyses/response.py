"""The response's whole distribution, from any method's β over a sweep of thresholds (after Low 2008)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from calib.doubts import Doubt, as_attributes, from_attributes, silenced, warn
from calib.errors import InputError
from calib.units import Array
from fragility.estimators.core.demand import Demand
from fragility.estimators.registry import Method, checked_methods, estimate
from fragility.problem import Problem
from fragility.variables.copula import Marginal

_SCORES = np.linspace(-3.25, 3.25, 27)
"""The normal scores of the thresholds: from the 0.06% point to the 99.94% point."""
_PILOT_SAMPLES, _COSTLY_PILOT_SAMPLES = 8192, 100


def distribution(
    problem: Problem, method: Method = "mc", percentiles: Sequence[float] = (5, 50, 95), **settings: Any
) -> xr.Dataset:
    """The distribution of the response, from a method's β at a series of thresholds (Low 2008).

    A monotone spline runs through the normal score z = Φ⁻¹(cdf), so that pdf = φ(z) dz/dx.

    Args:
        problem: The problem. Its own limit is not used.
        method: The method's name, as in a problem file, or its function.
        percentiles: Those to find, each strictly between 0 and 100.
        **settings: The method's own, such as `samples` and `seed`.

    Returns:
        `cdf`, `pdf` and `cdf_reliable` over `response`, and `value` and `reliable` over `percentile`.
    """
    from scipy.interpolate import PchipInterpolator

    (method,) = checked_methods([method])
    wanted = special.ndtri(np.array(checked_percentiles(percentiles)) / 100)
    grid = _grid(problem.with_limit(0.0), wanted)
    with silenced():
        curve = estimate(method, problem.with_limit(grid), **settings)
    scores = curve["beta"].values * (1 if problem.side == "above" else -1)
    # Noise or a failed search can make the curve dip; only points above all those before them shape the spline.
    known = np.where(np.isfinite(scores), scores, -np.inf)
    rising = known > np.maximum.accumulate(np.r_[-np.inf, known[:-1]])
    pdf, value, sound = np.full(len(grid), np.nan), np.full(len(wanted), np.nan), np.zeros(len(wanted), dtype=bool)
    if rising.sum() > 1:
        spline = PchipInterpolator(grid[rising], scores[rising], extrapolate=False)
        pdf = np.exp(-(spline(grid) ** 2) / 2) / np.sqrt(2 * np.pi) * spline(grid, 1)
        value = PchipInterpolator(scores[rising], grid[rising], extrapolate=False)(wanted)
        # True only where the thresholds on both sides are reliable.
        sound = np.interp(value, grid, curve["reliable"].values) > 0.999
    found = list(from_attributes(curve.attrs))
    if not sound.all():
        doubtful = ", ".join(f"{percentile:g}" for percentile in np.array(percentiles)[~sound])
        message = f"These percentiles by {method} are not reliable: {doubtful}. Use a sampling method, or more samples."
        found.append(Doubt("percentiles-not-reliable", message, method))
    warn(found)
    return xr.Dataset(
        {
            "cdf": ("response", special.ndtr(scores)),
            "pdf": ("response", pdf),
            "cdf_reliable": ("response", curve["reliable"].values),
            "value": ("percentile", value),
            "reliable": ("percentile", sound),
        },
        coords={"response": grid, "percentile": np.array(percentiles, dtype=float)},
        attrs={"method": method, **as_attributes(found)},
    )


def checked_percentiles(percentiles: Sequence[float]) -> Sequence[float]:
    if not len(percentiles) or not all(0 < percentile < 100 for percentile in percentiles):
        raise InputError(f"percentiles is {list(percentiles)}, but must list numbers strictly between 0 and 100.")
    return percentiles


def _grid(problem: Problem, wanted: Array) -> Array:
    """Thresholds about evenly spaced in normal score, from a pilot sample, and reaching past every wanted score."""
    demand = Demand(problem)
    count = _COSTLY_PILOT_SAMPLES if problem.model.costly else _PILOT_SAMPLES
    u = np.random.default_rng(0).standard_normal((count, demand.size))
    pilot = demand.sign * demand(u)
    if len(np.unique(pilot := pilot[np.isfinite(pilot)])) < 2:
        raise InputError("the response does not vary, or is undefined, so it has no percentiles. Leave them out.")
    beyond = np.arange(_SCORES[-1] + 0.5, 1.5 * np.abs(wanted).max(), 0.5)
    return np.unique(Marginal.fitted(pilot).from_normal(np.r_[-beyond, _SCORES, beyond]))
