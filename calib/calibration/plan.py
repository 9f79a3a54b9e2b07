"""Settle what a calibration will fit: the model, the prior and the specimens."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, get_args

import numpy as np

from calib.calibration.arguments import require_lab_data
from calib.calibration.rates import draw_rates, reporting
from calib.calibration.soil import soil
from calib.calibration.usable import joined, keeping, with_loading
from calib.calibration.yield_ratio import RATIO, draw_yield_ratio
from calib.doubts import Doubt
from calib.errors import InputError, suggestion
from calib.inference.diagnostics import convergence
from calib.inference.hierarchy import Hierarchy
from calib.inference.priors import family
from calib.laws.law import CompressionLaw
from calib.laws.options import ErrorModel, Pooling, Scheme
from calib.laws.population import Population
from calib.laws.registry import definition, find_law
from calib.laws.unified.law import UnifiedLaw, unified
from calib.posterior.posterior import LabPosterior, Posterior
from calib.posterior.storage import load
from calib.records.specimens import LabData
from calib.units import Array

Prior: TypeAlias = str | PathLike[str] | Posterior


@dataclass(frozen=True, eq=False)
class Plan:
    """A calibration with every default resolved. `law` is as it was written, and `prior` as `Posterior.prior`."""

    data: LabData
    law: CompressionLaw
    hierarchy: Hierarchy
    prior: Mapping[str, Any]
    doubts: tuple[Doubt, ...] = ()

    @classmethod
    def behind(cls, posterior: Posterior) -> "Plan":
        """The plan that gave a posterior. It must hold its tests and its prior."""
        if not isinstance(posterior, LabPosterior) or posterior.prior is None:
            raise InputError(f"The posterior {posterior.name} does not hold its tests and prior. Calibrate it again.")
        return cls(posterior.data, posterior.compression_law, posterior.hierarchy, posterior.prior)

    def with_data(self, data: LabData) -> "Plan":
        """The same law and priors on other tests."""
        names = {family(name) for name in Population.of(self.law, data.specimens).weak_priors()}
        given = {name: prior for name, prior in self.hierarchy.priors.given.items() if name in names}
        return replace(self, data=data, hierarchy=Hierarchy.of(self.law, data.specimens, given))

    @property
    def fitted_range(self) -> dict[str, tuple[float, float]]:
        """The least and greatest of what the law depends on, in the tests and behind the prior."""
        law, specimens, population = self.law, self.data.specimens, self.hierarchy.population
        values = {
            # A layer may be given either the void ratio before a test or that at its first reading.
            "e0": [e0 for s in specimens for e0 in (s.void_ratio[0], s.e0) if e0 is not None],
            "ff": [s.ff for s in specimens if s.ff is not None and (law.varying or law.needs_ff)],
            "stress": [stress for s in specimens for stress in s.stress[s.envelope]],
        }
        if any("depth" in population.terms(name) for name in law.varying):
            values["depth"] = [s.depth for s in specimens if s.depth is not None]
        values = {name: [*found, *self.prior.get("range", {}).get(name, ())] for name, found in values.items()}
        return {name: (float(min(found)), float(max(found))) for name, found in values.items() if found}

    def posterior(
        self, draws: dict[str, Array], chains: int, sample_stats: dict[str, np.ndarray], seed: int | None
    ) -> LabPosterior:
        """The posterior with these draws of the law, named after its files, with its diagnostics."""
        law, options = self.law, dict[str, Any]()
        population, random = self.hierarchy.population, np.random.default_rng(seed or 0)
        if isinstance(law, UnifiedLaw):
            options = {"scheme": law.scheme, "error": law.error}
        of_ground, evidence = draw_yield_ratio(self.data, population, draws, random)
        rates = draw_rates(self.data, law, len(draws["sigma"]), random)
        figures = {"reported": reporting(self.data.specimens)} | ({RATIO: evidence} if evidence else {})
        return LabPosterior(
            ", ".join(Path(source).name for source in self.data.sources) or "calibration",
            draws | of_ground | rates,
            law=law.name,
            pooling="partial" if law.varying else "complete",
            data=self.data,
            prior=self.prior,
            fitted_range=self.fitted_range,
            seed=seed,
            chains=chains,
            sample_stats=sample_stats,
            diagnostics=convergence(draws | of_ground, chains, independent=rates) | figures,
            priors=self.hierarchy.priors.record() if self.prior["kind"] == "weak" else {},
            law_definition=definition(law),
            **options,
        )


def plan(
    data: LabData,
    law: str | CompressionLaw | None = None,
    *,
    priors: Mapping[str, Any] | None = None,
    prior: Prior = "weak",
    scheme: Scheme | None = None,
    pooling: Pooling | None = None,
    error: ErrorModel | None = None,
) -> Plan:
    """Resolve the arguments of `calibrate`.

    An earlier posterior that holds its tests is updated exactly, by fitting old and new tests together under its prior.
    Any other stands in as a normal prior with its moments.
    """
    require_lab_data(data)
    options = (("scheme", scheme, Scheme), ("pooling", pooling, Pooling), ("error model", error, ErrorModel))
    for name, value, choices in options:
        if value is not None and value not in get_args(choices):
            raise InputError(f"There is no {name} {value!r}. {suggestion(str(value), get_args(choices))}")
    if not isinstance(priors, Mapping | None):
        raise InputError(f"priors is {priors!r}. Give a distribution for each name, as {{name: distribution}}.")
    if isinstance(prior, Mapping):
        raise InputError("prior names an earlier posterior. For distributions by name, use priors.")

    doubts: list[Doubt] = []
    record: Mapping[str, Any] = {"kind": prior}
    earlier = None if prior in ("weak", "jeffreys") else _earlier(prior)
    chosen = earlier.compression_law if earlier and law is None else find_law("unified" if law is None else law)
    given = dict(priors or {})
    if earlier and earlier.law != chosen.name:
        raise InputError(f"The posterior {earlier.name} is of the {earlier.law} law, not the {chosen.name} law.")
    if isinstance(earlier, LabPosterior) and earlier.prior is not None:
        data, record = joined(earlier.data, data, earlier.name, doubts), earlier.prior
        given = earlier.hierarchy.priors.given | given
    elif earlier:
        record = _moments(earlier)
    if given and record["kind"] != "weak":
        raise InputError(f"The prior {record.get('name', record['kind'])} sets every parameter. Leave out priors.")

    data = with_loading(data)
    if isinstance(chosen, UnifiedLaw):
        if earlier:
            scheme, pooling, error = scheme or earlier.scheme, pooling or earlier.pooling, error or earlier.error
        data, chosen = _unified(data, record, scheme, pooling, error, doubts)
    else:
        asked = {"prior": record["kind"] != "weak", "scheme": scheme, "pooling": pooling == "complete", "error": error}
        if refused := [name for name, value in asked.items() if value]:
            raise InputError(f"--{refused[0]} is for the unified law. Leave it out with --law {chosen.name}.")
    hierarchy = Hierarchy.of(chosen, data.specimens, given)
    return Plan(data, chosen, hierarchy, record, (*doubts, *hierarchy.priors.doubts()))


def _unified(
    data: LabData,
    prior: Mapping[str, Any],
    scheme: Scheme | None,
    pooling: Pooling | None,
    error: ErrorModel | None,
    doubts: list[Doubt],
) -> tuple[LabData, UnifiedLaw]:
    """The tests to fit, and the form of the unified law."""
    kind = prior["kind"]
    scheme, error = scheme or "continuous", error or "heteroskedastic"
    pooling = pooling or ("partial" if kind == "weak" else "complete")
    if pooling == "partial" and kind != "weak":
        raise InputError(
            f"The prior {prior.get('name', kind)} is for one law shared by all specimens. "
            "Use --pooling complete with it, or --prior weak for partial pooling."
        )
    if kind == "normal":
        if error != prior["error"]:
            raise InputError(f"The prior {prior['name']} has the {prior['error']} error model. Keep that one.")
        if scheme != prior["scheme"]:
            message = (
                f"The prior {prior['name']} was fitted with the {prior['scheme']} scheme, in which the parameters, "
                "σ and ξ above all, mean something a little different. Leave out --scheme to keep it."
            )
            doubts.append(Doubt("prior-of-other-scheme", message))
    by_fines = False
    if pooling == "complete":
        data, by_fines = _fines_for_complete_pooling(data, prior, doubts)
    return data, unified(scheme, error, pooling, by_fines)


def _fines_for_complete_pooling(data: LabData, prior: Mapping[str, Any], doubts: list[Doubt]) -> tuple[LabData, bool]:
    """The tests to fit, and whether e1v comes from FF: as in a normal prior, or else if half of them have an FF."""
    ungraded, count = sum(s.ff is None for s in data.specimens), len(data.specimens)
    if prior["kind"] == "normal":
        by_fines, needs = "e_g" in prior["parameters"], f"the prior {prior['name']}"
    else:
        by_fines, needs = 2 * ungraded <= count, "complete pooling"
    if ungraded and by_fines:
        advice = "The default, partial pooling with the weak prior, needs none."
        data = keeping(data, lambda s: s.ff is not None, f"it has no fines fraction, which {needs} needs", advice)
        message = f"{ungraded} of {count} specimens were left out for want of a fines fraction. {advice}"
        doubts.append(Doubt("ungraded-left-out", message))
    elif ungraded:
        message = (
            f"{ungraded} of {count} specimens have no fines fraction, so one e1v stands for e_g and e_c. "
            "Partial pooling gives each specimen its own."
        )
        doubts.append(Doubt("fines-not-used", message))
    return data, by_fines


def _earlier(prior: Prior) -> Posterior:
    try:
        earlier = prior if isinstance(prior, Posterior) else load(prior)
    except InputError as error:
        raise InputError(f"{error} The prior may also be weak or jeffreys.") from error
    soil(earlier)  # Refuses a posterior that is of no law, or lacks a parameter.
    return earlier


def _moments(earlier: Posterior) -> dict[str, Any]:
    """The record of a normal prior with the mean and covariance of a posterior's draws."""
    names = [*soil(earlier).parameters, "rho"]
    if earlier.population.law.varying or "rho" not in earlier.draws:
        raise InputError(f"The posterior {earlier.name} cannot serve as a prior. Calibrate to all the tests at once.")
    draws = np.array([earlier.draws[name] for name in names])
    if np.linalg.matrix_rank(draws - draws[:, :1]) < len(names):
        raise InputError(f"The posterior {earlier.name} cannot serve as a prior: its parameters do not all vary.")
    return {
        "kind": "normal",
        "name": earlier.name,
        "scheme": earlier.scheme,
        "error": earlier.error,
        "range": dict(earlier.fitted_range),
        "parameters": names,
        "mean": draws.mean(axis=1).tolist(),
        "covariance": np.cov(draws).tolist(),
    }
