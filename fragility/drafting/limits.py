"""Limits for a draft. Any that lay far from its settlement would be slow to answer, and would say nothing."""

import tomllib

import numpy as np

from calib.errors import InputError
from fragility.drafting.draft import USUAL_LIMITS, Draft
from fragility.estimators.core.demand import Demand
from fragility.study.problem_file import problem_of

_QUANTILES = (0.5, 0.85, 0.97)
_DRAWS = 512
"""About fifteen then lie beyond the last quantile."""
_LEADING_DIGITS = (10, 12, 14, 16, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90)
_ROUND = np.array([digits / 10**places for places in range(5, -1, -1) for digits in _LEADING_DIGITS])
"""In m, rising from 0.1 mm."""


def limits_near_settlement(draft: Draft) -> list[float]:
    """Round limits in m, which the settlement passes with chances of about 50%, 15% and 3%.

    A draft whose model cannot run gets the usual limits. It is still worth having, and `run` says what to correct.
    """
    try:
        demand = Demand(problem_of(tomllib.loads(draft.text()), draft.posterior))
        _, settlements = demand.sampled(np.random.default_rng(0).standard_normal((_DRAWS, demand.size)))
    except InputError:
        return list(USUAL_LIMITS)
    if not (defined := settlements[np.isfinite(settlements)]).size:
        return list(USUAL_LIMITS)
    nearest = np.abs(_ROUND[:, None] - np.quantile(defined, _QUANTILES)).argmin(axis=0)
    return _ROUND[np.unique(nearest)].tolist()
