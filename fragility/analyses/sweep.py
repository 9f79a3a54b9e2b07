"""The same analysis at each of several values of one input."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isfinite

import numpy as np
import xarray as xr

from calib.doubts import Doubt
from calib.errors import InputError
from fragility.analyses.lognormal_fit import with_lognormal_fit
from fragility.parts import is_number
from fragility.problem import Problem

MAX_SWEEP = 10_000


@dataclass(frozen=True)
class Sweep:
    """Repeat the analysis at several values of one input.

    Attributes:
        input: An input such as `load.pressure`, or a variable's name. A distribution moves its mean.
        values: From 1 to 10,000 finite numbers.
    """

    input: str
    values: Sequence[float]

    def __post_init__(self) -> None:
        if not 0 < len(self.values) <= MAX_SWEEP or not all(is_number(x) and isfinite(x) for x in self.values):
            raise InputError(f"a sweep's values must be a list of 1 to {MAX_SWEEP:,} numbers.")


def stacked(sweep: Sweep, datasets: Sequence[xr.Dataset]) -> xr.Dataset:
    """One method's results at each of the sweep's values, joined along the dimension `value`, and their fit."""
    values = xr.DataArray(np.array(sweep.values, dtype=float), dims="value", attrs={"input": sweep.input})
    # Sweeping the limit itself moves the thresholds, so they are matched by position and kept beside as `limit`.
    first = datasets[0]["threshold"].values
    aligned = [d.assign(limit=("threshold", d["threshold"].values)).assign_coords(threshold=first) for d in datasets]
    return with_lognormal_fit(xr.concat(aligned, values, data_vars="all", join="outer", combine_attrs="drop_conflicts"))


def sweep_doubts(
    sweep: Sweep, problem: Problem, steps: Sequence[Problem], swept: Mapping[str, xr.Dataset]
) -> Iterator[Doubt]:
    """What the `steps` of a sweep add to the doubts about the `problem` itself, and each method's flagged points."""
    said = {doubt.kind for doubt in problem.doubts}
    # The ends of the sweep are where a model leaves its range, and the steps between would say the same again.
    for end in dict.fromkeys((int(np.argmin(sweep.values)), int(np.argmax(sweep.values)))):
        for doubt in steps[end].doubts:
            if doubt.kind not in said:
                yield doubt.within(f"With {sweep.input} = {sweep.values[end]:g}")
    for method, dataset in swept.items():
        if flagged := int((~dataset["reliable"]).sum()):
            step, limit = np.argwhere(~dataset["reliable"].values)[0]
            message = (
                f"{method} is not reliable at {flagged} of {dataset['reliable'].size} points of the sweep. "
                f"With {sweep.input} = {sweep.values[step]:g}, {dataset['reason'].values[step, limit]}."
            )
            yield Doubt("sweep-not-reliable", message, method)
