"""A drawing of a layered settlement problem: its layers, water, loads and drains."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from fragility.analyses.results import StudyResults
from fragility.models.base import at_median
from fragility.models.settlement.drains import Drains
from fragility.models.settlement.loads import Circle, Embankment, listed
from fragility.models.settlement.model import Settlement
from fragility.models.settlement.stages import Stage
from fragility.parts import sliced
from fragility.report import names, plotting
from fragility.report.blocks import Section
from fragility.wording import number

_SOILS = ("#d9c7a7", "#b9c6cf", "#c9b79c", "#cfd6c4", "#d8c3c0", "#bfc0d2")
_SAND, _FILL, _SURCHARGE = "#f1e3b3", "#e8b96b", "#f7e2bd"
_NOMINAL_WEIGHT = 20.0
"""In kN/m³: a load that is given as a pressure is drawn as fill of this weight."""
_MARGIN = 1.2
_MOST_DRAINS = 60


class _LoadOutline(NamedTuple):
    """A load as a trapezoid in m: its centre, the half widths of its crest and its base, and its height."""

    centre: float
    crest: float
    base: float
    height: float


def section(study: StudyResults) -> Section | None:
    problem = study.problem
    if not isinstance(problem.model, Settlement):
        return None
    model = problem.model.bound(sliced(problem.typical, slice(1)))
    edges = np.cumsum([0.0, *(at_median(layer.thickness) for layer in model.layers)])
    loads = [(stage, load) for stage in model.all_stages for load in listed(stage.load)]
    outlines = [_outline(load) for _, load in loads]
    reach = max((abs(each.centre) + each.base for each in outlines if each.base < np.inf), default=0.0)
    half_width = _MARGIN * (reach or edges[-1])

    canvas, (axes,) = plotting.panels(1, 1, 3.3)
    labels = _layers(axes, model, edges, half_width)
    top = _loads(axes, model, loads, outlines, half_width, labels)
    level = at_median(model.water_table)
    entries = [_water(axes, level, half_width)] if level < edges[-1] else []
    if model.drains:
        entries.append(_drains(axes, model.drains, reach or half_width, edges[-1]))
    axes.axvline(0, color=plotting.INK, linewidth=0.6, linestyle="-.")
    entries.append(("where settlement is found", plotting.line_key(color=plotting.INK, linewidth=0.6, linestyle="-.")))
    highest = min(top, level) - 0.04 * edges[-1]
    axes.set(xlim=(-half_width, half_width), ylim=(edges[-1], highest), xlabel="Offset (m)", ylabel="Depth (m)")
    axes.grid(visible=False)
    plotting.label_depths(axes, labels)
    plotting.legend(canvas, entries)
    caption = "With every input at its median; the two scales differ. The ground below the last layer is rigid."
    if model.has_rates:
        faces = {"both": "the top and the base", "none": "neither face"}.get(model.drainage, f"the {model.drainage}")
        caption += f" Water leaves at {faces}."
        caption += " Dotted layers drain freely." if any(layer.free_draining for layer in model.layers) else ""
    return Section("section", "The section", [plotting.finished(canvas, "Layers, water and load", caption)])


def _layers(axes: Axes, model: Settlement, edges: Any, half_width: float) -> list[tuple[float, str]]:
    """Draw them, and return the depth and the words of a label for each."""
    labels, colours = [], dict[object, str]()
    for at, (layer, top, base) in enumerate(zip(model.layers, edges, edges[1:], strict=False)):
        look: dict[str, Any] = {"facecolor": _SAND, "hatch": ".."}
        if not layer.free_draining:
            look = {"facecolor": colours.setdefault(layer.name or at, _SOILS[len(colours) % len(_SOILS)])}
        axes.fill_between([-half_width, half_width], top, base, edgecolor=plotting.GREY, linewidth=0.4, **look)
        name = names.drawn_layer(at + 1, layer.name)
        labels.append(((top + base) / 2, f"{plotting.shortened(name, 28)}, {number(base - top)} m"))
    return labels


def _outline(load: Any) -> _LoadOutline:
    """A load with no width of its own, such as a uniform one or a user's, reaches across the drawing."""
    centre = at_median(load.x) if getattr(load, "x", None) is not None else 0.0
    given = getattr(load, "height", None)
    height = _pressure(load) / _NOMINAL_WEIGHT if given is None else at_median(given)
    if isinstance(load, Embankment):
        crest = at_median(load.crest_width) / 2
        return _LoadOutline(centre, crest, crest + at_median(load.run), height)
    half = at_median(load.radius) if isinstance(load, Circle) else at_median(getattr(load, "width", np.inf)) / 2
    return _LoadOutline(centre, half, half, height)


