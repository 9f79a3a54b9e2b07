"""A multilevel run as a method's result."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from calib.doubts import Doubt, as_attributes
from calib.units import Array
from fragility.estimators.core.result import Reasons, assembled
from fragility.estimators.multilevel.run import MultilevelRun
from fragility.estimators.sampling import weighted
from fragility.estimators.sampling.counts import ROUGH_COV
from fragility.problem import Problem
from fragility.wording import listed_words, probability

# These are judgements.
_ROUGHEST = 0.4
"""The most that the sampling error and the mesh error together may be, as a share of pf."""
_SHORT = 1.5
"""A sampling error of over so many times its target, and over `ROUGH_COV`, is flagged."""
_FEWEST_SAFE = 10


def result(problem: Problem, run: MultilevelRun) -> xr.Dataset:
    """`pf_se` is the sampling error and `pf_mesh_error` that of the extrapolation. `pf_finest` has no extrapolation."""
    (pf, error), mesh_error, tally = run.estimate(), run.mesh_error(), run.sample.tally
    finest = len(run.shifts.measured)
    on_finest, finest_error = run.estimate(shifts=replace(run.shifts, halvings=finest))
    # The smoothing and the corrections can put the thresholds of a dense curve out of order.
    pf[np.argsort(-run.demand.levels)] = np.sort(pf)
    beta, rough = -special.ndtri(pf), weighted.fields(run.demand, tally)
    fields: dict[str, Any] = {name: x for name, x in rough.items() if name not in ("pf", "beta")}
    for name in fields.keys() & {"pf_lower", "pf_upper"}:
        fields[name] = special.ndtr(special.ndtri(fields[name]) + rough["beta"] - beta)
    fields |= tally.spread.fields(run.demand.sign) | _failed_means(run)
    fields |= {
        "pf_se": np.where((pf > 0) & (pf < 1), error, np.nan),
        "pf_mesh_error": mesh_error,
        "pf_finest": on_finest,
        "pf_finest_se": finest_error,
        "refinement": run.meshes.refinements[finest],
        "pf_check": run.pilot.estimate(run.shifts.failing(run.pilot.heights, 0, run.scale.limits))[0],
        "steps": _steps(run, pf, error, mesh_error),
        "stopped_by": run.stopped_by,
        "evaluations": run.meshes.evaluations,
    }
    dataset = assembled(run.demand.problem, pf, beta, _reasons(run, pf, error, mesh_error), fields)
    # The coarsest mesh is no part of the answer, and nor is the default one where that is extrapolated away.
    doubts = (doubt for doubt in problem.doubts if not (run.converges and doubt.code == "coarse-mesh"))
    dataset.attrs |= as_attributes(doubts)
    return dataset


def _failed_means(run: MultilevelRun) -> dict[str, Array]:
    """The mean over the failures of whatever the model records, from some of them on the coarsest mesh."""
    some, records = run.sample.highest, run.records
    weights = some.weights * run.shifts.failing(run.scale.height(some.values), 0, run.scale.limits)
    with np.errstate(invalid="ignore"):
        return {
            f"failed_mean_{name}": weights @ np.nan_to_num(x) / (weights @ ~np.isnan(x)) for name, x in records.items()
        }


def _reasons(run: MultilevelRun, pf: Array, error: Array, mesh_error: Array) -> Reasons:
    setting = "seconds" if run.stopped_by == "seconds" else "samples"
    undecided, short = _undecided(run), np.maximum(_SHORT * run.target(pf), ROUGH_COV * pf)
    unmeasured = len(run.shifts.measured) < min(run.shifts.halvings, 2)
    unfinished = not run.converges and len(run.refined) < run.shifts.halvings and run.stopped_by != "cov"
    found: Reasons = [[] for _ in pf]
    for row, doubts in enumerate(found):
        if undecided > error[row] / 2:
            message = (
                f"some realisations are undefined or undecided on every mesh: pf is {probability(pf[row], 2)} with "
                f"them as failures, and {probability(max(pf[row] - undecided, 0.0), 2)} without"
            )
            doubts.append(Doubt("undefined-samples", message))
        if pf[row] == 0 or run.sample.tally.effective[row] == 0:
            doubts.append(Doubt("none-found", "no samples failed, so pf is 0 or too near it to be found"))
        elif (1 - pf[row]) * run.sample.units < _FEWEST_SAFE:
            doubts.append(Doubt("few-samples", f"next to none of {run.sample.units:,} samples were safe"))
        elif error[row] > short[row]:
            doubts.append(
                Doubt("budget-spent", f"the run ended at a cov of {error[row] / pf[row]:.0%}; raise {setting}")
            )
        elif unmeasured or unfinished or (mesh_error[row] and np.hypot(error, mesh_error)[row] > _ROUGHEST * pf[row]):
            cause = f"raise {setting}" if run.stopped_by != "cov" else run.refusal or "compare mc at higher refinements"
            message = f"the mesh has not converged, and may leave pf out by {probability(mesh_error[row], 1)}; {cause}"
            doubts.append(Doubt("mesh-not-converged", message.rstrip(".")))
    return found


def _undecided(run: MultilevelRun) -> float:
    """The probability of the realisations that no mesh decided."""
    unknown = np.isnan(run.sample.heights).astype(float)
    for each in run.refined:
        unknown[each.rows] += (np.isnan(each.heights) * 1.0 - np.isnan(each.before)) / each.chances
    return float(run.sample.estimate(unknown[None])[0][0])


def _steps(run: MultilevelRun, pf: Array, error: Array, mesh_error: Array) -> str:
    sample, refinements = run.sample, run.meshes.refinements
    method = "Subset simulation" if len(sample.heights) > sample.units else "Monte Carlo"
    steps = [f"{method} took {len(sample.heights):,} realisations at a refinement of {refinements[0]:g}."]
    if run.refined:
        counts = [f"{len(each.rows):,} at {at:g}" for each, at in zip(run.refined, refinements[1:], strict=False)]
        steps.append(f"Of those near the limit, these ran again in the same field: {listed_words(counts)}.")
    if run.converges and run.shifts.measured:
        left = abs(run.shifts.mean(len(run.shifts.measured)))
        steps.append(f"The response was carried on to the converged mesh by {left:.1%} ± {run.shifts.error:.1%}.")
    if (seen := pf > 0).any():
        sampling, mesh = (np.max(each[seen] / pf[seen]) for each in (error, mesh_error))
        steps.append(f"The sampling error is at most {sampling:.0%} of pf, and the mesh error {mesh:.0%}.")
    if run.stopped_by != "cov":
        steps.append(f"The limit on {run.stopped_by} ended the run.")
    return " ".join(steps)
