"""Which variables to update, where there are more than the sampler can move together."""

import numpy as np

from calib.doubts import Doubt
from calib.units import Array
from fragility.problem import Problem
from fragility.problem.stored_update import checked_model
from fragility.variables.graph import Variable

_MOST = 40
"""With many more than this, as on a draft of several layers, the sampler does not converge. A judgement."""
_KEPT = 16
"""The most for which the emulator has a full quadratic."""


def screened(problem: Problem, acting: list[Variable], days: Array) -> tuple[list[str], list[Doubt]]:
    """The names of those `acting` variables to update from readings on these `days`, and a doubt if any are left out.

    Those that are kept move the settlement most, by one standard deviation either way. A variable that is tied to
    others, as a posterior's parameters are, cannot be updated without them, and so is left out.
    """
    joint = problem.joint
    linked = {link for each in acting for link in each.links.values()}
    columns = np.array([joint.names.index(each.name) for each in acting], dtype=int)
    correlated = np.count_nonzero(joint.scalar_correlation[columns], axis=1) > 1
    free = ~correlated & [not (each.parameter or each.links or each.name in linked) for each in acting]
    if len(acting) <= _MOST or not free.any():
        return [each.name for each in acting], []
    steps = np.eye(joint.size)[columns]
    values, _ = problem.model_inputs(joint.from_normal(np.r_[steps, -steps]))
    with np.errstate(all="ignore"):
        up, down = np.split(checked_model(problem.wiring).history(values, days), 2, axis=1)
    variances = np.nan_to_num(np.square(up - down).sum(axis=0))
    kept = np.sort(np.flatnonzero(free)[np.argsort(-variances[free], kind="stable")[:_KEPT]])
    message = (
        f"Of {len(acting)} variables, only the {len(kept)} that matter most were updated. They hold about "
        f"{variances[kept].sum() / variances.sum():.0%} of the settlement's variance. The others, the laboratory's "
        "parameters among them, were at their medians in the fit, and keep their priors in the forecast."
    )
    return [acting[at].name for at in kept], [Doubt("update-screened", message)]
