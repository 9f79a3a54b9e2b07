"""Sobol indices: how much of the response's variance each input holds, alone and with its interactions."""

import numpy as np
import xarray as xr
from scipy import special

from calib.doubts import Doubt, as_attributes, warn
from calib.errors import InputError
from calib.units import Array
from fragility.estimators.core.demand import Demand
from fragility.estimators.core.rounding import ONLY_ROUNDING
from fragility.estimators.core.settings import checked_samples, checked_seed
from fragility.problem import Problem
from fragility.variables.joint import Joint

_REPLICATES = 8
_LARGEST_ERROR = 0.05
"""A judgement: with a larger standard error, indices a tenth apart cannot be ranked."""


def sobol_indices(problem: Problem, samples: int = 16_384, seed: int | None = None) -> xr.Dataset:
    """The share of the response's variance that each input holds, alone and with its interactions.

    A and B are two sets of scrambled Sobol points, and Aᵢ is A with input i taken from B. With V the variance:

        first = E[f(B) (f(Aᵢ) − f(A))] / V    (Saltelli 2010)
        total = E[(f(Aᵢ) − f(A))²] / 2V       (Jansen 1999)

    Correlated variables cannot be told apart, so each set of them is one input; so is a posterior.

    Args:
        problem: The problem. Its limit is not used.
        samples: The model runs for each input and each group, rounded to a power of 2.
        seed: Makes the run repeatable.

    Returns:
        `first` and `total` by `input`, `group_first` and `group_total` by `group`, and errors such as `first_se`.
            All are NaN if the response is constant, or varies only by rounding error.
    """
    demand = Demand(problem.with_limit(0.0))
    if not demand.size:
        raise InputError("nothing in this problem is uncertain, so it has no Sobol indices. Leave them out.")
    inputs, groups = _inputs(demand.joint), _groups(demand.joint)
    sets = list(dict.fromkeys([*inputs.values(), *groups.values()]))
    count = 2 ** max(1, round(np.log2(checked_samples(samples) / _REPLICATES)))
    streams = np.random.default_rng(checked_seed(seed)).spawn(_REPLICATES)
    with np.errstate(all="ignore"):
        sums = np.array(list(demand.map(lambda rng: _replicate(demand, sets, count, rng), streams)))
        if (rounding := demand.seen.only_rounding()) or demand.seen.constant:
            sums[:] = np.nan
        # Each replicate is divided by its own variance, so that their scatter includes the variance's error.
        shares = sums[:, :2] / sums[:, 2:]
        errors = shares.std(axis=0, ddof=1) / _REPLICATES**0.5
        indices = sums[:, :2].sum(axis=0) / sums[:, 2:].sum(axis=0)
    fields = {}
    for prefix, dimension, members in (("", "input", inputs), ("group_", "group", groups)):
        columns = [sets.index(member) for member in members.values()]
        for row, name in enumerate(("first", "total")):
            fields[f"{prefix}{name}"] = (dimension, indices[row, columns])
            fields[f"{prefix}{name}_se"] = (dimension, errors[row, columns])
    reason = ""
    if rounding:
        reason = ONLY_ROUNDING.message
    elif not np.isfinite(indices).all():
        reason = "the response is undefined (NaN) for some inputs, or does not vary"
    elif errors.max() > _LARGEST_ERROR:
        reason = f"a standard error is {errors.max():.2f}; take more samples"
    found = list(problem.doubts)
    if reason:
        found.append(Doubt("indices-not-reliable", f"The Sobol indices are not reliable: {reason}."))
    warn(found)
    return xr.Dataset(
        {**fields, "reliable": not reason, "reason": reason, "evaluations": demand.evaluations},
        coords={"input": list(inputs), "group": list(groups)},
        attrs=as_attributes(found),
    )


def _inputs(joint: Joint) -> dict[str, tuple[int, ...]]:
    """Each set of variables that is independent of all the rest."""
    from scipy.sparse.csgraph import connected_components

    _, labels = connected_components(joint.scalar_correlation != 0, directed=False)
    found = {name: tuple(columns) for name, columns in joint.reported.items() if columns[0] >= joint.scalars}
    for label in dict.fromkeys(labels):
        columns = tuple(np.flatnonzero(labels == label).tolist())
        parameter = joint.variables[columns[0]].parameter
        names = " + ".join(joint.names[column] for column in columns)
        name = f"posterior {parameter.posterior.name}" if parameter and len(columns) > 1 else names
        found[names if name in found else name] = columns
    return found


def _groups(joint: Joint) -> dict[str, tuple[int, ...]]:
    """The kinds of uncertainty, joined where a correlation crosses them."""
    merged: list[set[str]] = []
    for columns in _inputs(joint).values():
        kinds = {joint.variables[column].group for column in columns}
        overlapping = [other for other in merged if other & kinds]
        merged = [*(other for other in merged if other not in overlapping), kinds.union(*overlapping)]
    return {
        " + ".join(sorted(kinds)): tuple(c for c, variable in enumerate(joint.variables) if variable.group in kinds)
        for kinds in merged
    }


def _replicate(demand: Demand, sets: list[tuple[int, ...]], count: int, rng: np.random.Generator) -> Array:
    """Sums for the first-order effect, the total effect and the variance, as (3, set)."""
    from scipy.stats import qmc

    points, sums, centre = qmc.Sobol(2 * demand.size, rng=rng, bits=52), np.zeros((3, len(sets))), None
    for _ in range(0, count, demand.batch):
        a, b = np.hsplit(special.ndtri(points.random(min(count, demand.batch)).clip(1e-16)), 2)
        at_a, at_b = demand(a), demand(b)
        centre = (at_a.mean() + at_b.mean()) / 2 if centre is None else centre
        sums[2] += (np.square(at_a - centre).sum() + np.square(at_b - centre).sum()) / 2
        for index, columns in enumerate(sets):
            mixed = a.copy()
            mixed[:, columns] = b[:, columns]
            change = demand(mixed) - at_a
            sums[0, index] += (at_b - centre) @ change
            sums[1, index] += change @ change / 2
    return sums
