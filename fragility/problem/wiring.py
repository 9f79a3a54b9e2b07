"""Connect a model's inputs to the variables, fields and constants that fill them."""

from collections.abc import Iterable
from dataclasses import replace
from math import inf, isfinite
from typing import Any

import numpy as np

from calib.errors import InputError
from calib.units import Array
from fragility.parts import ANY, Input, Values
from fragility.problem.statement import Statement
from fragility.variables.correlation import Correlation
from fragility.variables.distributions import Distribution
from fragility.variables.field_layout import FieldLayout, Overshoot
from fragility.variables.graph import Graph, Source, look_up
from fragility.variables.joint import Joint

MAX_VARIABLES = 5_000
MAX_THRESHOLDS = 10_000
_TYPICAL_DRAWS = 256
_MANY_CELLS = 2**15  # With more than this in all its fields, a problem holds fewer draws at once.
_FIELD_VALUES_AT_ONCE = 2**23  # 64 MB, of which a batch makes several copies.
_FEWEST_DRAWS = 16


class Wiring:
    """A statement with its names resolved.

    Attributes:
        sources: What fills each of the model's inputs: a constant, or a random variable by name.
        named: The same for each named variable that is used; `unused` lists the others.
        joint: The joint law of all the random variables, the fields' modes among them.
        thresholds: The limits as numbers. If the limit is the variable `uncertain_limit`, its mean.
        most_draws: How many draws to hold at once, where large fields set a limit; otherwise infinite.
        typical: A few fixed draws of the model's inputs, the first at the medians.
        model: The model, prepared for such inputs.
    """

    def __init__(self, statement: Statement, coarser: "Wiring | None" = None) -> None:
        model, inputs, named, updated = statement.model, statement.inputs, statement.named, statement.updated
        limits = _listed(statement.limit)
        graph = Graph(named, statement.hold_posterior, updated)
        # Named variables come first, in the order of their declaration, and results list them so.
        rank = {name: index for index, name in enumerate(named)}
        ordered = sorted(inputs.items(), key=lambda item: rank.get(_name(item[1]), len(rank)))
        self.sources = {place: graph.source(place, entry) for place, entry in ordered}
        ends = [graph.scalar("limit", Input(limit, "limit")) for limit in limits]
        if len(graph.variables) > MAX_VARIABLES:
            raise InputError(
                f"there are {len(graph.variables):,} variables, and the limit is {MAX_VARIABLES:,}. Use fewer."
            )
        self.named, self.fields = graph.resolved, graph.fields
        self.unused = [name for name in named if name not in graph.resolved]
        self._inputs, self._variable_medians = inputs, graph.medians()
        self._medians = look_up(self.sources, self._variable_medians)
        self._check_medians()

        pairs = list(self._resolved([*statement.correlations, *model.correlations()]))
        # An update's draws already hold the correlations between its variables.
        pairs = [pair for pair in pairs if not updated.keys() >= set(pair.between)]
        of_fields = [pair for pair in pairs if self.fields.keys() & set(pair.between)]
        cells = model.cells(self._medians) if self.fields else {}
        self._layout: FieldLayout = FieldLayout(
            self.fields, self.sources, cells, self._variable_medians, of_fields, coarser._layout if coarser else None
        )
        self.field_correlations = self._layout.correlations
        self.joint = Joint([*graph.variables, *self._layout.variables], [p for p in pairs if p not in of_fields])

        uncertain = [end for end in ends if isinstance(end, str)]
        if not ends or (uncertain and len(ends) > 1):
            raise InputError(
                f"the limit ({statement.side}) must be a number, a list of numbers, or one uncertain value."
            )
        self.uncertain_limit = uncertain[0] if uncertain else None
        self.thresholds: Array = np.array([self.mean(end) for end in ends], dtype=float)

        self.most_draws = _most_draws(self._layout.cell_count)
        u = np.random.default_rng(0).standard_normal((int(min(_TYPICAL_DRAWS, self.most_draws)), self.joint.size))
        u[0] = 0.0
        with np.errstate(all="ignore"):
            self._known: Values = coarser._median_averages() if coarser else {}
            self.typical: Values = self.model_inputs({**self.joint.from_normal(u), **self._known})[0]
            self.model = model.prepared(self.typical)

    def mean(self, source: Source) -> float:
        """A constant, or the mean of a variable or field with whatever it depends on at its median."""
        return float(self._distribution(source).moments()[0]) if isinstance(source, str) else source

    def stated_mean(self, source: Source) -> float:
        """As `mean`, but that before the cut for a truncated normal."""
        return float(self._distribution(source).stated_mean()) if isinstance(source, str) else source

    def overshoots(self) -> dict[str, Overshoot]:
        """Where each field's kriged mean lies farthest outside its readings, for the fields that have soundings."""
        if not any(linked.field.soundings for linked in self.fields.values()):
            return {}
        return self._layout.overshoots(self._median_draw())

    def model_inputs(self, drawn: Values) -> tuple[dict[str, Any], Any]:
        """The model's inputs, and which draws are possible. The model sees the median in place of the impossible."""
        possible: Any = True
        values = look_up(self.sources, {**drawn, **dict.fromkeys(self.fields)})
        values |= self._layout.values(drawn)
        for place, entry in self._inputs.items():
            if not np.ndim(x := values[place]) or (entry.valid == ANY and x.ndim == 1):
                continue
            if entry.valid.clip:
                values[place] = x = np.clip(x, entry.valid.lower, entry.valid.upper)
            if not (holds := entry.valid.holds(x)).all():
                values[place] = np.where(holds, x, self._medians[place])
                possible = possible & np.atleast_2d(holds).all(axis=0)
        return values, possible

    def field_averages(self, drawn: Values) -> dict[str, Array]:
        """What to add to the draws of a wiring that has this one as its `coarser`, for it to have the same fields."""
        return self._layout.averages(drawn)

    def _distribution(self, source: str) -> Distribution:
        joint = self.joint
        variable = self.fields[source].marginal if source in self.fields else joint.variables[joint.names.index(source)]
        return variable.given(self._variable_medians)

    def _median_averages(self) -> Values:
        return self.field_averages(self._median_draw())

    def _median_draw(self) -> Values:
        return {**self.joint.from_normal(np.zeros((1, self.joint.size))), **self._known}

    def _check_medians(self) -> None:
        for place, entry in self._inputs.items():
            if not (isfinite(median := self._medians[place]) and entry.valid.holds(median)):
                verb = "has a median of" if isinstance(self.sources[place], str) else "is"
                raise InputError(f"{place} {verb} {median:g}, but must be {entry.valid}. Correct it.")

    def _resolved(self, correlations: Iterable[Correlation]) -> Iterable[Correlation]:
        """Each correlation under its variables' own names, leaving out those with an unused or constant variable."""
        known = self.sources | self.named | dict.fromkeys(self.unused, 0.0)
        for correlation in correlations:
            pair = [known.get(name, name) for name in correlation.between]
            if len(names := [source for source in pair if isinstance(source, str)]) == 2:
                yield replace(correlation, between=names)


def _most_draws(cells: int) -> float:
    """A power of two, as Sobol' sequences need."""
    if cells <= _MANY_CELLS:
        return inf
    return max(_FIELD_VALUES_AT_ONCE >> (cells - 1).bit_length(), _FEWEST_DRAWS)


def _listed(limit: Any) -> list[Any]:
    limits = list(limit) if np.ndim(limit) else [np.asarray(limit, dtype=object).item()]
    if len(limits) > MAX_THRESHOLDS:
        raise InputError(f"the limit has {len(limits):,} thresholds, and may have {MAX_THRESHOLDS:,}. Use fewer.")
    return limits


def _name(entry: Input) -> str:
    return entry.value if isinstance(entry.value, str) else ""
