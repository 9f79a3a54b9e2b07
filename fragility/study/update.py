"""Update a problem, or its file, with a settlement plate's readings."""

from os import PathLike

from calib.doubts import warn
from calib.io.read.plate import read_plate
from calib.posterior.posterior import Posterior
from calib.records.plate import Readings
from fragility.monitoring.updating import posterior_from_readings
from fragility.problem import Problem
from fragility.study.problem_file import opened
from fragility.study.unused import unused_inputs


def update(
    problem: Problem | str | PathLike[str],
    readings: Readings | str | PathLike[str],
    *,
    until: float | None = None,
    posterior: Posterior | str | PathLike[str] | None = None,
    seed: int | None = None,
) -> Posterior:
    """The posterior of a settlement problem's variables, given a plate's readings.

    Use it as `run(problem, posterior=...)` or `problem.updated(...)`. An update always starts from the problem's own
    priors, so give it the whole record.

    Args:
        problem: A settlement problem in time, or its file.
        readings: What `calib.read_plate` returns, or the plate's file.
        until: The last day to fit. Later readings are held back to check the forecast.
        posterior: A lab posterior in place of the one that a problem file names.
        seed: The sampler's seed. By default a new one, which the posterior records.
    """
    given = opened(problem, posterior, updated=False)
    readings = readings if isinstance(readings, Readings) else read_plate(readings)
    found = posterior_from_readings(given.problem, readings, until, given.posterior, seed)
    warn([*unused_inputs(given), *found.doubts])
    return found
