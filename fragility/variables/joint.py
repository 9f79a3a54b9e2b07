"""The joint law of a problem's variables, as a map from independent standard normal space.

Points `u` have shape (point, variable). `z = L u` are the correlated normal scores, and each variable is its marginal
distribution's `from_normal` of its own score.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from calib.errors import InputError, suggestion
from calib.posterior.posterior import Posterior
from calib.units import Array
from fragility.parts import Values
from fragility.variables.copula import normal_scores, score_correlation
from fragility.variables.correlation import Correlation
from fragility.variables.distributions import Distribution
from fragility.variables.graph import Variable

_SCORE_STEP = 1e-4  # of a central difference


@dataclass(frozen=True)
class _PosteriorBlock:
    """The parameters of one posterior: their positions, and the real draws and scores, as (parameter, draw)."""

    columns: list[int]
    draws: Array
    scores: Array


class Joint:
    """Variables together with their dependence.

    The first `scalars` variables are ordinary ones. The rest are the modes of random fields, which may be thousands and
    are independent, so `scalar_correlation` (of the normal scores) and its Cholesky factor `scalar_factor` omit them.
    """

    def __init__(self, variables: Sequence[Variable], correlations: Iterable[Correlation]) -> None:
        self.variables = tuple(variables)
        self.names = tuple(variable.name for variable in variables)
        self.groups = tuple(dict.fromkeys(variable.group for variable in variables))
        self.size = len(variables)
        self.epistemic = np.array([variable.parameter is not None for variable in variables], dtype=bool)
        self._blocks = self._posterior_blocks()
        self.posteriors = tuple(self._blocks)
        self.scalars = sum(variable.owner is None for variable in variables)
        self._correlations = tuple(correlations)
        self.scalar_correlation = self._correlation_matrix()
        try:
            self.scalar_factor = np.linalg.cholesky(self.scalar_correlation)
        except np.linalg.LinAlgError as error:
            raise InputError(
                "the correlations contradict each other (their matrix is not positive definite). "
                "Weaken one, or add those that the others imply."
            ) from error
        self._coupled = np.flatnonzero(np.count_nonzero(self.scalar_correlation, axis=0) > 1)

    @cached_property
    def reported(self) -> dict[str, list[int]]:
        """The columns that results report under one name: a variable's own, or all the modes of a field."""
        columns: dict[str, list[int]] = {}
        for column, variable in enumerate(self.variables):
            columns.setdefault(variable.owner or variable.name, []).append(column)
        return columns

    @cached_property
    def reported_variables(self) -> list[Variable]:
        """A variable for each of those names. A field's first mode stands in for it."""
        return [replace(self.variables[columns[0]], name=name) for name, columns in self.reported.items()]

    def without_modes(self) -> "Joint":
        """The joint law of the ordinary variables alone."""
        return self if self.scalars == self.size else Joint(self.variables[: self.scalars], self._correlations)

    def from_normal(self, u: Array) -> dict[str, Array]:
        """Each variable at `u`. Posteriors enter through their copula, so the map is smooth."""
        return self._from_scores(self._scores(u), {})

    def draws(self, u: Array) -> tuple[Array, dict[str, Array]]:
        """Each variable at random points `u`, with a real draw of each posterior in place of its copula.

        The first of a posterior's columns of `u` picks the draw. `u` is returned too, moved to where those draws lie.
        """
        real: dict[str, Array] = {}
        u = u.copy(order="K") if self._blocks else u
        for block in self._blocks.values():
            count = block.draws.shape[1]
            rows = np.minimum((special.ndtr(u[:, block.columns[0]]) * count).astype(int), count - 1)
            whitening = np.linalg.inv(self.scalar_factor[np.ix_(block.columns, block.columns)])
            u[:, block.columns] = (whitening @ block.scores[:, rows]).T
            real |= {self.names[column]: row for column, row in zip(block.columns, block.draws[:, rows], strict=True)}
        return u, self._from_scores(self._scores(u), real)

    def latin_hypercube(self, count: int, rng: np.random.Generator) -> dict[str, Array]:
        """`draws` at the middles of `count` strata of equal probability, for steady means and bands in a figure."""
        strata = rng.random((count, self.size)).argsort(axis=0)
        return self.draws(special.ndtri((strata + 0.5) / count))[1]

    def marginals(self, drawn: Values | None = None) -> list[Distribution]:
        """Each variable's distribution, given `drawn` (by default the medians) of those that it depends on."""
        if drawn is None:
            drawn = {name: x[0] for name, x in self._from_scores(np.zeros((self.size, 1)), {}).items()}
        return [variable.given(drawn) for variable in self.variables]

    def score_gradient(self, gradient: Array) -> Array:
        """Gradients (point, variable) with respect to `u`, turned into gradients with respect to the scores."""
        return np.c_[gradient[:, : self.scalars] @ np.linalg.inv(self.scalar_factor), gradient[:, self.scalars :]]

    def mean_shift(self, u: Array) -> Array:
        """At each point, the move of each score that has the same effect as raising that variable's mean by one sd."""
        z, step = self._scores(u), _SCORE_STEP
        shifts = np.empty_like(z)
        for row, marginal in enumerate(self.marginals(self._from_scores(z, {}))):
            slope = (marginal.from_normal(z[row] + step) - marginal.from_normal(z[row] - step)) / (2 * step)
            shifts[row] = marginal.moments()[1] * marginal.mean_slope(z[row]) / slope
        return shifts.T

    def _scores(self, u: Array) -> Array:
        if not len(self._coupled):
            return u.T
        z = u.T.copy()
        z[self._coupled] = self.scalar_factor[np.ix_(self._coupled, self._coupled)] @ z[self._coupled]
        return z

    def _from_scores(self, z: Array, known: dict[str, Array]) -> dict[str, Array]:
        drawn: dict[str, Any] = {}
        with np.errstate(all="ignore"):
            for variable, score in zip(self.variables[: self.scalars], z[: self.scalars], strict=True):
                name = variable.name
                drawn[name] = known[name] if name in known else variable.given(drawn).from_normal(score)
        # A mode is standard normal, and so is its own score.
        drawn.update(zip(self.names[self.scalars :], z[self.scalars :], strict=True))
        return drawn

    def _posterior_blocks(self) -> dict[Posterior, _PosteriorBlock]:
        members: dict[Posterior, dict[int, str]] = {}
        for column, variable in enumerate(self.variables):
            if variable.parameter:
                members.setdefault(variable.parameter.posterior, {})[column] = variable.parameter.name
        blocks = {}
        for posterior, names in members.items():
            draws = np.array([posterior.draws[name] for name in names.values()], dtype=float)
            blocks[posterior] = _PosteriorBlock(list(names), draws, normal_scores(draws))
        return blocks

    def _correlation_matrix(self) -> Array:
        matrix, marginals, seen = np.eye(self.scalars), self.marginals(), set()
        for block in self._blocks.values():
            matrix[np.ix_(block.columns, block.columns)] = score_correlation(block.scores)
        for correlation in self._correlations:
            i, j = (self._correlated_column(name, correlation) for name in correlation.between)
            if frozenset((i, j)) in seen:
                raise InputError(f"{correlation} is given twice. Keep one.")
            seen.add(frozenset((i, j)))
            matrix[i, j] = matrix[j, i] = correlation.in_normal_space(marginals[i], marginals[j])
        return matrix

    def _correlated_column(self, name: str, correlation: Correlation) -> int:
        if name not in self.names:
            raise InputError(f"{correlation}: {name!r} is not a random variable. {suggestion(name, self.names)}")
        column = self.names.index(name)
        if self.epistemic[column]:
            raise InputError(f"{correlation}: {name} takes its correlations from its posterior. Remove this one.")
        return column
