"""Distributions as engineers give them: by mean and standard deviation, or coefficient of variation.

Each is a map x = F⁻¹(Φ(z)) from a standard normal score z, written to stay accurate where Φ rounds to 0 or 1.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from math import inf, isfinite
from typing import Any, Self

import numpy as np
from scipy import special

from calib.errors import InputError
from calib.units import Array
from fragility.parts import NonNegative, Part, Positive, Real, is_number

_MEAN_STEP = 1e-4  # of a central difference, in standard deviations
_NEWTON_STEPS = 6  # enough to fix a Weibull shape to rounding


class Distribution(Part, ABC):
    """A continuous random variable. Its own parameters may be distributions, posterior parameters or names."""

    def __post_init__(self) -> None:
        given = self.inputs()
        for name, entry in given.items():
            if is_number(entry.value) and not (isfinite(entry.value) and entry.valid.holds(entry.value)):
                raise InputError(f"{name} is {entry.value:g}, but must be {entry.valid} for this distribution.")
        if all(is_number(entry.value) for entry in given.values()):
            self.check()

    def check(self) -> None:
        """Refuse numeric parameters that do not fit together."""

    @abstractmethod
    def from_normal(self, z: Array) -> Array:
        """The value with the same probability below it as the standard normal `z`."""

    @abstractmethod
    def moments(self) -> tuple[Any, Any]:
        """The mean and the standard deviation."""

    def stated_mean(self) -> Any:
        """The mean as `moved` takes it."""
        return self.moments()[0]

    def moved(self, mean: float) -> "Distribution":
        """The distribution about another mean, with its spread kept in the way that it was given."""
        for name, entry in self.inputs().items():
            if not is_number(entry.value):
                raise InputError(f"its {name} is uncertain, so it has no fixed mean to move. Change that instead.")
        return Shifted(self, mean - self.moments()[0])

    def mean_slope(self, z: Array) -> Array:
        """The change of `from_normal(z)` with the mean, at a fixed standard deviation."""
        return np.ones_like(z)

    def rebound(self, **changes: Any) -> Self:
        """A copy with some parameters changed. Unlike `dataclasses.replace` it takes arrays, and checks nothing."""
        return self.bound({name: entry.value for name, entry in self.inputs().items()} | changes)


@dataclass(frozen=True)
class Shifted(Distribution):
    """Another distribution plus a constant."""

    base: Distribution
    offset: float

    def from_normal(self, z: Array) -> Array:
        return self.base.from_normal(z) + self.offset

    def moments(self) -> tuple[Any, Any]:
        mean, sd = self.base.moments()
        return mean + self.offset, sd


@dataclass(frozen=True)
class ByMoments(Distribution):
    """A family given by `mean` and one of `sd` and `cov`."""

    mean: Real
    sd: NonNegative = None
    _: KW_ONLY
    cov: NonNegative = None

    def __post_init__(self) -> None:
        if (self.sd is None) == (self.cov is None):
            raise InputError("give the spread as either sd or cov, and not both.")
        if self.sd is None and is_number(self.mean) and self.mean == 0:
            raise InputError("a cov says nothing about the spread where the mean is 0. Give sd instead.")
        super().__post_init__()

    @property
    def spread(self) -> Any:
        """The standard deviation, whether `sd` or `cov` was given."""
        return self.sd if self.cov is None else self.cov * abs(self.mean)

    def moments(self) -> tuple[Any, Any]:
        return self.mean, self.spread

    def stated_mean(self) -> Any:
        return self.mean

    def moved(self, mean: float) -> Self:
        return replace(self, mean=mean)

    def mean_slope(self, z: Array) -> Array:
        step = _MEAN_STEP * self.spread
        above, below = (self._with_same_sd(mean).from_normal(z) for mean in (self.mean + step, self.mean - step))
        return (above - below) / (2 * step)

    def _with_same_sd(self, mean: Any) -> Self:
        return self.rebound(mean=mean) if self.cov is None else self.rebound(mean=mean, cov=self.spread / abs(mean))


@dataclass(frozen=True)
class Normal(ByMoments):
    """The normal distribution: F(x) = Φ((x − mean) / sd).

    Attributes:
        mean: The mean, in the unit of the input that it fills.
        sd: The standard deviation, in the mean's unit; 0 or more. Give either this or `cov`.
        cov: The coefficient of variation, sd / |mean|; 0 or more.
    """

    def from_normal(self, z: Array) -> Array:
        return self.mean + self.spread * z


@dataclass(frozen=True)
class LogNormal(ByMoments):
    """The lognormal distribution: F(x) = Φ((ln x − λ) / ζ), with ζ² = ln(1 + cov²) and λ = ln(mean) − ζ² / 2.

    Attributes:
        mean: The mean of the variable, not of its logarithm, in the unit of the input that it fills; above 0.
        sd: The standard deviation, in the mean's unit; 0 or more. Give either this or `cov`.
        cov: The coefficient of variation, sd / |mean|; 0 or more.
    """

    mean: Positive

    def from_normal(self, z: Array) -> Array:
        log_variance = np.log1p((self.spread / self.mean) ** 2)
        return self.mean * np.exp(np.sqrt(log_variance) * z - log_variance / 2)


@dataclass(frozen=True, kw_only=True)
class TruncatedNormal(ByMoments):
    """A normal distribution cut at one or both ends: F(x) = (Φ(ξ) − Φ(a)) / (Φ(b) − Φ(a)).

    ξ, a and b are x, `lower` and `upper` in standard deviations from `mean`. `moments()` gives the mean and the
    standard deviation after the cut. A sweep, a design, `Problem.at` and `Problem.value_of` all deal in `mean`.

    Attributes:
        mean: The mean before the cut, in the unit of the input that it fills.
        sd: The standard deviation before the cut, in the mean's unit; above 0. Give either this or `cov`.
        cov: The coefficient of variation before the cut, sd / |mean|; above 0.
        lower: The least value. By default there is none.
        upper: The greatest value, above `lower`. By default there is none.
    """

    lower: Real = None
    upper: Real = None

    def check(self) -> None:
        if self.lower is not None and self.upper is not None:
            _check_order(self.lower, self.upper)
        if self.spread == 0:
            raise InputError("a truncated normal needs a spread above 0. Give a plain number instead.")

    def _cuts(self) -> tuple[Any, Any]:
        lower = -inf if self.lower is None else self.lower
        upper = inf if self.upper is None else self.upper
        return (lower - self.mean) / self.spread, (upper - self.mean) / self.spread

    def from_normal(self, z: Array) -> Array:
        a, b = self._cuts()
        below, above = special.log_ndtr(z), special.log_ndtr(-z)
        # Φ(x) = Φ(a) Φ(−z) + Φ(b) Φ(z), or its mirror image, whichever is the smaller tail.
        left = np.logaddexp(special.log_ndtr(a) + above, special.log_ndtr(b) + below)
        right = np.logaddexp(special.log_ndtr(-a) + above, special.log_ndtr(-b) + below)
        x = np.sign(right - left) * special.ndtri_exp(np.minimum(left, right))
        return self.mean + self.spread * np.clip(x, a, b)

    def moments(self) -> tuple[Any, Any]:
        nodes, weights = np.polynomial.hermite_e.hermegauss(64)
        weights = weights / weights.sum()
        x = self.from_normal(nodes[:, None])
        mean = weights @ x
        sd = np.sqrt(weights @ (x - mean) ** 2)
        return mean.squeeze()[()], sd.squeeze()[()]

    def mean_slope(self, z: Array) -> Array:
        return np.ones_like(z)


@dataclass(frozen=True)
class Uniform(Distribution):
    """The uniform distribution: F(x) = (x − lower) / (upper − lower).

    Attributes:
        lower: The least value, in the unit of the input that it fills.
        upper: The greatest value, above `lower`.
    """

    lower: Real
    upper: Real

    def check(self) -> None:
        _check_order(self.lower, self.upper)

    def from_normal(self, z: Array) -> Array:
        inset = (self.upper - self.lower) * special.ndtr(-np.abs(z))
        return np.where(z < 0, self.lower + inset, self.upper - inset)

    def moments(self) -> tuple[Any, Any]:
        return (self.lower + self.upper) / 2, (self.upper - self.lower) / np.sqrt(12)


@dataclass(frozen=True)
class Gumbel(ByMoments):
    """The Gumbel distribution of largest values: F(x) = exp(−exp(−(x − u) / s)).

    The scale is s = sd √6 / π, and the mode u = mean − γ s, where γ = 0.5772… is Euler's constant.

    Attributes:
        mean: The mean, in the unit of the input that it fills.
        sd: The standard deviation, in the mean's unit; 0 or more. Give either this or `cov`.
        cov: The coefficient of variation, sd / |mean|; 0 or more.
    """

    def from_normal(self, z: Array) -> Array:
        # Beyond z = 8, −ln Φ(z) equals Φ(−z) to rounding, and only the latter's logarithm never underflows.
        reduced = np.where(z < 8, -np.log(-special.log_ndtr(np.minimum(z, 8))), -special.log_ndtr(-z))
        return self.mean + self.spread * np.sqrt(6) / np.pi * (reduced - np.euler_gamma)


@dataclass(frozen=True)
class Exponential(ByMoments):
    """The exponential distribution: F(x) = 1 − exp(−(x − x₀) / sd), from x₀ = mean − sd up.

    Given only a mean, it starts at 0.

    Attributes:
        mean: The mean, in the unit of the input that it fills; above 0 unless a spread is given.
        sd: The standard deviation, in the mean's unit; 0 or more. Give this, `cov` or neither.
        cov: The coefficient of variation, sd / |mean|; 0 or more. It is 1 if no spread is given.
    """

    def __post_init__(self) -> None:
        if self.sd is None and self.cov is None:
            if is_number(self.mean) and self.mean <= 0:
                raise InputError(f"mean is {self.mean:g}, but must be greater than 0 for this distribution.")
            object.__setattr__(self, "cov", 1.0)
        super().__post_init__()

    def from_normal(self, z: Array) -> Array:
        return (self.mean - self.spread) - self.spread * special.log_ndtr(-z)


@dataclass(frozen=True, kw_only=True)
class Beta(ByMoments):
    """The beta distribution, with a density proportional to y^(a − 1) (1 − y)^(b − 1).

    Here y = (x − lower) / (upper − lower). If y has the mean m and the variance v, then a = m n and b = (1 − m) n,
    with n = m (1 − m) / v − 1.

    Attributes:
        mean: The mean, in the unit of the input that it fills; strictly between the ends.
        sd: The standard deviation, from 0 to below √((mean − lower) (upper − mean)). Give either this or `cov`.
        cov: The coefficient of variation, sd / |mean|.
        lower: The least value.
        upper: The greatest value.
    """

    lower: Real = 0.0
    upper: Real = 1.0

    def check(self) -> None:
        if not self.lower < self.mean < self.upper:
            raise InputError(f"mean {self.mean:g} must lie between lower {self.lower:g} and upper {self.upper:g}.")
        if self.spread >= (widest := np.sqrt((self.mean - self.lower) * (self.upper - self.mean))):
            raise InputError(f"a beta distribution with this mean and these ends needs an sd below {widest:.4g}.")

    def from_normal(self, z: Array) -> Array:
        if not np.any(self.spread):
            return self.mean + np.zeros_like(z)
        width = self.upper - self.lower
        m = (self.mean - self.lower) / width
        n = m * (1 - m) * (width / self.spread) ** 2 - 1
        a, b = m * n, (1 - m) * n
        # Measured from the nearer end, for which the shapes swap above the median.
        inset = width * special.betaincinv(np.where(z < 0, a, b), np.where(z < 0, b, a), special.ndtr(-np.abs(z)))
        return np.where(z < 0, self.lower + inset, self.upper - inset)


@dataclass(frozen=True)
class Gamma(ByMoments):
    """The gamma distribution, with a density proportional to x^(k − 1) exp(−k x / mean) from 0 up, and k = 1 / cov².

    Attributes:
        mean: The mean, in the unit of the input that it fills; above 0.
        sd: The standard deviation, in the mean's unit; 0 or more. Give either this or `cov`.
        cov: The coefficient of variation, sd / |mean|; 0 or more.
    """

    mean: Positive

    def from_normal(self, z: Array) -> Array:
        if not np.any(self.spread):
            return self.mean + np.zeros_like(z)
        shape = (self.mean / self.spread) ** 2
        return self.mean / shape * _by_tail(z, special.gammaincinv, special.gammainccinv, shape)


@dataclass(frozen=True)
class Weibull(ByMoments):
    """The two-parameter Weibull distribution of smallest values: F(x) = 1 − exp(−(x / s)^k), from 0 up.

    The shape k solves 1 + cov² = Γ(1 + 2/k) / Γ(1 + 1/k)², and the scale is s = mean / Γ(1 + 1/k).

    Attributes:
        mean: The mean, in the unit of the input that it fills; above 0.
        sd: The standard deviation, in the mean's unit; 0 or more. Give either this or `cov`.
        cov: The coefficient of variation, sd / |mean|; 0 or more.
    """

    mean: Positive

    def from_normal(self, z: Array) -> Array:
        if not np.any(self.spread):
            return self.mean + np.zeros_like(z)
        # Newton's method for t = 1 / k, in ln t, from a start that is close to the root.
        cov = self.spread / self.mean
        target = np.log(np.log1p(cov**2))
        t = np.minimum(cov, np.sqrt(cov))
        for _ in range(_NEWTON_STEPS):
            value = special.gammaln(1 + 2 * t) - 2 * special.gammaln(1 + t)
            slope = 2 * t * (special.digamma(1 + 2 * t) - special.digamma(1 + t)) / value
            t = t * np.exp((target - np.log(value)) / slope)
        return self.mean / special.gamma(1 + t) * (-special.log_ndtr(-z)) ** t


@dataclass(frozen=True)
class FromSciPy(Distribution):
    """A frozen SciPy distribution."""

    frozen: Any

    def check(self) -> None:
        median = self.frozen.ppf(0.5)
        if np.ndim(median) or not np.isfinite(median):
            raise InputError("the SciPy distribution has no single finite median. Check its parameters.")

    def from_normal(self, z: Array) -> Array:
        return _by_tail(z, self.frozen.ppf, self.frozen.isf)

    def moments(self) -> tuple[Any, Any]:
        return float(self.frozen.mean()), float(self.frozen.std())


def _by_tail(z: Array, quantile: Callable[..., Array], survival: Callable[..., Array], *shapes: Any) -> Array:
    """Invert the CDF below the median and the survival function above, so that no probability rounds to 1."""
    z, *parameters = np.broadcast_arrays(z, *shapes)
    tail = np.asarray(special.ndtr(-np.abs(z)))
    x = np.empty(z.shape)
    for side, inverse in ((z < 0, quantile), (~(z < 0), survival)):
        x[side] = inverse(*(parameter[side] for parameter in parameters), tail[side])
    return x


def _check_order(lower: float, upper: float) -> None:
    if lower >= upper:
        raise InputError(f"lower ({lower:g}) must be less than upper ({upper:g}).")


DISTRIBUTIONS: dict[str, type] = {
    "normal": Normal,
    "lognormal": LogNormal,
    "truncated-normal": TruncatedNormal,
    "uniform": Uniform,
    "gumbel": Gumbel,
    "exponential": Exponential,
    "beta": Beta,
    "gamma": Gamma,
    "weibull": Weibull,
}
