"""Several methods' answers side by side."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from fragility.estimators.core.traits import Rank
from fragility.estimators.registry import traits

_BY_THRESHOLD = ("pf", "pf_se", "beta")
_SCALARS = ("mean", "sd", "evaluations")


def compare(results: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """One dataset over `estimator` and `threshold`. `error` is pf over the reference method's pf, less 1.

    The `reference` attribute is empty, and `error` NaN, if only approximations ran. `error` is NaN too wherever the
    reference is not reliable itself.
    """
    thresholds = next(iter(results.values()))["threshold"].values
    blank, datasets = np.full(len(thresholds), np.nan), results.values()
    table = xr.Dataset(
        {
            **{name: (("estimator", "threshold"), [d.get(name, blank) for d in datasets]) for name in _BY_THRESHOLD},
            "reliable": (("estimator", "threshold"), [d["reliable"] for d in datasets]),
            **{name: ("estimator", [d[name].item() if name in d else np.nan for d in datasets]) for name in _SCALARS},
            "check_evaluations": ("estimator", [int(d.get("check_evaluations", 0)) for d in datasets]),
            "seconds": ("estimator", [d.attrs.get("seconds", np.nan) for d in datasets]),
        },
        coords={"estimator": list(results), "threshold": thresholds},
        attrs={"reference": _reference(results)},
    )
    truth = blank
    if table.attrs["reference"]:
        reference = results[table.attrs["reference"]]
        truth = reference["pf"].where(reference["reliable"] & (reference["pf"] > 0)).values
    return table.assign(error=table["pf"] / truth - 1)


def standing(method: str, dataset: xr.Dataset) -> tuple[bool, int, float, float]:
    """A method's place in the one ranking behind the comparison's reference and the report's answer; least is best.

    Methods that approximate nothing lead: the one reliable at most thresholds, and then the most precise, by its
    worst relative error and then its worst absolute one.
    """
    if traits(method).rank > Rank.SAMPLED:
        return True, 0, 0.0, 0.0
    sound = dataset["reliable"].values & (dataset["pf"].values > 0)
    errors = np.broadcast_to(dataset.get("pf_se", np.nan) if traits(method).samples else 0.0, sound.shape)
    errors = np.where(np.isnan(errors), np.inf, errors)[sound]
    relative = errors / dataset["pf"].values[sound]
    return False, -int(sound.sum()), float(relative.max(initial=0.0)), float(errors.max(initial=0.0))


def _reference(results: Mapping[str, xr.Dataset]) -> str:
    """The method of the best `standing`, if it approximates nothing and is reliable somewhere."""
    places = {method: standing(method, dataset) for method, dataset in results.items()}
    return min((method for method, (_, sound, *_) in places.items() if sound), key=places.__getitem__, default="")
