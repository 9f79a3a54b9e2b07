"""What a stored plate update records of its problem, and which other problems it may be applied to.

An update holds for any problem with the same priors and the same settlement up to the last reading. What comes later,
such as another lift or another limit, may differ. `fragility.monitoring` makes updates; this only applies them.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from calib.errors import InputError
from calib.posterior.posterior import Posterior
from calib.units import Array
from fragility.models.laws.site_terms import BY_LAYER
from fragility.models.settlement.forecast import JUST_BEFORE, Monitored
from fragility.models.settlement.model import Settlement
from fragility.parts import Values
from fragility.problem.statement import Statement
from fragility.problem.wiring import Wiring
from fragility.variables.graph import Variable

_PROBE_DRAWS = 8
_PROBE_DAYS = 12
_PRIOR_TOLERANCE = 1e-4
"""Relative: room for rounding, and for no change that a user would type."""
_TOLERANCE = 0.01
"""As a share of the settlement: room for another depth rule, or for a longer record of the same fill."""


def updated_statement(statement: Statement, update: Posterior) -> Statement:
    """The statement with the update's parameters in place of its priors, and the errors of a forecast in its model."""
    assert update.monitoring
    statement = _as_updated(statement, update.monitoring.problem)
    prior = Wiring(replace(statement, hold_posterior=False))
    _check_fit(prior, update, update.monitoring.problem)
    model = Monitored.of(checked_model(prior), update, update.monitoring.until, statement.named)
    updated = {name: update[key] for name, key in update.monitoring.problem["variables"].items()}
    return replace(statement, model=model, inputs={**model.inputs(), **statement.inputs}, updated=updated)


def _as_updated(statement: Statement, stored: Mapping[str, Any]) -> Statement:
    """An update that was made with one draw of the scatter for each layer keeps that, unless the problem says else."""
    model = statement.model
    if not (isinstance(model, Settlement) and model.correlation_length is None):
        return statement
    if "correlation_length" in stored["inputs"] or "correlation_length" not in statement.inputs:
        return statement
    return statement.with_model(replace(model, correlation_length=BY_LAYER))


def checked_model(wiring: Wiring) -> Settlement:
    """The problem's model, if readings can update it."""
    if not isinstance(model := wiring.model, Settlement):
        raise InputError('plate readings update only a settlement problem (kind = "settlement").')
    if not model.has_rates:
        raise InputError("plate readings need settlement over time. Give each layer cv, or free_draining = true.")
    if wiring.fields:
        raise InputError(
            f"plate readings cannot update the random field {next(iter(wiring.fields))}. Leave out its "
            "correlation_length, and give the spread of the layer's average."
        )
    return model


def acting_before(wiring: Wiring, day: float) -> list[Variable]:
    """The variables that act before `day`, and those tied to them by a correlation or as a distribution's parameter."""
    joint, later = wiring.joint, _later(wiring, day)
    names = {source for place, source in wiring.sources.items() if place not in later and isinstance(source, str)}
    while True:
        columns = [joint.names.index(name) for name in names]
        tied = {joint.names[column] for column in np.flatnonzero(joint.scalar_correlation[columns].any(axis=0))}
        tied |= {link for column in columns for link in joint.variables[column].links.values() if isinstance(link, str)}
        if tied <= names:
            return [variable for variable in joint.variables if variable.name in names]
        names |= tied


def record(wiring: Wiring, day: float, keys: dict[str, str], draws: Values) -> dict[str, Any]:
    """What is stored with an update, as JSON. `keys` gives each updated variable's name among the `draws`."""
    later = _later(wiring, day)
    return {
        "day": day,
        "variables": keys,
        "priors": _priors(wiring, keys),
        "inputs": {place: source for place, source in wiring.sources.items() if place not in later},
        "history": _probe(wiring, day, keys, draws).tolist(),
    }


def _check_fit(wiring: Wiring, posterior: Posterior, stored: Mapping[str, Any]) -> None:
    """Refuse a problem whose priors, or whose settlement up to the last reading, are not those of the update."""
    try:
        checked_model(wiring)
    except InputError as error:
        raise InputError(f"the posterior {posterior.name} does not fit this problem: {error}") from error
    day, keys = stored["day"], stored["variables"]
    if not (cause := next(_other_priors(wiring, keys, stored["priors"]), "")):
        expected = np.array(stored["history"])
        gap = np.abs(_probe(wiring, day, keys, posterior.draws) - expected)
        if (gap <= _TOLERANCE * np.abs(expected).max()).all():
            return
        cause = _other_inputs(wiring, day, stored["inputs"])
    raise InputError(
        f"the posterior {posterior.name} does not fit this problem: {cause}. Only the time, the limit and what happens "
        f"after day {day:g} may differ from the problem that was updated. Undo that, or run `geofrag update` again."
    )


