"""Draws of a law's parameters. They come from a published table, from lab tests or from plate readings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from calib.doubts import Doubted
from calib.errors import InputError, suggestion
from calib.inference.hierarchy import Hierarchy
from calib.inference.priors import Priors
from calib.laws.law import CompressionLaw
from calib.laws.options import ErrorModel, Pooling, Scheme
from calib.laws.population import Population
from calib.laws.registry import BUILT_IN, from_definition
from calib.laws.unified.law import unified
from calib.posterior import netcdf
from calib.posterior.display import html_table
from calib.records.plate import Readings
from calib.records.specimens import LabData
from calib.units import Array


@dataclass(frozen=True, eq=False)
class Monitoring:
    """What lies behind a posterior from plate readings.

    The `readings` up to the day `until` were used. `problem` describes, as JSON, the problem that they updated, and
    `lab` is the posterior that its laws had before.
    """

    readings: Readings
    until: float
    problem: Mapping[str, Any]
    lab: "Posterior | None" = None


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Doubted):
    """Draws of a law's parameters, with what is needed to use and to judge them.

    `posterior["rho_c"]` is one parameter, for use as a variable of a problem. `"rho_c" in posterior` says whether
    it has one of that name.

    Attributes:
        name: What messages and reports call it.
        draws: A flat array for each parameter, all of one length, with one chain after another. A parameter of one
            specimen or soil unit is named like `rho_c[id]`.
        law: The name of its law, such as `unified`, `index` or `janbu`; or `plate readings` for an update.
        scheme: How the unified law is integrated: `continuous` or `stepwise`.
        pooling: `partial` if each specimen has its own parameters, or `complete` if all share one law.
        error: The unified law's error model: `heteroskedastic` or `constant`.
        data: The lab tests that it was fitted to, if it holds them.
        prior: The prior of that fit, as JSON. Its `kind` is `weak`, `jeffreys` or `normal`.
        fitted_range: The least and greatest `e0`, `ff`, `stress` (kPa) and `depth` (m) behind the fit, where known.
        source: The citation of a published posterior.
        seed: The seed of the sampler.
        chains: The number of chains, 1 or more.
        sample_stats: The sampler's statistics of each draw, such as `diverging`.
        diagnostics: `r_hat` and `ess_bulk` by parameter, and any figures of the fit. Among those, `reported` counts
            the specimens that gave a `cv`, a `c_alpha_ratio` and a `swelling_index`.
        warnings: The reasons to doubt it, as text. `doubts` gives each with a code.
        monitoring: For an update, the plate readings and the problem behind it.
        priors: If its `prior` is `weak`, that of each of the site's parameters as JSON: the `distribution` is `weak`
            too, or describes the one that was given.
        law_definition: For a user's law, its formulas and parameters as JSON.
    """

    name: str
    draws: Mapping[str, Array]
    law: str = "unified"
    scheme: Scheme = "continuous"
    pooling: Pooling = "complete"
    error: ErrorModel = "heteroskedastic"
    data: LabData | None = None
    prior: Mapping[str, Any] | None = None
    fitted_range: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    source: str = ""
    seed: int | None = None
    chains: int = 1
    sample_stats: Mapping[str, np.ndarray] = field(default_factory=dict)
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    monitoring: Monitoring | None = None
    priors: Mapping[str, Mapping[str, Any]] = field(default_factory=dict, kw_only=True)
    law_definition: Mapping[str, Any] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        # The arguments choose the type, so that it is also right after `dataclasses.replace(fitted, data=None)`.
        if type(self) in (Posterior, PublishedPosterior, LabPosterior, PlatePosterior):
            object.__setattr__(self, "__class__", _type_of(self))

    @property
    def size(self) -> int:
        """The number of draws in all chains together."""
        return len(next(iter(self.draws.values())))

    @property
    def site_parameters(self) -> tuple[str, ...]:
        """The names of the parameters that belong to no one specimen or soil unit."""
        return tuple(name for name in self.draws if "[" not in name)

    @property
    def synthetic(self) -> bool:
        """Whether any of the tests or readings behind it were simulated."""
        return False

    @property
    def form(self) -> str:
        """Its law and options in words."""
        scheme = f", {self.scheme}" if self.law == "unified" else ""
        return f"{self.law} law{scheme}, {self.pooling} pooling"

    @cached_property
    def compression_law(self) -> CompressionLaw:
        """The law that the draws belong to, as it was written."""
        if self.law_definition:
            return from_definition(self.law, self.law_definition)
        if self.law == "unified":
            by_fines, by_depth = "e1v" not in self.draws, "yield_stress_on_depth" in self.draws
            return unified(self.scheme, self.error, self.pooling, by_fines, by_depth)
        if self.law not in BUILT_IN:
            raise InputError(
                f"The posterior {self.name} is of {self.law}, not of a compression law that is known here."
            )
        return BUILT_IN[self.law]

    @cached_property
    def population(self) -> Population:
        """That law, and how it differs within the site."""
        if self.compression_law.varying and not self.data:
            raise InputError(f"The posterior {self.name} is partially pooled but holds no tests. Calibrate it again.")
        return Population.of(self.compression_law, self.data.specimens if self.data else ())

    def __contains__(self, name: object) -> bool:
        return name in self.draws

    def __getitem__(self, name: str) -> "Parameter":
        if name not in self.draws:
            raise InputError(
                f"The posterior {self.name} has no parameter {name!r}. {suggestion(str(name), self.draws)}"
            )
        return Parameter(self, name)

    def __repr__(self) -> str:
        return f"<Posterior {self.name}: {self.form}>"

    def _repr_html_(self) -> str:
        title = repr(self).strip("<>")
        if self.synthetic:
            title += " (synthetic data)"
        return html_table(title, self.summary()["parameters"], self.warnings)

    def summary(self) -> dict[str, Any]:
        """The site parameters and the sampler's diagnostics, as strict JSON. What is unknown is None."""
        return {
            "parameters": {name: self._describe(name) for name in self.site_parameters},
            "law": self.law,
            "priors": {name: prior["distribution"] for name, prior in self.priors.items()},
            "scheme": self.scheme,
            "pooling": self.pooling,
            "synthetic": self.synthetic,
            "specimens": None,
            "draws": self.size,
            "divergences": int(np.sum(self.sample_stats.get("diverging", 0))),
            "above_limiting_curve": self.diagnostics.get("above_limiting_curve"),
            "skipped": [],
            "warnings": list(self.warnings),
        }

    def save(self, path: str | PathLike[str]) -> None:
        """Write a NetCDF file that `calib.load` and ArviZ read.

        Args:
            path: The file. One that exists is replaced, and missing folders are made.
        """
        netcdf.write(self._stored(), Path(path))

    def to_arviz(self) -> Any:
        """The posterior as ArviZ's own object: `InferenceData` under ArviZ 0.23, and a `DataTree` from 1.

        With lab tests it has a `log_likelihood` by specimen: the density of the void ratios on first loading, with the
        specimen's own parameters integrated out. So `az.loo` and `az.compare` judge the prediction of a new specimen,
        on the same readings for every law.
        """
        from calib.posterior.arviz_export import arviz_data

        return arviz_data(self._stored(), self.hierarchy if isinstance(self, LabPosterior) else None)

    def _stored(self) -> netcdf.Fields:
        return netcdf.fields_of(self) | {"doubts": self.doubts}

    def _describe(self, name: str) -> dict[str, float | None]:
        values = self.draws[name]
        low, high = np.quantile(values, [0.05, 0.95])
        moments = {"mean": np.mean(values), "sd": np.std(values, ddof=1), "q05": low, "q95": high}
        mixing = {key: self.diagnostics.get(key, {}).get(name) for key in ("ess_bulk", "r_hat")}
        return {key: float(value) for key, value in moments.items()} | mixing