def _pressure(load: Any) -> float:
    return at_median(getattr(load, "full_pressure", getattr(load, "pressure", 0.0)))


def _loads(
    axes: Axes,
    model: Settlement,
    loads: list[tuple[Stage, Any]],
    outlines: list[_LoadOutline],
    half_width: float,
    labels: list[tuple[float, str]],
) -> float:
    """Draw each on those before it, add its label, and return the depth of the highest point."""
    placed: list[tuple[_LoadOutline, float]] = []
    for (stage, load), shape in zip(loads, outlines, strict=True):
        founded = 0.0 if load.founding_depth is None else at_median(load.founding_depth)
        foot = min((top for under, top in placed if abs(shape.centre - under.centre) < under.base), default=founded)
        crest, base, top = min(shape.crest, half_width), min(shape.base, half_width), foot - shape.height
        x = shape.centre + np.array([-base, -crest, crest, base])
        if foot == founded > 0:
            axes.fill_between(x[[0, -1]], 0, foot, facecolor="white", edgecolor=plotting.GREY, linewidth=0.4)
        look: dict[str, Any] = {"facecolor": _FILL} if stage.removed is None else {"facecolor": _SURCHARGE, "ls": "--"}
        axes.fill(x, [foot, top, top, foot], edgecolor=plotting.INK, linewidth=0.7, **look)
        placed.append((shape, top))
        labels.append(((foot + top) / 2, _load_words(load, stage, staged=bool(model.stages))))
    return min([0.0, *(top for _, top in placed)])


def _load_words(load: Any, stage: Stage, staged: bool) -> str:
    words = f"{number(_pressure(load))} kPa"
    if getattr(load, "height", None) is not None:
        words = f"{number(at_median(load.height))} m of fill, {words}"
    if stage.removed is not None:
        return f"{words}, day {number(at_median(stage.start))} to {number(at_median(stage.removed))}"
    return f"{words}, from day {number(at_median(stage.start))}" if staged else words


def _water(axes: Axes, level: float, half_width: float) -> tuple[str, Any]:
    look: dict[str, Any] = {"color": plotting.BLUE, "linewidth": 1.1}
    if level < 0:
        axes.axhspan(level, 0, color=plotting.SKY, alpha=0.3, linewidth=0, zorder=0)
    axes.axhline(level, **look)
    axes.plot([-0.95 * half_width], [level], marker=7, markersize=7, color=plotting.BLUE)
    words = f"water table at {number(level)} m" if level >= 0 else f"water, {number(-level)} m deep"
    return words, plotting.line_key(marker=7, **look)


def _drains(axes: Axes, drains: Drains, reach: float, base: float) -> tuple[str, Any]:
    spacing, look = at_median(drains.spacing), {"color": plotting.GREEN, "linewidth": 0.6}
    depth = base if drains.depth is None else min(at_median(drains.depth), base)
    step = spacing * np.ceil(2 * reach / spacing / _MOST_DRAINS)
    places = np.arange(step / 2, reach, step)
    axes.vlines([*-places, *places], 0, depth, colors=plotting.GREEN, linewidth=0.6)
    words = f"drains at {number(spacing)} m, to {number(depth)} m" + ("" if step == spacing else " (not all drawn)")
    if drains.vacuum:
        words += f", {number(at_median(drains.vacuum.pressure))} kPa vacuum"
    return words, plotting.line_key(**look)
