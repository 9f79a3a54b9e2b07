"""Design: the value of an input at which a target reliability is met."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cache
from math import isfinite
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from calib.doubts import Doubt, as_attributes, from_attributes, silenced, warn
from calib.errors import InputError
from fragility.estimators.core.settings import checked_seed
from fragility.estimators.registry import Method, checked_methods, estimate
from fragility.models.base import medians
from fragility.parts import hints
from fragility.problem import Problem

# The search's limits are judgements. All but the first are in β.
_MOST_STEPS = 24
_TOLERANCE = 1e-3
_NEAR = 0.05
"""Only this near the target may sampling noise end the search."""
_NOISE_SHARE = 0.25
"""The share of its standard error to which a sampled β is brought to the target."""
_FAR = 10.0
"""An infinite β counts as this far from the target, so that Brent's method can interpolate."""
_JUMP, _JUMP_ERRORS = 10 * _TOLERANCE, 3
"""A miss beyond this, and beyond so many standard errors, shows that pf is not continuous there."""


@dataclass(frozen=True)
class Target:
    """What a design must meet.

    Attributes:
        input: The input or variable to choose, such as `load.pressure`.
        pf: The probability of failure to meet, between 0 and 1.
        beta: The reliability index to meet. Give one of `pf` and `beta`.
        between: Two values, the lower first, to search between. By default the search widens from the present value.
    """

    input: str
    _: KW_ONLY
    pf: float | None = None
    beta: float | None = None
    between: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if (self.pf is None) == (self.beta is None):
            raise InputError("give the target as either pf or beta, and not both.")
        if not isfinite(self.index):
            raise InputError("the target pf must lie strictly between 0 and 1, or beta be a finite number.")
        ends = self.between
        if ends is not None and not (len(ends) == 2 and np.isfinite(ends).all() and ends[0] < ends[1]):
            raise InputError(f"between is {list(ends)}, but must be two numbers, the lower first.")

    @property
    def index(self) -> float:
        """The target as a reliability index."""
        return -float(special.ndtri(self.pf)) if self.beta is None else self.beta


@dataclass(frozen=True)
class _Solution:
    """The design at one threshold. Its fields are those of the result, in their order."""

    value: float = np.nan
    value_se: float = np.nan
    pf: float = np.nan
    beta: float = np.nan
    safe_side: str = ""
    reliable: bool = False
    reason: str = ""


def design(problem: Problem, target: Target, method: Method = "auto", **settings: Any) -> xr.Dataset:
    """For each threshold, the value of one input (its mean, if uncertain) at which a method meets a target.

    It brackets the root of β(value) − β_target, and closes on it by Brent's method.

    Args:
        problem: The problem, with the input at any value that makes sense.
        target: The input to choose and the reliability to meet.
        method: The method's name, as in a problem file, or its function.
        **settings: The method's own, such as `samples` and `seed`.

    Returns:
        `value`, with `value_se` from a sampling error; the `pf` and `beta` reached; and `safe_side`, which says whether
            values above or below do better. Where none was found, `value` is NaN and `reliable` is false. It is also
            false for a value that nobody would build, such as a surcharge that outweighs its embankment.
    """
    (method,) = checked_methods([method])
    # The same samples at every value make pf a steady function of it.
    settings["seed"] = checked_seed(settings.get("seed"))
    with silenced():
        solutions, inherited = zip(
            *(_solve(one, target, method, settings) for one in problem.by_threshold()), strict=True
        )
    # A doubt's figures are those at a solution, so one that the problem does not have as it stands says where.
    own, at_solutions = {doubt.kind: doubt for doubt in problem.doubts}, dict[tuple[str, str], Doubt]()
    for solution, doubts in zip(solutions, inherited, strict=True):
        for doubt in doubts:
            where = f"With {target.input} = {solution.value:.4g}"
            at_solutions.setdefault(doubt.kind, own.get(doubt.kind) or doubt.within(where))
    found = list(at_solutions.values())
    for threshold, solution in zip(problem.thresholds, solutions, strict=True):
        if solution.reason:
            message = f"The design of {target.input} at {threshold:g} is not reliable: {solution.reason}."
            found.append(Doubt("design-not-reliable", message, method))
    warn(found)
    return xr.Dataset(
        {name: ("threshold", [getattr(solution, name) for solution in solutions]) for name in hints(_Solution)},
        coords={"threshold": problem.thresholds},
        attrs={"method": method, "input": target.input, "target_beta": target.index, **as_attributes(found)},
    )


