"""The fields of one problem, laid over its model's cells.

A field enters the joint law as independent standard normal modes, so estimators need know nothing of fields.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from calib.errors import InputError
from calib.units import Array
from fragility.parts import Values
from fragility.variables.correlation import Correlation
from fragility.variables.distributions import Normal
from fragility.variables.fields.cells import Cells, FieldGeometry
from fragility.variables.fields.generator import FieldGenerator, field_generator
from fragility.variables.graph import LinkedField, Source, Variable, look_up
from fragility.variables.spatial import CorrelationStructure

_EXTREME_SCORE = 7.0  # A reading whose normal score is beyond this, a chance of 10⁻¹², is taken for a mistake.
_SCORE_TOLERANCE = 1e-9
_NOISE_OF_AVERAGES = 1e-3  # As a variance: the error of the quadrature behind their covariance.
_STANDARD = Normal(0.0, 1.0)


class Overshoot(NamedTuple):
    """A kriged `value` at a `depth` in m, whose normal score is `excess` beyond the readings' scores and 0."""

    excess: float
    value: float
    depth: float


@dataclass(frozen=True)
class _FieldOnCells:
    """One field on its cells. `rows` picks out the cells of each input that it fills."""

    linked: LinkedField
    structure: CorrelationStructure
    geometry: FieldGeometry
    readings: Array
    rows: Mapping[str, np.ndarray]
    generator: FieldGenerator
    modes: list[str]

    def averages(self, modes: Array, drawn: Values) -> Array:
        """The normal averages over its cells, given the readings and any averages over a coarser mesh."""
        known, lengths = self.reading_scores(drawn), list(look_up(self.linked.lengths, drawn).values())
        if len(known) < len(self.geometry.noise):
            parts = known, drawn[_on_coarser_mesh(self.linked.marginal.name)]
            known = np.vstack([np.broadcast_to(part, (len(part), modes.shape[1])) for part in parts])
        return self.generator(modes, known, lengths)

    def reading_scores(self, drawn: Values) -> Array:
        """The normal scores (point, draw) of the readings, by bisection, which serves every distribution."""
        score = np.zeros((len(self.readings), 1))
        step = _EXTREME_SCORE / 2
        while len(score) and step > _SCORE_TOLERANCE:
            excess = self.readings[:, None] - self.linked.at(drawn, self.geometry.points.depth[: len(score)], score)
            score = score + step * np.sign(excess)
            step /= 2
        return score


