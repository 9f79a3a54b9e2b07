"""Independent draws from the posterior of a normal regression with steps nested in specimens.

    a step's value = design · coefficients + the offset of its specimen + that of the step

The coefficients are standard normal a priori, and the two offsets are normal with lognormal standard deviations. Given
those two the posterior is normal (Gelman and others 2013, Bayesian Data Analysis, chapter 15), so they are drawn from a
grid and the rest exactly.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calib.units import Array

# The prior's standard deviation of the logarithm of each standard deviation. A judgement.
_SPREAD = 0.6
# A first grid reaches this many of those. A second spans the cells whose deviance is within `_NEGLIGIBLE` of the least.
_REACH, _CELLS, _NEGLIGIBLE = 6.0, 40, 20.0


class NestedDraws(NamedTuple):
    """Draws, on the first axis, of the `coefficients`, of each specimen's `own` mean, and of the two sds."""

    coefficients: Array
    own: Array
    between: Array
    step: Array


class _Observed(NamedTuple):
    """Each specimen's number of values and their mean, and the sum of squares within all specimens."""

    counts: Array
    means: Array
    within: float


class _GridPosterior(NamedTuple):
    """For each cell of a grid: the coefficients' normal posterior, and −2 ln of the cell's posterior density."""

    centre: Array
    precision: Array
    deviance: Array


def draw_nested(
    values: Sequence[Array],
    design: Array,
    medians: tuple[float, float],
    widenings: Sequence[tuple[float, Array]],
    size: int,
    random: np.random.Generator,
) -> NestedDraws:
    """Draw from the posterior.

    Args:
        values: Those of each specimen, less their prior mean. A specimen may have none.
        design: A row for each specimen.
        medians: The prior's medians of the standard deviations between specimens and between steps.
        widenings: The coefficients' prior as a mixture: each part's probability, and its sd of each coefficient.
        size: The number of draws.
        random: Their source.
    """
    count = np.array([len(each) for each in values], dtype=float)
    mean = np.array([each.mean() if len(each) else 0.0 for each in values])
    within = sum(((each - centre) ** 2).sum() for each, centre in zip(values, mean, strict=True))
    observed, scales = _Observed(count, mean, within), np.array([scale for _, scale in widenings])
    log_chances = np.log([chance for chance, _ in widenings])

    low, high = np.full(2, -_REACH), np.full(2, _REACH)
    for _ in ("coarse", "fine"):
        width = (high - low) / _CELLS
        scores = low + width * (np.indices((_CELLS, _CELLS)).reshape(2, -1).T + 0.5)
        parts = [_cells(observed, design * scale, medians, scores) for scale in scales]
        deviance = np.array([part.deviance for part in parts]) - 2 * log_chances[:, None]
        likely = scores[deviance.min(axis=0) < deviance.min() + _NEGLIGIBLE]
        low, high = likely.min(axis=0) - width, likely.max(axis=0) + width
    chance = np.exp((deviance.min() - deviance.ravel()) / 2)
    part, cell = np.divmod(random.choice(chance.size, size, p=chance / chance.sum()), len(scores))

    centre = np.array([each.centre for each in parts])
    root = np.linalg.cholesky(np.linalg.inv([each.precision for each in parts]))
    noise = np.einsum("nij,nj->ni", root[part, cell], random.standard_normal((size, design.shape[1])))
    coefficients = scales[part] * (centre[part, cell] + noise)
    # Spread each draw over its cell, so that no two are tied.
    between, step = (medians * np.exp(_SPREAD * (scores[cell] + width * random.uniform(-0.5, 0.5, (size, 2))))).T
    # A specimen's own mean lies between the regression and the mean of its steps, which has the weight `own_share`.
    expected = coefficients @ design.T
    own_share = count / (count + (step / between)[:, None] ** 2)
    own_sd = between[:, None] * np.sqrt(1 - own_share)
    own = expected + own_share * (mean - expected) + own_sd * random.standard_normal(own_sd.shape)
    return NestedDraws(coefficients, own, between.copy(), step.copy())


def _cells(observed: _Observed, design: Array, medians: tuple[float, float], scores: Array) -> _GridPosterior:
    """`scores` has a row for each cell: the standard scores of the logarithms of the two standard deviations."""
    count, mean, within = observed
    between, step = (np.exp(_SPREAD * scores) * medians).T
    weight = count / (count * between[:, None] ** 2 + step[:, None] ** 2)
    precision = np.eye(design.shape[1]) + np.tensordot(weight, design[:, :, None] * design[:, None, :], axes=1)
    information = (weight * mean) @ design
    centre = np.linalg.solve(precision, information[..., None])[..., 0]
    of_prior = (scores**2).sum(axis=1)
    of_steps = 2 * (count.sum() - np.count_nonzero(count)) * np.log(step) + within / step**2
    of_means = weight @ mean**2 - np.log(weight[:, count > 0]).sum(axis=1)
    of_coefficients = np.linalg.slogdet(precision)[1] - (information * centre).sum(axis=1)
    return _GridPosterior(centre, precision, of_prior + of_steps + of_means + of_coefficients)