def _solve(
    problem: Problem, target: Target, method: str, settings: dict[str, Any]
) -> tuple[_Solution, Sequence[Doubt]]:
    """The solution for a problem with one threshold, and the doubts about the problem at that solution."""
    from scipy.optimize import brentq

    @cache
    def at(value: float) -> xr.Dataset:
        return estimate(method, problem.at(target.input, value), **settings).isel(threshold=0)

    def excess(value: float) -> float:
        """β less the target, as 0 once it is within the method's own noise."""
        gap = float(np.clip(at(value)["beta"].item() - target.index, -_FAR, _FAR))
        noise = _NOISE_SHARE * _beta_error(at(value)) if abs(gap) < _NEAR else 0.0
        return 0.0 if abs(gap) < max(_TOLERANCE, noise) else gap

    ends, tried = _bracket(excess, problem.value_of(target.input), target.between)
    if ends is None:
        reason = f"no value from {min(tried):.4g} to {max(tried):.4g} was found that gives β = {target.index:.3g}"
        return _Solution(reason=reason), ()
    try:
        value = brentq(excess, *ends, xtol=1e-6 * abs(ends[1] - ends[0]), maxiter=40, disp=False)
    except ValueError:
        reason = f"{method} gave no answer for some value from {min(ends):.4g} to {max(ends):.4g}; try another method"
        return _Solution(reason=reason), ()
    reached = at(value)
    error, miss = _beta_error(reached), abs(reached["beta"].item() - target.index)
    jump = "" if miss <= max(_JUMP, _JUMP_ERRORS * error) else f"pf jumps past the target at {value:.4g}"
    reason = "; ".join(filter(None, (reached["reason"].item(), jump, *_impractical(problem, target, value, ends))))
    slope = _slope(at, value, ends) if error else np.nan
    solution = _Solution(
        value=value,
        value_se=error / abs(slope) if slope else np.nan,
        pf=reached["pf"].item(),
        beta=reached["beta"].item(),
        safe_side="above" if excess(max(ends)) > excess(min(ends)) else "below",
        reliable=not reason,
        reason=reason,
    )
    return solution, from_attributes(reached.attrs)


def _impractical(problem: Problem, target: Target, value: float, ends: tuple[float, float]) -> list[str]:
    """What the model has against this value. The inputs that it sets are those that differ at the bracket's far end."""
    solved, other = (problem.at(target.input, x) for x in (value, max(ends, key=lambda end: abs(end - value))))
    here, there = medians(solved.typical), medians(other.typical)
    return solved.model.impractical(solved.typical, {place for place in here if here[place] != there[place]})


def _beta_error(reached: xr.Dataset) -> float:
    """The standard error of β, which is that of pf over φ(β); 0 for a method that gives none."""
    if "pf_se" not in reached or not np.isfinite(reached["pf_se"] * reached["beta"]):
        return 0.0
    return reached["pf_se"].item() * np.sqrt(2 * np.pi) * np.exp(min(reached["beta"].item() ** 2 / 2, 700))


def _slope(at: Callable[[float], xr.Dataset], value: float, ends: tuple[float, float]) -> float:
    """dβ/dvalue, over a quarter of the way to the end of the bracket where β is nearer 0, and so better sampled."""
    end = min((end for end in ends if end != value), key=lambda end: abs(at(end)["beta"].item()))
    step = (end - value) / 4
    return (at(value + step)["beta"].item() - at(value)["beta"].item()) / step


def _bracket(
    excess: Callable[[float], float], start: float, between: Sequence[float] | None
) -> tuple[tuple[float, float] | None, list[float]]:
    """Two values on either side of the target, if any were found, and all the values tried."""
    if between is not None:
        lower, upper = map(float, between)
        return (lower, upper) if excess(lower) * excess(upper) <= 0 else None, [lower, upper]
    tried, walks = [start], [_walk(excess, start, sign) for sign in (1, -1)]
    last = [start, start]
    # Follow whichever walk is nearer the target, and the other when that one ends.
    open_sides = [0, 1]
    while open_sides:
        side = min(open_sides, key=lambda s: (last[s] != start, np.nan_to_num(abs(excess(last[s])), nan=_FAR)))
        if (value := next(walks[side], None)) is None:
            open_sides.remove(side)
            continue
        tried.append(value)
        if excess(last[side]) * excess(value) <= 0:
            return (last[side], value), tried
        last[side] = value
    return None, tried


def _walk(excess: Callable[[float], float], start: float, sign: int) -> Iterator[float]:
    """Values ever farther from `start`. After one that is impossible or has no answer, the steps halve."""
    value, step = start, sign * (abs(start) / 4 or 1.0)
    growth = 2.0
    for _ in range(_MOST_STEPS):
        try:
            usable = not np.isnan(excess(value + step)) or np.isnan(excess(value))
        except InputError:
            usable = False
        if usable:
            value += step
            yield value
        else:
            growth = 0.5
        step *= growth