def _later_stages(wiring: Wiring, day: float) -> tuple[str, ...]:
    """The prefixes of the stages, and of any vacuum, that start on or after `day`."""
    starts = (place for place in wiring.sources if place.endswith(".start"))
    return tuple(place.removesuffix("start") for place in starts if np.min(wiring.typical[place]) >= day)


def _later(wiring: Wiring, day: float) -> set[str]:
    """The inputs that have no effect before `day`."""
    prefixes = [*_later_stages(wiring, day), "time", "design_life"]
    # An input that is a day, with the prefix of the inputs beside it that act only from that day on.
    governs = {"removed": "remov", "installed": "", "time": "time", "creep_start": "creep_start", "end": "end"}
    for place in wiring.sources:
        if (last := place.rpartition(".")[2]) in governs and np.min(wiring.typical[place]) >= day:
            prefixes.append(place.removesuffix(last) + governs[last])
    return {place for place in wiring.sources if place.startswith(tuple(prefixes))}


def _priors(wiring: Wiring, keys: dict[str, str]) -> dict[str, Any]:
    """Each variable's quantiles, what its distribution depends on, and its correlations."""
    joint, found = wiring.joint, {}
    columns = [joint.names.index(name) for name in keys]
    for column, marginal in enumerate(joint.marginals()):
        if column in columns:
            numbers = [*marginal.from_normal(np.arange(-2.0, 3.0)), *joint.scalar_correlation[column, columns]]
            links = sorted(link for link in joint.variables[column].links.values() if isinstance(link, str))
            found[joint.names[column]] = {"numbers": [float(number) for number in numbers], "links": links}
    return found


def _other_priors(wiring: Wiring, keys: dict[str, str], stored: dict[str, Any]) -> Iterator[str]:
    if missing := [name for name in keys if name not in wiring.joint.names]:
        yield f"it updates {missing[0]}, which is not a random variable here"
        return
    for name, prior in _priors(wiring, keys).items():
        same_numbers = np.allclose(prior["numbers"], stored[name]["numbers"], _PRIOR_TOLERANCE)
        if prior["links"] != stored[name]["links"] or not same_numbers:
            yield f"it was made with another distribution or correlation for {name}"


def _probe(wiring: Wiring, day: float, keys: dict[str, str], draws: Values) -> Array:
    """The settlement up to `day` for a few of the draws.

    Later stages are taken away, since the model averages its permeability over all stages and dates creep by the last.
    """
    rows = np.linspace(0, len(draws["settled"]) - 1, _PROBE_DRAWS).astype(int)
    drawn = wiring.joint.from_normal(np.outer(np.linspace(-1, 1, _PROBE_DRAWS), np.ones(wiring.joint.size)))
    values = wiring.model_inputs(drawn | {name: draws[key][rows] for name, key in keys.items()})[0]
    later, emptied = _later_stages(wiring, day), (".start", ".duration", ".height", ".pressure", ".drawdown")
    values |= {place: 0.0 for place in values if place.startswith(later) and place.endswith(emptied)}
    with np.errstate(all="ignore"):
        days = np.linspace(0, day - JUST_BEFORE, _PROBE_DAYS + 1)[1:]
        return np.nan_to_num(checked_model(wiring).history(values, days))


def _other_inputs(wiring: Wiring, day: float, stored: dict[str, Any]) -> str:
    later = _later(wiring, day)
    now = {place: source for place, source in wiring.sources.items() if place not in later}

    def shown(source: Any) -> str:
        return "absent" if source is None else "uncertain" if isinstance(source, str) else f"{source:g}"

    changed = [place for place in stored | now if stored.get(place) != now.get(place)]
    causes = [f"{place} was {shown(stored.get(place))} and is {shown(now.get(place))}" for place in changed[:3]]
    return f"the ground settles otherwise up to the last reading ({'; '.join(causes) or 'another law or drainage'})"
