"""Reasons to doubt a problem's variables, whichever method runs."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import special

from calib.doubts import Doubt
from calib.posterior.posterior import Posterior
from calib.units import Array
from fragility.parts import Values
from fragility.problem.wiring import Wiring

_DRAWS = 4096
_RAREST = 0.02
"""The least tail probability that is compared. Some 80 of the draws lie beyond it."""
_WORST_GAP = 0.2
"""In β. Sampling alone leaves about a quarter of this."""
_WORST_OVERSHOOT = 0.5
"""In standard deviations of the normal field. A judgement: a smooth curve through well-spaced readings stays within."""

SMOOTH_FIT_DEPARTS = Doubt(
    "smooth-fit-departs",
    "The smooth fit to the updated posterior gives another probability than its real draws. Trust mc, "
    "and not FORM or the other methods that search or expand.",
)


def variable_doubts(wiring: Wiring, update: Posterior | None) -> Iterator[Doubt]:
    """Variables that have no effect, fields that overshoot their readings, and the doubts that posteriors bring."""
    for name in wiring.unused:
        yield Doubt("unused-variable", f"The model does not use the variable {name}.", f"variable {name}")
    if not wiring.joint.size:
        yield Doubt("nothing-uncertain", "Nothing in this problem is uncertain, so the probability is 0 or 1.")
    for name, (excess, value, depth) in wiring.overshoots().items():
        if excess > _WORST_OVERSHOOT:
            message = (
                f"Kriging takes {name} to {value:.3g} at a depth of {depth:.3g} m, which is {excess:.1f} standard "
                "deviations beyond its readings: they are rougher than its covariance allows. Give the soundings "
                'more noise, such as 0.05, or use covariance = "markov".'
            )
            yield Doubt("kriging-overshoot", message, f"variable {name}")
    for posterior in wiring.joint.posteriors:
        name, concerns = posterior.name, f"posterior {posterior.name}"
        if posterior.synthetic:
            message = f"The posterior {name} was fitted to synthetic data. Do not design with it."
            yield Doubt("synthetic-posterior", message, concerns)
        yield from (doubt.within(f"Posterior {name}") for doubt in posterior.doubts)
        if posterior.monitoring and posterior is not update:
            message = (
                f"This problem takes only the parameters that it names from {name}. Its other variables "
                "are not updated, and it does not carry the errors of a forecast."
            )
            yield Doubt("partly-updated", message, concerns)


def smooth_fit_departs(wiring: Wiring, respond: Callable[[Values, int], Array]) -> np.ndarray:
    """For each threshold, whether β differs between a plate update's real draws and the copula fitted to them.

    Readings can tie variables along a curve, which a Gaussian copula cannot follow. A threshold beyond the reach of
    the sample is judged at the sample's tail on that side.
    """
    joint, nowhere = wiring.joint, np.zeros(len(wiring.thresholds), dtype=bool)
    if not any(posterior.monitoring for posterior in joint.posteriors):
        return nowhere
    u = np.random.default_rng(0).standard_normal((_DRAWS, joint.size))
    with np.errstate(all="ignore"):
        real, smooth = (respond(drawn, _DRAWS) for drawn in (joint.draws(u)[1], joint.from_normal(u)))
    real = real[np.isfinite(real)]
    if not len(real) or not np.ptp(real):
        return nowhere
    levels = np.clip(wiring.thresholds, *np.quantile(real, (_RAREST, 1 - _RAREST)))[:, None]
    shares = [np.clip((x <= levels).mean(axis=1), 1 / _DRAWS, 1 - 1 / _DRAWS) for x in (real, smooth)]
    return np.abs(special.ndtri(shares[0]) - special.ndtri(shares[1])) > _WORST_GAP
