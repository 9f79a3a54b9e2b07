"""The median of a response, and the band that holds nine draws in ten."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from calib.units import Array
from fragility.models.footing.model import Footing
from fragility.models.footing.pair import FootingPair
from fragility.models.formula import Formula
from fragility.models.settlement.model import Settlement
from fragility.parts import Values
from fragility.problem import Problem

DRAWS = 2000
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


def response_band(problems: Sequence[Problem], weights: Sequence[float]) -> Band | None:
    """That of one problem, or of a mixture of several. None if the model may be slow, or is nowhere defined."""
    if not all(isinstance(problem.model, _QUICK) for problem in problems):
        return None
    responses = []
    for problem in problems:
        values, possible = fixed_draws(problem)
        with np.errstate(all="ignore"):
            responses.append(np.where(possible, np.broadcast_to(problem.model(values), DRAWS), np.nan))
    return band_of(np.concatenate(responses), np.repeat(weights, DRAWS))


def band_of(draws: Array, weights: Array | None = None) -> Band | None:
    """None if no draw is defined."""
    defined, weights = np.isfinite(draws), np.ones(len(draws)) if weights is None else weights
    if not weights[defined].sum():
        return None
    low, middle, high = np.quantile(draws[defined], (0.05, 0.5, 0.95), weights=weights[defined], method="inverted_cdf")
    return Band(float(low), float(middle), float(high), float(weights[~defined].sum() / weights.sum()))
