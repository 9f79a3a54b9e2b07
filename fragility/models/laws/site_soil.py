"""A site-calibrated soil as it lies in the ground: its law at a point, and the mean of that over the scatter."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

from calib.calibration.yield_ratio import YieldRatio, yield_record
from calib.doubts import Doubt
from calib.ground.quality import is_disturbed
from calib.laws.reading_errors import unit_lognormal
from calib.units import Array
from fragility.caching import per_instance
from fragility.models.laws.base import Law
from fragility.models.laws.calibrated import Calibrated
from fragility.models.laws.nearby import BoreholeTests
from fragility.parts import amended

_TINY = 1e-300
# The nodes of the quadrature along each effect. On real sites, the mean and sd of a settlement are then within about
# 1% of those from a far finer rule.
_ACROSS_CORNER, _ACROSS_OTHERS = 7, 3
_ROUNDED_SHARE, _LEAST_WIDTH = 0.7, 1e-9
"""The range that a node across the corner stands for, as a share of their spacing; and the least, in ln σ′p."""
# These are about draws of one point, which the mean over the scatter leaves behind.
_OF_ONE_DRAW = ("near-preconsolidation", "above-limiting-curve")


class PointStrain(NamedTuple):
    """The `mean` and `sd` of the strain at a point, as (node, draw), and the `score` of the layer's average.

    The score is standard normal. It joins the layer's own variates, each in proportion to its effect on the strain.
    """

    mean: Array
    sd: Array
    score: Array


@dataclass(frozen=True, eq=False)
class SiteSoil(Law):
    """The bound `law` of a layer, with what the site adds to it. The strain is the mean over the scatter of a point.

    Model error is a lognormal factor with a mean of 1, so a load never lifts the ground, and no strain exceeds the
    porosity before that factor acts.

    Attributes:
        law: Its draws include those of the parameters that the next two need.
        yield_ratio: The ground's σ′p over that of the tests, some of which are disturbed.
        nearby: The tests of its borehole, towards which the soil near them is drawn.
        pointwise: Whether the law's variates are those of points, as in a random field, so that no mean is taken.
        depth: In m, as (node, draw).
    """

    law: Calibrated
    yield_ratio: YieldRatio | None
    nearby: BoreholeTests | None
    pointwise: bool = False
    depth: Any = None

    def at(self, nodes: Array) -> Self:
        return replace(self, law=self.law.at(nodes))

    def at_depth(self, depth: Array) -> Self:
        return replace(self, law=self.law.at_depth(depth), depth=depth)

    def strain(self, initial: Array, added: Array) -> Array:
        strain, variance = self._strains(initial, added, with_error=self.pointwise)
        return strain * unit_lognormal(variance, self.law.drawn["error"]) if self.pointwise else self._mean(strain)

    def curve(self, initial: Array, added: Array) -> Array:
        if self.pointwise:
            return super().curve(initial, added)
        return np.array([self._mean(strain) for strain, _ in self._each_strain(initial, added, with_error=False)])

    def rebound(self, greatest: Array, stress: Array) -> Array:
        error = self.law.drawn["error"] if self.pointwise else None
        return self._mean(self._as_sampled.swelling(greatest, stress, error))

    @property
    def has_history(self) -> bool:
        return self.law.has_history

    def yield_stress(self, initial: Array) -> Array:
        """The geometric mean over the scatter."""
        return np.exp(self._mean(np.log(self.points(initial).yield_stress(initial))))

    def point_strain(self, initial: Array, added: Array) -> PointStrain:
        strain, error_variance = self._strains(initial, added, with_error=True)
        squares = strain * strain
        mean, from_error = self._mean(strain), self._mean(squares * error_variance)
        from_effects = np.maximum(self._mean(squares) - mean * mean, 0.0)
        error_share = (from_error.sum(axis=0) + _TINY) / ((from_error + from_effects).sum(axis=0) + _TINY)
        drawn, total = self.law.drawn, strain.sum(axis=-2, keepdims=True) if len(mean) > 1 else strain
        slopes = {name: self._mean(total, along=nodes)[0] for name, nodes in self._effects.items()}
        size = np.sqrt(sum(slope * slope for slope in slopes.values()) + _TINY)
        effects = sum(slope * drawn[name] for name, slope in slopes.items()) / size
        score = np.sqrt(1 - error_share) * effects + np.sqrt(error_share) * drawn["error"]
        return PointStrain(mean, np.sqrt(from_effects + from_error), score)

    def review(self, initial: Array, added: Array) -> list[Doubt | str]:
        found = self.law.review(initial, added)
        if not self.pointwise:
            found = [each for each in found if Doubt.of(each).code not in _OF_ONE_DRAW]
        if self.yield_ratio:
            return [each for each in found if Doubt.of(each).code != "preconsolidation-below-stress"]
        if not self.law.has_history and self._only_disturbed_tests():
            message = (
                "takes its preconsolidation stress from disturbed specimens, for want of sound ones or of strengths, "
                "so its settlement may be overstated: give it ocr, pop or preconsolidation"
            )
            found.append(Doubt("disturbed-specimens", message))
        return found

    def points(self, initial: Array) -> Calibrated:
        """The law of single points at this σ′₀: those of the draws if `pointwise`, or else those of the quadrature."""
        sampled = self._as_sampled
        if not self.yield_ratio:
            return sampled
        law, drawn = sampled.soil.law, dict(sampled.drawn)
        if (effect := f"{law.corner}_effect") in drawn:
            drawn[effect] = drawn[effect] * self.yield_ratio.scatter_left
        of_tests = amended(sampled, drawn=drawn).yield_stress(initial)
        return amended(sampled, preconsolidation=of_tests * self.yield_ratio.at(drawn, sampled.point_e0, self.depth))

    @per_instance
    def _as_sampled(self) -> Calibrated:
        law, drawn = self.law, {**self.law.drawn, **self._effects}
        return amended(law, drawn=self.nearby.effects(law, drawn, self.depth) if self.nearby else drawn)

    def _strains(self, initial: Array, added: Array, with_error: bool) -> tuple[Array, Any]:
        """The strain of each point before model error, and the square of that error's cov."""
        return next(self._each_strain(initial, [added], with_error))

    def _each_strain(self, initial: Array, loads: Iterable[Array], with_error: bool) -> Iterator[tuple[Array, Any]]:
        """`_strains` for several added stresses, which share the work of finding the points' parameters."""
        points = self.points(initial)
        soil, e0 = points.soil, points.point_e0
        with np.errstate(all="ignore"):
            parameters = self._rounded(points.values(initial), initial)
            looseness, to_strain = e0 / soil.population.covariates.typical_e0, 1 / (1 + e0)
        for load in loads:
            added = np.maximum(load, 0.0)
            with np.errstate(all="ignore"):
                final = initial + added
                fall = e0 - soil.law.loaded(parameters(final), initial, final, e0, points.ff)
                # In place, since these are the largest arrays of a run.
                np.minimum(np.maximum(fall, 0.0, out=fall), e0, out=fall)
                errors = soil.law.errors
                variance = errors.relative_variance(points.drawn, looseness, e0, fall, added) if with_error else 0
            yield np.multiply(fall, to_strain, out=fall), variance

    def _rounded(self, values: dict[str, Any], initial: Array) -> Callable[[Array], dict[str, Any]]:
        """The parameters for any final stress, with each node's σ′p standing for a short range of ln σ′p about it.

        The true mean over σ′p is smooth. Bare nodes would each leave a kink in it, on which FORM stalls. This rests on
        σ′p counting only between the two stresses, which a user's own law need not obey.
        """
        name, effects = self.law.soil.law.preconsolidation, list(self._effects)
        if name is None or f"{name}_effect" not in effects or self.law.posterior.law_definition:
            return lambda _: values
        log_stress, axis = np.log(values[name]), effects.index(f"{name}_effect")
        width = _ROUNDED_SHARE * np.abs(np.diff(log_stress.take([0, 1], axis), axis=axis)) + _LEAST_WIDTH

        def beyond(stress: Array) -> Array:
            """The mean of max(ln σ′p − ln stress, 0) over the range."""
            excess = log_stress - np.log(stress)
            return np.maximum(excess, 0.0) + np.maximum(width / 2 - np.abs(excess), 0.0) ** 2 / (2 * width)

        beyond_initial = beyond(initial)
        return lambda final: values | {name: initial * np.exp(beyond_initial - beyond(final))}

    def _mean(self, values: Array, along: Any = None) -> Array:
        """Over the quadrature's leading axes. With the nodes `along` one effect, the covariance with that effect."""
        if self.pointwise:
            return values
        weights = self._weights if along is None else self._weights * along[..., 0, 0]
        values = np.broadcast_to(values, weights.shape + values.shape[-2:])
        return (weights.ravel() @ values.reshape(weights.size, -1)).reshape(values.shape[-2:])

    @property
    def _effects(self) -> Mapping[str, Array]:
        return self._quadrature[0]

    @property
    def _weights(self) -> Array:
        return self._quadrature[1]

    @per_instance
    def _quadrature(self) -> tuple[dict[str, Array], Array]:
        law = self.law.soil.law
        names = () if self.pointwise else tuple(name for name in self.law.drawn if name.endswith("_effect"))
        return _product_rule(names, f"{law.preconsolidation}_effect")

    def _only_disturbed_tests(self) -> bool:
        """Whether every test of its unit is disturbed."""
        posterior, unit = self.law.posterior, self.law.unit
        ratings = yield_record(posterior).get("quality", {})
        specimens: Sequence[Any] = posterior.data.specimens if posterior.data and not self.law.specimen else ()
        own = [each for each in specimens if unit in (each.unit, each.soil)] or specimens
        return bool(own) and all(is_disturbed(ratings.get(each.id)) for each in own)


@cache
def _product_rule(names: tuple[str, ...], corner: str) -> tuple[dict[str, Array], Array]:
    """Nodes for each standard normal variate along an axis of its own, before (node, draw), and the grid's weights.

    The rule is Gauss–Hermite, except for the variate that moves a sharp `corner`, where even spacing does better.
    """
    effects, grid = {}, np.ones(())
    for axis, name in enumerate(names):
        if name == corner:
            nodes = np.arange(_ACROSS_CORNER, dtype=float) - _ACROSS_CORNER // 2
            weights = np.exp(-(nodes**2) / 2)
        else:
            nodes, weights = np.polynomial.hermite_e.hermegauss(_ACROSS_OTHERS)
        effects[name] = nodes.reshape([-1 if each == axis else 1 for each in range(len(names) + 2)])
        grid = np.multiply.outer(grid, weights / weights.sum())
    return effects, grid