class PublishedPosterior(Posterior):
    """Draws that stand for a table of moments in the publication `source`. It holds no tests."""


class LabPosterior(Posterior):
    """A calibration to the lab tests in `data`."""

    data: LabData

    @property
    def synthetic(self) -> bool:
        return self.data.synthetic

    @cached_property
    def hierarchy(self) -> Hierarchy:
        """The model that was sampled, apart from any joint `prior`."""
        return Hierarchy(self.population, Priors.recorded(self.population, self.priors), self.data.specimens)

    def summary(self) -> dict[str, Any]:
        skipped = [{"id": each.id, "reason": each.reason} for each in self.data.skipped]
        return super().summary() | {"specimens": len(self.data.specimens), "skipped": skipped}


class PlatePosterior(Posterior):
    """The variables of a settlement problem, updated with the plate readings in `monitoring`."""

    monitoring: Monitoring

    @property
    def synthetic(self) -> bool:
        lab = self.monitoring.lab
        return self.monitoring.readings.synthetic or (lab is not None and lab.synthetic)

    def __repr__(self) -> str:
        return f"<Posterior {self.name}: plate readings to day {self.monitoring.until:g}>"

    def _stored(self) -> netcdf.Fields:
        lab = self.monitoring.lab
        monitoring = netcdf.fields_of(self.monitoring) | {"lab": lab and lab._stored()}
        return super()._stored() | {"monitoring": monitoring}


def _type_of(posterior: Posterior) -> type[Posterior]:
    """The type for what a posterior holds. Draws with no origin, such as a user's own, stay a plain Posterior."""
    if posterior.monitoring is not None:
        return PlatePosterior
    if posterior.data is not None:
        return LabPosterior
    return PublishedPosterior if posterior.source else Posterior


@dataclass(frozen=True)
class Parameter:
    """One parameter of a posterior, for use as a variable. Parameters of the same posterior vary together."""

    posterior: Posterior
    name: str
