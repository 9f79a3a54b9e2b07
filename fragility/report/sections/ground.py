"""The ground point by point, beside its specimens, and the evidence that it rests on."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from calib.calibration.index_links import site_links
from calib.calibration.yield_ratio import RATIO, yield_record
from calib.posterior.posterior import Posterior
from calib.units import Array
from fragility.analyses.results import StudyResults
from fragility.models.settlement.model import Settlement
from fragility.report import findings, names, plotting
from fragility.report.blocks import Content, Figure, Section, Table, Text
from fragility.report.specimen_points import specimen_points
from fragility.wording import counted, listed_words, number

_EVIDENCE = {"oedometer": "sound specimen", "strength": "triaxial strength", "vane": "vane", "cone": "cone interval"}
_INDEX_TESTS = {
    "strength": "Strength",
    "spt": "SPT",
    "unit_weight": "Density",
    "liquid_limit": "LL",
    "plastic_limit": "PL",
}
_PANELS = {
    "preconsolidation": ("σ′p (kPa)", 1),
    "e0": ("Void ratio e0", 1),
    "strain": ("Strain (%)", 100),
}
_SQUASHED = 12.0
_INITIAL: dict[str, Any] = {"color": plotting.INK, "linewidth": 1}
_ADDED: dict[str, Any] = {"color": plotting.VERMILION, "linewidth": 1}
_FINAL: dict[str, Any] = {"color": plotting.INK, "linewidth": 1, "linestyle": "--"}
_AS_SPECIMEN: dict[str, Any] = {"color": plotting.ORANGE, "linewidth": 1}
_SPECIMEN: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 3.5, "color": plotting.INK, "mew": 0.7}


def section(study: StudyResults) -> Section | None:
    problem = study.problem
    blocks: list[Content] = []
    if study.profile is not None and isinstance(problem.model, Settlement):
        blocks.append(_figure(problem.model, study.profile))
    for posterior in findings.posteriors(study) if "field_factor" in problem.inputs else ():
        blocks += _evidence(posterior)
    return Section("ground", "The ground with depth", blocks) if blocks else None


def _figure(model: Settlement, profile: xr.Dataset) -> Figure:
    depth, shown = profile["depth"].values, [name for name in _PANELS if profile[name].notnull().any()]
    canvas, (stresses, *others) = plotting.panels(len(shown) + 1, len(shown) + 1, 3.8, sharey=True)
    panels = dict(zip(shown, others, strict=True))
    entries = _stresses(stresses, panels.get("preconsolidation"), profile)
    for name, axes in panels.items():
        label, scale = _PANELS[name]
        low, middle, high = scale * profile["ground_strain" if name == "strain" else name].values.T
        axes.fill_betweenx(depth, low, high, color=plotting.BLUE, alpha=0.25, linewidth=0)
        axes.plot(middle, depth, color=plotting.BLUE)
        axes.set_xlabel(label)
        axes.tick_params(labelleft=False)
    entries += [
        ("median", plotting.line_key(color=plotting.BLUE)),
        ("middle 90%", plotting.area_key(plotting.BLUE, 0.25)),
    ]
    if "strain" in panels and not np.allclose(profile["strain"], profile["ground_strain"], equal_nan=True):
        panels["strain"].plot(100 * profile["strain"].values[:, 1], depth, **_AS_SPECIMEN)
        entries.append(("strain after sampling", plotting.line_key(**_AS_SPECIMEN)))
    marks = _specimens(panels, model, profile)
    _layers([stresses, *others], profile)
    for name in panels.keys() & {"preconsolidation", "e0"}:
        _widen(panels[name], profile[name].values)
    plotting.legend(canvas, entries + marks, columns=4 if marks else 6)
    caption = (
        "Values at a point, under all the loads together. The settlement is less uncertain than these bands where the "
        "scatter averages out over depth. They leave out the field factor, any cut-off and creep."
    )
    if "preconsolidation" in panels and not all(layer.law.has_corner for layer in model.layers):
        caption += " For a law with no corner, σ′p is where its curve turns, which may be several times Casagrande's."
    if marks:
        caption += " A specimen's strain is that measured over the same stresses, and its σ′p that of its fitted curve."
        caption += " One from elsewhere is shown only where the layer at its depth is of its soil unit."
    return plotting.finished(canvas, "Stresses, state and strain", caption)


def _widen(axes: Axes, quantiles: Array) -> None:
    """Make the scale logarithmic if a linear one would squash the lesser values, as it does clay beside peat."""
    least, most = np.nanmin(quantiles), np.nanmax(quantiles)
    if least > 0 and most > _SQUASHED * np.nanmin(quantiles[:, 1]):
        plotting.log_axis(axes, "x", least / 1.3, 1.3 * max(most, axes.dataLim.x1), most=4)


def _stresses(axes: Axes, beside_yield: Axes | None, profile: xr.Dataset) -> plotting.Entries:
    depth, initial, added = (profile[name].values for name in ("depth", "initial_stress", "added_stress"))
    axes.plot(initial, depth, **_INITIAL)
    axes.plot(added, depth, **_ADDED)
    axes.set(xlabel="Stress (kPa)", ylabel="Depth (m)")
    if beside_yield:
        beside_yield.plot(initial, depth, **_INITIAL)
    (beside_yield or axes).plot(initial + added, depth, **_FINAL)
    looks = {"σ′₀": _INITIAL, "Δσ": _ADDED, "σ′₀ + Δσ": _FINAL}
    return [(label, plotting.line_key(**look)) for label, look in looks.items()]


def _specimens(panels: dict[str, Axes], model: Settlement, profile: xr.Dataset) -> plotting.Entries:
    points, entries = list(specimen_points(model, profile)), []
    elsewhere = "specimen from elsewhere" if model.borehole else "specimen"
    for is_local, label, face in ((False, elsewhere, "white"), (True, f"specimen of {model.borehole}", plotting.INK)):
        if some := [each for each in points if each.is_local == is_local]:
            for name, axes in panels.items():
                values = [_PANELS[name][1] * getattr(each, name) for each in some]
                axes.plot(values, [each.depth for each in some], mfc=face, **_SPECIMEN)
            entries.append((label, plotting.line_key(mfc=face, **_SPECIMEN)))
    return entries


def _layers(panels: list[Axes], profile: xr.Dataset) -> None:
    """Rule off the layers, and name them. The profile's points are the middles of equal slices of each."""
    top, labels = 0.0, []
    for position, layer in profile.groupby("layer"):
        middle, name = float(layer["depth"].mean()), layer["name"].values[0]
        labels.append((middle, plotting.shortened(names.drawn_layer(int(position), name), 22)))
        top = 2 * middle - top
        for axes in panels:
            axes.axhline(top, color=plotting.GREY, linewidth=0.4)
    for axes in panels:
        axes.grid(axis="y", visible=False)
        axes.set(ylim=(top, 0), xlim=(min(axes.dataLim.x0, 0.0), None))
    plotting.label_depths(panels[-1], labels)


