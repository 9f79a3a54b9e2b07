"""A model, its variables and a limit."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property
from math import inf
from typing import Any, Self

import numpy as np

from calib.doubts import Doubt, messages
from calib.errors import InputError, suggestion
from calib.posterior.posterior import Posterior
from calib.units import Array
from fragility.execution.batch import Observed
from fragility.execution.executor import Executor
from fragility.models.base import Model
from fragility.models.formula import Formula
from fragility.models.function import Function
from fragility.models.system import System
from fragility.parts import Input, Values, is_number
from fragility.problem.doubts import SMOOTH_FIT_DEPARTS, smooth_fit_departs, variable_doubts
from fragility.problem.statement import Statement
from fragility.problem.stored_update import updated_statement
from fragility.problem.wiring import Wiring
from fragility.variables.correlation import Correlation
from fragility.variables.distributions import Distribution, FromSciPy
from fragility.variables.fields.field import Field


class Problem:
    """The question: how likely is the model's response to be `above` (or `below`) a limit?

    A problem never changes. Methods such as `at` and `with_limit` return a new one.

    Args:
        model: A model such as `Settlement`, a vectorised Python function, or a formula as text.
        above: The limit, where a larger response fails: a number, a list of numbers for a curve, or one uncertain
            value. It has the response's unit. A system has no limit of its own.
        below: The limit, where a smaller response fails. Give one of `above` and `below`.
        correlation: Correlations between pairs of variables.
        variables: The named variables, each a number, a distribution, a field or a posterior's parameter.
        **named: More variables, as keywords.
    """

    def __init__(
        self,
        model: Model | Callable[..., Any] | str,
        /,
        *,
        above: Any = None,
        below: Any = None,
        correlation: Iterable[Correlation] = (),
        variables: Mapping[str, Any] | None = None,
        **named: Any,
    ) -> None:
        if isinstance(model, System):
            if above is not None or not (below is None or np.all(np.equal(below, 0))):
                raise InputError("a system's limits are those of its components. Leave its own limit out.")
            below = 0.0
        if (above is None) == (below is None):
            raise InputError("the limit needs exactly one of above and below.")
        side, limit = ("above", above) if below is None else ("below", below)
        named = {**(variables or {}), **named}
        correlations = (correlation,) if isinstance(correlation, Correlation) else tuple(correlation)
        if isinstance(model, str):
            model = Formula(model)
        elif not isinstance(model, Model):
            model = Function(model, tuple(named))
        self._build(Statement(model, model.inputs(), named, side, limit, correlations), None, Executor())

    def point(self) -> Self:
        """The same problem with every posterior parameter held at its mean."""
        return self._variant(replace(self._statement, hold_posterior=True), self.update)

    def updated(self, posterior: Posterior) -> Self:
        """The same settlement problem, given a plate's readings.

        Args:
            posterior: What `update` made from the readings and a problem with the same priors and the same past.
        """
        if not (isinstance(posterior, Posterior) and posterior.monitoring):
            raise InputError("that is not a posterior from plate readings. Make one with `update`.")
        return self._variant(self._statement, posterior)

    def under(self, posterior: Posterior) -> Self:
        """The same problem with another posterior, of any law, in place of the one that it has."""
        if len(present := list(self.joint.posteriors)) != 1 or self.update:
            raise InputError("only a problem with one posterior, and no plate readings, can take another in its place.")
        return self._variant(self._statement.with_posterior(present[0], posterior), None)

    def prior(self) -> Self:
        """The same problem without any plate readings."""
        return self._variant(self._statement, None) if self.update else self

    def single_variable(self) -> Self:
        """The same problem with each random field as one variable, as if its correlation length were infinite."""
        return self._variant(self._statement.with_fields(Field.uniform), self.update)

    def with_limit(self, limit: Any) -> Self:
        """The same problem with another limit, on the same side.

        Args:
            limit: A number, a list of numbers, or one uncertain value.
        """
        return self._variant(replace(self._statement, limit=limit), self.update)

    def at(self, name: str, value: float) -> Self:
        """The same problem with one input or variable set to a value.

        Args:
            name: An input such as `load.pressure`, or a variable. `correlation_length` sets that of every field,
                keeping the ratio of horizontal to vertical.
            value: The new value. A distribution moves its mean there; a `TruncatedNormal`, that before the cut.
        """
        if self._is_length(name):
            return self._variant(self._statement.with_fields(lambda field: field.with_length(value)), self.update)
        name, current = self._followed(name)
        try:
            moved = current.moved(value) if isinstance(current, Distribution | Field) else value
        except InputError as error:
            raise InputError(f"{name} cannot be set to {value:g}: {error}") from error
        return self._variant(self._statement.with_value(name, moved), self.update)

    def value_of(self, name: str) -> float:
        """The value of an input or variable; its mean as `at` takes it, if it is uncertain.

        Args:
            name: As for `at`.
        """
        if self._is_length(name):
            lengths = (x for field in self.fields.values() for x in field.correlation_length[::-1] if is_number(x))
            return next((float(length) for length in lengths if length < inf), 1.0)
        name, _ = self._followed(name)
        return self.wiring.stated_mean((self.wiring.sources | self.wiring.named)[name])

    def by_threshold(self) -> list[Self]:
        """A problem for each threshold."""
        return [self.with_limit(threshold) for threshold in self.thresholds] if len(self.thresholds) > 1 else [self]

    def refined(self, refinement: float, after: "Problem | None" = None) -> Self:
        """The same problem on one of its model's `meshes`.

        Args:
            refinement: That of the mesh.
            after: The same problem on a coarser mesh, on whose `wiring.field_averages` the fields are conditioned.
        """
        statement = replace(self._statement, model=self._statement.model.refined(refinement))
        return self._variant(statement, self.update, after.wiring if after else None)

    def using(self, executor: Executor) -> Self:
        """The same problem, with its model run by `executor`."""
        twin = copy(self)
        twin.executor = executor
        return twin

    def deciding(self) -> Self | None:
        """A quicker problem that tells only failure from safety, if there is one threshold and the model has a way."""
        single = len(self.thresholds) == 1 and not self.uncertain_limit
        if not (single and (model := self.model.deciding(float(self.thresholds[0])))):
            return None
        twin = copy(self)
        twin.model = model
        return twin

    def model_inputs(self, drawn: Values) -> tuple[dict[str, Any], Any]:
        """The model's inputs for draws of the variables, and which of the draws are possible."""
        return self.wiring.model_inputs(drawn)

    def respond(self, drawn: Values, count: int) -> Array:
        """The response for `count` draws of the variables; NaN where it is undefined."""
        return self.observe(drawn, count)[0]

    def observe(self, drawn: Values, count: int) -> Observed:
        """The response, and whatever else the model records of each draw.

        An uncertain limit's departure from its mean is taken off, so that the result compares with `thresholds`.
        """
        values, possible = self.model_inputs(drawn)
        response, extras = self.executor.observe(self.model, values, count)
        response = np.broadcast_to(response, (count,))
        if self.uncertain_limit:
            response = response - (drawn[self.uncertain_limit] - self.thresholds[0])
        return response if possible is True else np.where(possible, response, np.nan), extras

    @property
    def inputs(self) -> Mapping[str, Input]:
        """What fills each of the model's inputs, as it was stated or since changed."""
        return self._statement.inputs

    @property
    def typical(self) -> Values:
        """A few fixed draws of the model's inputs, the first at the medians."""
        return self.wiring.typical

    @cached_property
    def doubts(self) -> tuple[Doubt, ...]:
        """Reasons to doubt any method's answer to this problem."""
        found = list(variable_doubts(self.wiring, self.update))
        if self.misled.any():
            found.append(SMOOTH_FIT_DEPARTS)
        with np.errstate(all="ignore"):
            found += map(Doubt.of, self.model.review(self.typical))
            return (*found, *self.model.review_limits(self.typical, self.thresholds))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the `doubts`."""
        return messages(self.doubts)

    @cached_property
    def misled(self) -> np.ndarray:
        """For each threshold, whether a method that needs the smooth fit to a plate update would be misled by it."""
        return smooth_fit_departs(self.wiring, self.respond)

    def _build(
        self, statement: Statement, update: Posterior | None, executor: Executor, coarser: Wiring | None = None
    ) -> None:
        self._statement, self.update, self.executor = statement, update, executor
        self.wiring = wiring = Wiring(updated_statement(statement, update) if update else statement, coarser)
        self.side, self.thresholds, self.uncertain_limit = statement.side, wiring.thresholds, wiring.uncertain_limit
        self.model, self.sources = wiring.model, wiring.sources
        self.joint, self.field_correlations = wiring.joint, wiring.field_correlations
        self.fields = {name: linked.field for name, linked in wiring.fields.items()}

    def _variant(self, statement: Statement, update: Posterior | None, coarser: Wiring | None = None) -> Self:
        variant = copy(self)
        for cached in ("doubts", "misled"):
            with suppress(AttributeError):
                delattr(variant, cached)
        variant._build(statement, update, self.executor, coarser)
        return variant

    def _is_length(self, name: str) -> bool:
        return name == "correlation_length" and bool(self.fields) and name not in self._statement.named

    def _followed(self, name: str) -> tuple[str, Any]:
        """Follow names from `name` to the input or variable that holds a value. Returns its name and that value."""
        given = {place: entry.value for place, entry in self._statement.inputs.items()} | dict(self._statement.named)
        if name not in given:
            raise InputError(f"{name!r} is not an input or a variable of the problem. {suggestion(name, given)}")
        while isinstance(given[name], str) and name not in self.wiring.unused:
            name = given[name]
        if name in self.wiring.unused:
            raise InputError(f"the model does not use {name}, so changing it would do nothing. Choose another input.")
        return name, FromSciPy(given[name]) if hasattr(given[name], "ppf") else given[name]
