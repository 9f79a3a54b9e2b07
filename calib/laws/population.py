"""How a law's parameters differ between the soils of a site.

For the varying parameter `cc`, the site's parameters are its typical value `cc`, its slopes such as `cc_on_e0`, and its
standard deviation about the regression, `cc_scatter`.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from calib.laws.law import CompressionLaw
from calib.laws.reading_errors import Draws
from calib.laws.regression import Covariates
from calib.laws.scale import POSITIVE, Scale, WeakPrior
from calib.records.specimens import Specimen

CORRELATION = "scatter_correlation"


@dataclass(frozen=True, eq=False)
class Population:
    """A law with the priors and the regression's terms that the tested specimens fix before any fit."""

    law: CompressionLaw
    covariates: Covariates

    @classmethod
    def of(cls, law: CompressionLaw, specimens: Sequence[Specimen]) -> Self:
        """With no specimens, as behind a published posterior, the law must have no varying parameter."""
        if not specimens:
            return cls(law, Covariates(1.0, np.empty(0), {}, np.empty(0)))
        return cls(law.at_site(specimens), Covariates.of(specimens))

    def terms(self, name: str) -> tuple[str, ...]:
        """The terms of a varying parameter's regression."""
        slopes = self.law.parameters[name].slopes
        return tuple(term for term in self.covariates.terms if term.partition("[")[0] in slopes)

    def regression(self, name: str) -> tuple[str, ...]:
        """The site's parameters for a varying one: its typical value, its scatter and its slope on each term."""
        return (name, f"{name}_scatter", *(f"{name}_on_{term}" for term in self.terms(name)))

    def weak_priors(self) -> dict[str, WeakPrior]:
        """Every parameter of the site, with the law's own first."""
        law, found = self.law, {}
        for name in sorted(law.parameters, key=lambda name: name != law.magnitude):
            each = law.parameters[name]
            found[name] = WeakPrior(float(each.scale.coordinate(each.median)), each.spread, each.scale)
        found |= law.errors.priors
        for name in law.varying:
            each = law.parameters[name]
            found[f"{name}_scatter"] = WeakPrior(math.log(each.scatter or 0), each.scatter_spread, POSITIVE)
            found |= {f"{name}_on_{t}": WeakPrior(*each.slopes[t.partition("[")[0]]) for t in self.terms(name)}
        if law.correlated:
            found[CORRELATION] = WeakPrior(0.0, 1.2, Scale(-1.0, 1.0))
        return found

    def new_soil(
        self, names: Iterable[str], site: Draws, e0: Any, ff: Any, unit: str | None, depth: Any
    ) -> dict[str, Any]:
        """The named parameters of the soil that standard normal effects, such as `site["cc_effect"]`, pick."""
        covariates = self.covariates
        return self.placed(names, site, covariates.design(e0, ff, unit, depth), covariates.unknown(ff, unit, depth))

    def placed(self, names: Iterable[str], site: Draws, design: Draws, unknown: Any, xp: Any = np) -> dict[str, Any]:
        """The same from the terms' values and the covariance of the `unknown` ones, on its first two axes.

        `xp` is NumPy, or `pytensor.tensor` for the PyMC model.
        """
        law, terms = self.law, self.covariates.terms
        nonzero = np.argwhere(np.any(unknown, axis=tuple(range(2, np.ndim(unknown)))))
        covariances = [(terms[row], terms[column], unknown[row, column]) for row, column in nonzero]
        means, variances = {}, {}
        for name in names:
            slopes = {term: site[f"{name}_on_{term}"] for term in self.terms(name)}
            shift = sum(slope * design[term] for term, slope in slopes.items())
            means[name] = law.parameters[name].scale.coordinate(site[name], xp) + shift
            unexplained = sum(slopes[a] * slopes[b] * each for a, b, each in covariances if a in slopes and b in slopes)
            variances[name] = site[f"{name}_scatter"] ** 2 + unexplained
        if law.correlated in means and (size := law.magnitude):
            # A distribution that was fitted to the draws may stray, in its far tails, past the limits of each draw.
            scatters = site[f"{law.correlated}_scatter"] * site[f"{size}_scatter"]
            shared = xp.clip(site[CORRELATION], -1.0, 1.0) * scatters / xp.sqrt(variances[law.correlated])
            means[size] = means[size] + shared * site[f"{law.correlated}_effect"]
            variances[size] = xp.maximum(variances[size] - shared**2, 0.0)
        return {
            name: law.parameters[name].scale.value(mean + xp.sqrt(variances[name]) * site[f"{name}_effect"], xp)
            for name, mean in means.items()
        }