def _evidence(posterior: Posterior) -> Iterator[Content]:
    if not (record := yield_record(posterior)):
        return
    ratings = Counter(rating or "not rated" for rating in record["quality"].values())
    words = f"The specimens of {posterior.name} are, by Δe / e0 on reloading to their stress in the ground: "
    words += f"{listed_words([f'{count} {rating}' for rating, count in ratings.most_common()])}. "
    if RATIO in posterior.draws:
        tests = listed_words([counted(count, _EVIDENCE[kind]) for kind, count in record["tests"].items()])
        low, middle, high = np.quantile(posterior.draws[RATIO], (0.05, 0.5, 0.95))
        words += f"From {tests}, the ground's σ′p is {middle:.2f} times that of all the specimens "
        words += f"({low:.2f} to {high:.2f}). A layer with its own ocr, pop or preconsolidation does not use this."
    else:
        words += "The ground's σ′p is taken to be theirs, as the site has no other evidence of it."
    yield Text(words, "Stress history.")
    if slopes := site_links(posterior).slopes:
        kinds = list(next(iter(slopes.values())))
        rows = [
            [names.capital(names.parameter(effect.removesuffix("_effect"), posterior))]
            + [number(own[kind], "+z.2f") for kind in kinds]
            for effect, own in slopes.items()
        ]
        caption = (
            "What the routine tests add to the void ratio: the shift of each parameter, in standard deviations of the "
            "site's scatter, beside a test that is one standard deviation above what is usual. It acts at a borehole."
        )
        yield Table(caption, ["Parameter", *(_INDEX_TESTS[kind] for kind in kinds)], rows)
