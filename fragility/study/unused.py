"""Doubts about what was given beside a problem and has no effect on it."""

from collections.abc import Iterator

from calib.doubts import Doubt
from fragility.study.problem_file import ProblemFile


def unused_inputs(given: ProblemFile) -> Iterator[Doubt]:
    """What a study with at most one posterior was given to no effect."""
    posterior, drawn_from = given.posterior, list(given.problem.joint.posteriors)
    # A plate update stands in for the lab posterior behind it.
    if posterior and posterior not in drawn_from and not any(each.monitoring for each in drawn_from):
        message = (
            f"Nothing in the problem uses the posterior {posterior.name}, so it has no effect on the answer. "
            'Give a layer law = "calibrated", name one of its parameters, or leave it out.'
        )
        yield Doubt("unused-posterior", message, f"posterior {posterior.name}")
    if given.analysis.weights is not None:
        yield Doubt("unused-weights", "The weights have no effect without several posteriors. Leave them out.")
