"""Draw probabilities so that none looks surer than it is."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure as Canvas
from matplotlib.patches import Patch

from calib.units import Array
from fragility.report import names, plotting
from fragility.report.findings import any_gives, column, where_none_failed
from fragility.wording import probability

OFF_SCALE = " Values below the foot of a log scale are not drawn."
BAND_OPACITY = 0.16
_MOST_DECADES = 7
_TAIL = 0.02
"""A probability under this is too near zero to be read from a linear axis."""
_UNDERFLOW = 1e-300
_CROSS: dict[str, Any] = {"marker": "x", "markersize": 5.5, "markeredgewidth": 1.2}
_DOTTED: dict[str, Any] = {"linestyle": (0, (1, 1.5)), "linewidth": 1.3}
_FLAGGED_OPACITY = BAND_OPACITY / 2.5
_CEILING: dict[str, Any] = {"marker": "v", "linestyle": "none", "markersize": 5.5, "markerfacecolor": "white"}
_TARGET: dict[str, Any] = {"color": plotting.INK, "linestyle": "-.", "linewidth": 0.8}
_POINT: dict[str, Any] = {"linestyle": (0, (3, 2)), "linewidth": 1.0}


def plotted(dataset: xr.Dataset) -> tuple[Array, np.ndarray]:
    """The values to draw, and a mask of where no sample failed. There the value is the upper confidence limit."""
    empty = where_none_failed(dataset)
    return np.where(empty, column(dataset, "pf_limit"), column(dataset, "pf")), empty


def curve(axes: Axes, x: Array, dataset: xr.Dataset, look: dict[str, Any], detail: bool = False) -> None:
    """A solid line through the reliable points, and a dotted one with crosses through those that are flagged.

    `detail` adds the bounds and the reliable point values.
    """
    order = np.argsort(x, kind="stable")
    x, dataset, colour = x[order], dataset.isel({dataset["pf"].dims[0]: order}), look["color"]
    (pf, empty), reliable, flagged = plotted(dataset), dataset["reliable"].values, _flagged(dataset)
    size = 4 if len(x) <= 20 else 2.5
    axes.plot(x, np.where(reliable, pf, np.nan), markersize=size, **look)
    axes.plot(x[flagged], pf[flagged], color=colour, linestyle="none", **_CROSS)
    axes.plot(x[empty], pf[empty], color=colour, **_CEILING)
    stretches = _stretches(flagged)
    for stretch in stretches:
        axes.plot(x[stretch], np.where(empty, np.nan, pf)[stretch], color=colour, **_DOTTED)
    if not detail:
        return
    if np.isnan(pf).all() and len(x) > 1:
        axes.text(0.5, 0.08, "no predictive result", transform=axes.transAxes, ha="center", color=plotting.GREY)
    lower, upper = (np.where(empty, np.nan, column(dataset, name)) for name in ("pf_lower", "pf_upper"))
    plotting.band(axes, x, np.where(reliable, lower, np.nan), np.where(reliable, upper, np.nan), colour, BAND_OPACITY)
    for stretch in stretches:
        axes.fill_between(x[stretch], lower[stretch], upper[stretch], **_flagged_band(colour))
    # A band has no width at a point that stands alone.
    known = np.r_[False, np.isfinite(lower), False]
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    for among, opacity in ((alone & reliable, BAND_OPACITY), (alone & flagged, _FLAGGED_OPACITY)):
        axes.vlines(x[among], lower[among], upper[among], color=colour, alpha=2 * opacity, linewidth=7)
    axes.plot(x, _point(dataset), color=colour, marker="o", markersize=size * 0.8, markerfacecolor="white", **_POINT)


def target_line(panels: Iterable[Axes], target: float | None) -> plotting.Entries:
    """Draw any target probability across panels whose axes are already set. Returns its legend entry, if it shows."""
    if target is None:
        return []
    showing = [axes for axes in panels if axes.get_ylim()[0] < target]
    for axes in showing:
        axes.axhline(target, **_TARGET)
    return [(f"target {probability(target, 2)}", plotting.line_key(**_TARGET))] if showing else []


def keys(datasets: Iterable[xr.Dataset], detail: bool = False) -> plotting.Entries:
    """Legend entries for those of the marks of `curve` that these results need."""
    found: dict[str, Any] = {}
    for dataset in datasets:
        flagged, bounded = _flagged(dataset), np.isfinite(column(dataset, "pf_lower"))
        if detail and (bounded & dataset["reliable"].values).any():
            found["bounds from the posterior"] = plotting.area_key(plotting.GREY, 2 * BAND_OPACITY)
        if detail and np.isfinite(_point(dataset)).any():
            found["point estimate"] = plotting.line_key(color=plotting.GREY, marker="o", mfc="white", **_POINT)
        if flagged.any():
            found["not reliable"] = plotting.line_key(color=plotting.INK, **_CROSS, **_DOTTED)
        if detail and (bounded & flagged).any():
            found["bounds, not reliable"] = Patch(**_flagged_band(plotting.GREY))
        if where_none_failed(dataset).any():
            found["no sample failed: upper limit"] = plotting.line_key(color=plotting.INK, **_CEILING)
    return list(found.items())


def flagged_caption(datasets: Iterable[xr.Dataset]) -> str:
    """A sentence to add to the caption, if these results have flagged points."""
    has_any = any(_flagged(dataset).any() for dataset in datasets)
    return " Crosses on a dotted line are results that are not reliable: do not design with them." if has_any else ""


def _flagged(dataset: xr.Dataset) -> np.ndarray:
    """Where a method gave a probability, but one that is not reliable."""
    return ~dataset["reliable"].values & ~where_none_failed(dataset) & np.isfinite(dataset["pf"].values)


def _stretches(flagged: np.ndarray) -> list[slice]:
    """Each run of flagged points, with the point on either side of it."""
    edges = np.flatnonzero(np.diff(np.r_[False, flagged, False]))
    return [slice(max(start - 1, 0), stop + 1) for start, stop in edges.reshape(-1, 2)]


def _flagged_band(colour: str) -> dict[str, Any]:
    """Paler than the band of reliable bounds, with a dotted edge."""
    return {**_DOTTED, "facecolor": to_rgba(colour, _FLAGGED_OPACITY), "edgecolor": colour, "linewidth": 0.6}


def _point(dataset: xr.Dataset) -> Array:
    return np.where(column(dataset, "reliable_point") == 1, column(dataset, "pf_point"), np.nan)


def tail_floor(datasets: Iterable[xr.Dataset], detail: bool = False) -> float | None:
    """The foot of a logarithmic axis for these results, or None if a linear axis shows them well enough."""
    datasets = list(datasets)
    values = np.concatenate([plotted(dataset)[0].ravel() for dataset in datasets])
    values = values[values > _UNDERFLOW]
    if not len(values) or values.min() > _TAIL:
        return None
    # A wild value from a method that failed must not squash the ones that count.
    trusted = np.concatenate([column(d, "pf")[d["reliable"].values] for d in datasets])
    trusted = trusted[trusted > _UNDERFLOW]
    anchor = trusted.min() if len(trusted) else values.min()
    floor = max(values.min(), anchor / 100)
    if detail and any_gives(datasets, "pf_lower"):
        floor /= 10  # Room for the lower bound.
    return float(max(floor / 2, values.max() * 10.0**-_MOST_DECADES / 2))


def probability_axis(axes: Axes, floor: float | None) -> None:
    """Make the vertical axis one of probability: logarithmic down to `floor`, or else linear."""
    if floor is None:
        axes.set(ylim=(-0.03, 1.03), ylabel="Probability")
        return
    top = min(1.4, floor * 10.0 ** (_MOST_DECADES + 1))
    axes.set(ylim=(floor, top), yscale="log", ylabel="Probability (log scale)")
    plotting.log_ticks(axes.yaxis, floor, min(top, 1.0), most=7)


def method_panels(
    methods: Collection[str], height: float, floor: float | None, xlabel: str
) -> tuple[Canvas, list[Axes]]:
    """A panel for each method, with its title and a `probability_axis`."""
    columns = 2 if len(methods) == 4 else min(len(methods), 3)
    canvas, panels = plotting.panels(len(methods), columns, height, sharex=True)
    for position, (axes, method) in enumerate(zip(panels, methods, strict=True)):
        probability_axis(axes, floor)
        axes.set(title=names.method(method), xlabel=xlabel)
        if position % columns:
            axes.set_ylabel("")
    return canvas, panels