class FieldLayout:
    """All of a problem's random fields, each on the cells of the inputs that it fills.

    `sources` says what fills each input, `cells` which inputs may be fields, and `medians` gives each variable's
    median. The fields' modes are listed in `variables`, and their `correlations` are those of the normal scores.

    With a `coarser` layout of the same fields, each is conditioned on its `averages` there, which join the draws.
    """

    def __init__(
        self,
        fields: Mapping[str, LinkedField],
        sources: Mapping[str, Source],
        cells: Mapping[str, Cells],
        medians: Values,
        correlations: Iterable[Correlation],
        coarser: "FieldLayout | None" = None,
    ) -> None:
        self._fields: dict[str, _FieldOnCells] = {}
        for name, linked in fields.items():
            places = [place for place, source in sources.items() if source == name]
            if refused := [place for place in places if place not in cells]:
                allowed = f"Only these can: {', '.join(list(cells)[:8])}." if cells else "Leave correlation_length out."
                raise InputError(f"{refused[0]} is a random field, which this model cannot take there. {allowed}")
            try:
                known = coarser._fields[name].geometry.cells if coarser else Cells(*np.empty((4, 0)))
                self._fields[name] = self._lay(linked, {place: cells[place] for place in places}, medians, known)
            except InputError as error:
                raise InputError(f"{name}: {error}") from error
        self.correlations: dict[tuple[str, ...], float] = {}
        self._mixing = self._cross_correlation(correlations, medians)
        self.variables = [
            Variable(mode, laid.linked.marginal.group, _STANDARD, owner=name)
            for name, laid in self._fields.items()
            for mode in laid.modes
        ]

    @property
    def cell_count(self) -> int:
        """The number of values in one draw of all the fields."""
        return sum(len(rows) for laid in self._fields.values() for rows in laid.rows.values())

    def values(self, drawn: Values) -> dict[str, Array]:
        """For each input that is a field, its values as (cell, draw)."""
        found: dict[str, Array] = {}
        for laid, averages in zip(self._fields.values(), self._averages(drawn), strict=True):
            with np.errstate(all="ignore"):
                values = laid.linked.at(drawn, laid.geometry.cells.depth, averages)
            found |= {place: values[rows] for place, rows in laid.rows.items()}
        return found

    def averages(self, drawn: Values) -> dict[str, Array]:
        """Each field's normal averages as (cell, draw), under the names by which a finer layout looks for them."""
        return dict(zip(map(_on_coarser_mesh, self._fields), self._averages(drawn), strict=True))

    def overshoots(self, medians: Values) -> dict[str, Overshoot]:
        """The worst of each field that has readings. `medians` is one draw, with every mode at 0."""
        found = {}
        for (name, laid), kriged in zip(self._fields.items(), self._averages(medians), strict=True):
            if len(scores := laid.reading_scores(medians)):
                # Away from the readings, the kriged score rightly returns to 0.
                excess = np.maximum(kriged - max(scores.max(), 0.0), min(scores.min(), 0.0) - kriged)[:, 0]
                cell, depths = excess.argmax(), laid.geometry.cells.depth
                value = laid.linked.at(medians, depths, kriged)[cell, 0]
                found[name] = Overshoot(float(excess[cell]), float(value), float(depths[cell]))
        return found

    def _averages(self, drawn: Values) -> Iterator[Array]:
        modes = [np.array([drawn[mode] for mode in laid.modes]) for laid in self._fields.values()]
        for laid, weights in zip(self._fields.values(), self._mixing, strict=True):
            mixed = sum(weight * own for weight, own in zip(weights, modes, strict=True) if weight)
            with np.errstate(all="ignore"):
                averages = laid.averages(np.asarray(mixed), drawn)
            yield averages

    def _lay(self, linked: LinkedField, cells: Mapping[str, Cells], medians: Values, known: Cells) -> _FieldOnCells:
        field = linked.field
        along, across = look_up(linked.lengths, medians).values()
        if not (along > 0 and across > 0):
            raise InputError(
                f"its correlation lengths are {along:g} and {across:g}, but must be above 0. Correct them."
            )
        structure = CorrelationStructure((float(along), float(across)), field.covariance, field.rotation)
        # Inputs that share a field and a cell share its value there.
        stacked = np.hstack([np.broadcast_arrays(*astuple(own)) for own in cells.values()]).astype(float)
        distinct, index = np.unique(stacked, axis=1, return_inverse=True)
        ends = np.cumsum([len(own.depth) for own in cells.values()])[:-1]
        x, depth, readings, noise = np.hstack([np.empty((4, 0)), *(sounding.points() for sounding in field.soundings)])
        points = Cells(*np.hstack([[x, depth, 0 * x, 0 * x], astuple(known)]))
        geometry = FieldGeometry(Cells(*distinct), points, np.r_[noise, np.full(len(known.x), _NOISE_OF_AVERAGES)])
        uncertain = any(isinstance(source, str) for source in linked.lengths.values())
        generator = field_generator(structure, geometry, uncertain)
        modes = [f"{linked.marginal.name}[{number}]" for number in range(1, generator.modes + 1)]
        rows = dict(zip(cells, np.split(index.ravel(), ends), strict=True))
        laid = _FieldOnCells(linked, structure, geometry, readings, rows, generator, modes)
        plausible = np.abs(laid.reading_scores(medians)) < _EXTREME_SCORE - 0.01
        if len(wild := np.flatnonzero(~plausible)):
            raise InputError(
                f"the reading {readings[wild[0]]:g} at depth {depth[wild[0]]:g} m does not fit its distribution. "
                "Check the units, or widen the distribution."
            )
        return laid

    def _cross_correlation(self, correlations: Iterable[Correlation], medians: Values) -> np.ndarray:
        """The Cholesky factor that mixes the fields' modes."""
        names, matrix = list(self._fields), np.eye(len(self._fields))
        for correlation in correlations:
            first, second = (self._fields.get(name) for name in correlation.between)
            if not (first and second and _alike(first, second)):
                raise InputError(
                    f"{correlation}: a field can be correlated only with a field on the same cells, with the same "
                    "correlation lengths and the same places sounded. Make them alike, or remove the correlation."
                )
            if set(correlation.between) in map(set, self.correlations):
                raise InputError(f"{correlation} is given twice. Keep one.")
            i, j = map(names.index, correlation.between)
            marginals = (laid.linked.marginal.given(medians) for laid in (first, second))
            matrix[i, j] = matrix[j, i] = correlation.in_normal_space(*marginals)
            self.correlations[tuple(correlation.between)] = matrix[i, j]
        try:
            return np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError as error:
            raise InputError("the correlations between the fields contradict each other. Weaken one.") from error


def _on_coarser_mesh(name: str) -> str:
    return f"{name} on the coarser mesh"


def _alike(first: _FieldOnCells, second: _FieldOnCells) -> bool:
    same_lengths = first.linked.lengths == second.linked.lengths
    return same_lengths and first.structure == second.structure and first.geometry == second.geometry
