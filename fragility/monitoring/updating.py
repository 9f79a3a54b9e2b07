"""From a problem and a plate's readings to a posterior."""

import keyword
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from calib.doubts import with_doubts
from calib.errors import InputError
from calib.inference.diagnostics import convergence
from calib.posterior.posterior import Monitoring, Posterior
from calib.records.plate import Readings
from calib.units import Array
from fragility.estimators.core.settings import checked_seed
from fragility.models.settlement.forecast import JUST_BEFORE
from fragility.monitoring import doubts, errors, sampler
from fragility.monitoring.fan import fan
from fragility.monitoring.screening import screened
from fragility.parts import is_number
from fragility.problem import Problem, stored_update

_FEWEST_READINGS = 3
_MOST_READINGS = 60
_OWN = ("settled", "last_error", "datum", *errors.SIZES)


def posterior_from_readings(
    problem: Problem, readings: Readings, until: float | None, lab: Posterior | None, seed: int | None
) -> Posterior:
    """Sample the variables of a settlement problem that act before the last reading up to the day `until`.

    `lab` is the posterior that a problem file's laws were given, which the result keeps with it.
    """
    prior, seed = problem.prior(), checked_seed(seed)
    stored_update.checked_model(prior.wiring)
    used, notes = _used(readings, until)
    day = float(used.days[-1])
    if not (acting := stored_update.acting_before(prior.wiring, day)):
        raise InputError(
            "nothing that acts before the last reading is uncertain. Give the soil's inputs distributions."
        )

    names, left_out = screened(prior, acting, used.days - JUST_BEFORE)
    keys, rng = _keys(names), np.random.default_rng(seed)
    fit = _PlateFit(prior, used, keys)
    inverse = sampler.InverseProblem(len(keys) + len(errors.SIZES), len(keys), fit.model, fit.log_likelihood)
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        for u, modelled in sampler.samples(inverse, rng):
            draws = fit.draws(u, modelled, rng)
            health = convergence({key: x for key, x in draws.items() if np.ptp(x)}, sampler.CHAINS)
            if not doubts.of_convergence(health):
                break
    misfit = float(np.sqrt(np.mean(np.square(used.settlement - modelled.mean(axis=0) - draws["datum"].mean()))))
    monitoring = Monitoring(
        replace(readings, notes=(*readings.notes, *notes)),
        day,
        stored_update.record(prior.wiring, day, keys, draws),
        lab or next(iter(prior.joint.posteriors), None),
    )
    found = Posterior(
        "updated",
        draws,
        law="plate readings",
        seed=seed,
        chains=sampler.CHAINS,
        diagnostics=health,
        monitoring=monitoring,
    )
    later = readings[readings.days > day]
    held_back = _coverage(prior.updated(found), later)
    shifts = dict(zip(names, u.mean(axis=0), strict=False))
    causes = [*doubts.of_convergence(health), *doubts.of_fit(used, misfit, shifts), *doubts.of_forecast(held_back)]
    labs = [doubt.within(earlier.name) for earlier in prior.joint.posteriors for doubt in earlier.doubts]
    checks = {"misfit": misfit, "readings": len(used.days), "held_back": held_back}
    return with_doubts(replace(found, diagnostics=health | checks), (*readings.doubts, *causes, *left_out, *labs))


@dataclass(frozen=True, eq=False)
class _PlateFit:
    """Points `u` hold the variables in `keys` and then the sizes of the errors. Others stay at their medians."""

    problem: Problem
    readings: Readings
    keys: dict[str, str]

    def model(self, u: Array) -> Array:
        """The settlement as (point, reading), for the variables alone."""
        values, possible = self.problem.model_inputs(self._drawn(u))
        modelled = stored_update.checked_model(self.problem.wiring).history(values, self.readings.days - JUST_BEFORE)
        return np.broadcast_to(np.where(possible, modelled, np.nan), (len(modelled), len(u))).T.copy()

    def log_likelihood(self, u: Array, modelled: Array) -> Array:
        return errors.filtered(self.readings, modelled.T, **self._sizes(u)).log_likelihood

    def draws(self, u: Array, modelled: Array, rng: np.random.Generator) -> dict[str, Array]:
        """The posterior's parameters."""
        drawn, sizes = self._drawn(u), self._sizes(u)
        datum, last = errors.filtered(self.readings, modelled.T, **sizes).draw(rng)
        own = {"settled": modelled[:, -1] + last, "last_error": last, "datum": datum, **sizes}
        return {key: np.array(drawn[name]) for name, key in self.keys.items()} | own

    def _sizes(self, u: Array) -> dict[str, Array]:
        return errors.sizes(self.readings, u[:, len(self.keys) :])

    def _drawn(self, u: Array) -> dict[str, Array]:
        joint = self.problem.joint
        whole = np.zeros((len(u), joint.size))
        whole[:, [joint.names.index(name) for name in self.keys]] = u[:, : len(self.keys)]
        return joint.from_normal(whole)


def _used(readings: Readings, until: float | None) -> tuple[Readings, list[str]]:
    if until is not None and not (is_number(until) and np.isfinite(until)):
        raise InputError(f"--until is {until!r}, but must be a number of days.")
    used = readings if until is None else readings[readings.days <= until]
    if (count := len(np.unique(used.days[used.days > 0]))) < _FEWEST_READINGS:
        span, advice = ("", "Check --start") if until is None else (f" up to day {until:g}", "Raise --until")
        raise InputError(
            f"{readings.source or 'the record'} has readings on {count} days after day 0{span}, and an update needs "
            f"{_FEWEST_READINGS}. {advice}, or wait for more."
        )
    notes = []
    if not errors.zeroed(used):
        notes.append(
            f"The first reading, on day {used.days[0]:g}, is not 0, so the settlement was taken to count from day 0. "
            "If the plate was set later, add a reading of 0 on that day."
        )
    elif used.days[0] > 0:
        notes.append(f"The plate counts from day {used.days[0]:g}. The settlement before that is the model's estimate.")
    if len(used.days) > _MOST_READINGS:
        notes.append(f"Of the {len(used.days)} readings, {_MOST_READINGS} evenly spaced in the record were used.")
        used = used[np.linspace(0, len(used.days) - 1, _MOST_READINGS).round().astype(int)]
    return used, notes


def _keys(names: Iterable[str]) -> dict[str, str]:
    """A name for each variable that a formula can use: `layer2_cc` for `layer2.cc`."""
    keys: dict[str, str] = {}
    for name in names:
        key = re.sub(r"\W+", "_", name).rstrip("_") or "variable"
        while key in (*_OWN, "chain", "draw", *keys.values()) or keyword.iskeyword(key):
            key += "_"
        keys[name] = key
    return keys


def _coverage(updated: Problem, later: Readings) -> dict[str, int]:
    """How many of the `later` readings lie inside the forecast's 90% band."""
    if not len(later.days):
        return {"readings": 0, "inside": 0}
    later = later[np.unique(np.linspace(0, len(later.days) - 1, _MOST_READINGS).round().astype(int))]
    low, high = np.nanquantile(fan(updated, later.days - JUST_BEFORE, as_read=True), (0.05, 0.95), axis=1)
    return {"readings": len(later.days), "inside": int(((low <= later.settlement) & (later.settlement <= high)).sum())}
