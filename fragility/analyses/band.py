"""The median of a response, and the band that holds nine draws in ten."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from calib.units import Array
from fragility.cores import core_count
from fragility.models.base import Model
from fragility.models.footing.model import Footing
from fragility.models.footing.pair import FootingPair
from fragility.models.formula import Formula
from fragility.models.settlement.model import Settlement
from fragility.parts import Values, sliced
from fragility.problem import Problem

DRAWS = 2000
_PARTS = 4
_QUICK = (Settlement, Footing, FootingPair, Formula)
"""The models that are known to make that many runs in a second or two."""


class Band(NamedTuple):
    """The 5%, 50% and 95% points of some draws, and the share of them that was `undefined` and is left out."""

    q05: float
    q50: float
    q95: float
    undefined: float


def fixed_draws(problem: Problem) -> tuple[Values, Any]:
    """The model's inputs in a Latin hypercube that is always the same, and which of its draws are possible."""
    return problem.model_inputs(problem.joint.latin_hypercube(DRAWS, np.random.default_rng(0)))


def in_parts(model: Model, work: Callable[[Values], Array], values: Values) -> Array:
    """`work` on `DRAWS` draws, as (…, draw), with NaN for the undefined. A laborious model has all the cores."""
    size = DRAWS // _PARTS if model.laborious and model.thread_safe else DRAWS

    def part(first: int) -> Array:
        with np.errstate(all="ignore"):
            found = work(sliced(values, slice(first, first + size)))
        return np.broadcast_to(found, (*np.shape(found)[:-1], size))

    if size == DRAWS:
        return part(0)
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(core_count()) as pool:
        return np.concatenate(list(pool.map(part, range(0, DRAWS, size))), axis=-1)


def response_band(problems: Sequence[Problem], weights: Sequence[float]) -> Band | None:
    """That of one problem, or of a mixture of several. None if the model may be slow, or is nowhere defined."""
    if not all(isinstance(problem.model, _QUICK) for problem in problems):
        return None
    responses = []
    for problem in problems:
        values, possible = fixed_draws(problem)
        responses.append(np.where(possible, in_parts(problem.model, problem.model, values), np.nan))
    return band_of(np.concatenate(responses), np.repeat(weights, DRAWS))


def band_of(draws: Array, weights: Array | None = None) -> Band | None:
    """None if no draw is defined."""
    defined, weights = np.isfinite(draws), np.ones(len(draws)) if weights is None else weights
    if not weights[defined].sum():
        return None
    low, middle, high = np.quantile(draws[defined], (0.05, 0.5, 0.95), weights=weights[defined], method="inverted_cdf")
    return Band(float(low), float(middle), float(high), float(weights[~defined].sum() / weights.sum()))
