"""The log density that is sampled. A point holds the site's coordinates, and then each specimen's z in turn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self, TypeAlias

import numba
import numpy as np

from calib.inference import kernel
from calib.inference.constants import sampled_order, site_constants, site_rows
from calib.inference.coordinates import PriorConstants, add_by_values, add_priors, site_values
from calib.inference.hierarchy import Hierarchy
from calib.inference.kernel import SiteConstants, specimen_densities
from calib.inference.packing import packed, unpacked
from calib.inference.tuning import of_specimens, tuned
from calib.jit import c_function, compilable, compiled
from calib.units import Array

Density: TypeAlias = Callable[[Array], tuple[float, Array]]
"""Gives a log density and its gradient."""


_DOUBLES = numba.types.CPointer(numba.float64)
# As nutpie calls it: the point's size, the point, places for the gradient and the log density, and the constants.
_SIGNATURE = numba.int64(numba.uint64, _DOUBLES, _DOUBLES, _DOUBLES, numba.types.voidptr)
_NOT_FINITE = 3
"""The status that nutpie takes for a divergence."""


@compiled
def _density(point: Array, model: SiteConstants, priors: PriorConstants, with_priors: bool) -> tuple[float, Array]:
    values, slopes, z = _parts(point, model, priors)
    return _total(point, values, slopes, specimen_densities(values, z, np.empty(0), model), priors, with_priors)


def _for_sampler(size: int, at: Any, gradient: Any, log_density: Any, block: Any) -> int:
    """It does not call `_density`, since each function on the way to the kernel adds a second to compiling it."""
    point, length = numba.carray(at, size), numba.carray(block, 1, np.int64)[0]
    model, priors = unpacked(numba.carray(block, length, np.int64), numba.carray(block, length, np.float64))
    values, slopes, z = _parts(point, model, priors)
    by_specimen = specimen_densities(values, z, np.empty(0), model)
    log_density[0], found = _total(point, values, slopes, by_specimen, priors, np.bool_(True))
    total = log_density[0]
    for i in range(found.size):
        gradient[i] = found[i]
        total += found[i]
    return 0 if np.isfinite(total) else _NOT_FINITE


@compilable
def _parts(point: Array, model: SiteConstants, priors: PriorConstants) -> tuple[Array, Array, Array]:
    """The site's values, their slopes by their coordinates, and z as (specimen, parameter)."""
    values, slopes = site_values(point, priors)
    return values, slopes, point[len(priors.bounds) :].reshape(model.e0.size, len(model.own))


@compilable
def _total(
    point: Array, values: Array, slopes: Array, found: Any, priors: PriorConstants, with_priors: bool
) -> tuple[float, Array]:
    """The log density and its gradient, from what `specimen_densities` has `found`."""
    densities, d_values, d_z, _ = found
    size, gradient = len(priors.bounds), np.zeros(point.size)
    add_by_values(values, slopes, d_values, priors, gradient)
    for i, slope in enumerate(d_z.flat):
        gradient[size + i] = slope
    return densities.sum() + (add_priors(point, priors, gradient) if with_priors else 0.0), gradient


@cache
def c_density() -> Any:
    """The density as the sampler calls it. It is the same machine code for every law and site."""
    return c_function(_for_sampler, _SIGNATURE)


def bound(function: Any, *constants: Any) -> Density:
    """A compiled function of a point and these `constants`, whose types are worked out once and not at each call."""
    entry = function.compile(tuple(map(numba.typeof, (np.empty(0), *constants))))
    return lambda point: entry(np.array(point, dtype=float), *constants)


@dataclass(frozen=True, eq=False)
class TargetDensity:
    """`joint_prior`, a density of the site's coordinates, takes the place of the hierarchy's independent priors."""

    hierarchy: Hierarchy
    model: SiteConstants
    priors: PriorConstants
    joint_prior: Density | None = None

    @classmethod
    def of(cls, hierarchy: Hierarchy) -> Self:
        return cls(hierarchy, site_constants(hierarchy), PriorConstants.of(hierarchy.priors))

    @property
    def moments(self) -> tuple[Array, Array]:
        """A rough mean and standard deviation of each coordinate before the fit."""
        (mean, sd), own = self.hierarchy.priors.moments, self.model.e0.size * len(self.model.own)
        return np.r_[mean, np.zeros(own)], np.r_[sd, np.ones(own)]

    def likelihood(self) -> Density:
        """The density without the site's priors."""
        return bound(_density, self.model, self.priors, False)

    def density(self) -> Density:
        if (prior := self.joint_prior) is None:
            return bound(_density, self.model, self.priors, True)
        likelihood = self.likelihood()

        def both(point: Array) -> tuple[float, Array]:
            (first, first_slope), (second, second_slope) = likelihood(point), prior(point)
            return first + second, first_slope + second_slope

        return both

    def machine_code(self) -> tuple[Any, np.ndarray] | None:
        """The density as a C function with its block of constants, unless it has a joint prior."""
        return None if self.joint_prior else (c_density(), packed(self.model, self.priors))

    def parameters(self, points: Array, random: np.random.Generator) -> dict[str, Array]:
        """The named parameters at each row of `points`. Each specimen's piece, which was summed out, is drawn."""
        site, shape = self._site(points), (self.model.e0.size, len(self.model.own))
        densities, own = of_specimens(self.model), np.empty((len(points), *shape))
        for row, values in enumerate(site_rows(self.hierarchy, site)):
            z = np.array(points[row, len(site) :]).reshape(shape)
            own[row] = densities(values, z, random.random(shape[0]))[3][..., kernel.VALUE]
        order = sampled_order(self.hierarchy)
        return self.hierarchy.named(site, {name: own[..., order.index(name)] for name in self.hierarchy.law.varying})

    def tuned(self, points: Array) -> Self:
        """The same posterior, in coordinates in which each specimen's z is about standard normal at such `points`."""
        return replace(self, model=tuned(self.hierarchy, site_rows(self.hierarchy, self._site(points))))

    def _site(self, points: Array) -> dict[str, Array]:
        return self.hierarchy.priors.values(points[:, : len(self.priors.bounds)])
