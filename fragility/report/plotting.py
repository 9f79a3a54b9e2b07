"""The look that all figures share. Draw only inside `style`, as `page.render` does for every section."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, TypeAlias

import matplotlib.style
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from calib.units import Array
from fragility.report.blocks import Figure
from fragility.wording import RAISED, printable, spread

Entries: TypeAlias = list[tuple[str, Any]]
"""A legend's labels, each with its key from `line_key` or `area_key`."""

# Half the width of the middle 90% and 95% of a normal distribution, in standard deviations.
Z_90, Z_95 = 1.645, 1.96

# The palette of Okabe and Ito, which people with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9"
INK, GREY, PALE = "#1c2229", "#6b7480", "#dfe3e8"
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
_MARKERS = "osD^Ph"
_LABELS_IN_A_PANEL = 22
"""As many lines as fit beside a panel that is three inches high."""
_WIDTH = 7.2
"""In inches: the text width of A4, so that type prints at its stated size."""
_LEGEND_KEY, _LEGEND_LETTER = 0.48, 0.055
"""In inches: a key with the gaps about it, and a letter of average width."""

_STYLE = {
    "savefig.format": "svg",
    "svg.fonttype": "none",
    "svg.hashsalt": "geofrag",
    "text.parse_math": False,
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "hatch.linewidth": 0.5,
    "grid.color": "#eceef1",
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
}


@contextmanager
def style() -> Iterator[None]:
    """Our settings in place of the user's. A `$` stays a dollar sign, and text stays text that a browser can search."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser sets the text, and has more scripts than Matplotlib's font.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def panels(count: int, columns: int, height: float, **shared: Any) -> tuple[Canvas, list[Axes]]:
    """`count` panels in rows of `columns`, each row `height` inches high. `shared` is `sharex` or `sharey`."""
    rows = math.ceil(count / columns)
    canvas = Canvas(figsize=(_WIDTH, rows * height + 0.5), layout="constrained")
    grid = canvas.add_gridspec(rows, columns)
    axes: list[Axes] = []
    for index in range(count):
        links = {name: axes[0] for name, wanted in shared.items() if wanted and axes}
        axes.append(canvas.add_subplot(grid[index], **links))
    return canvas, axes


def stacked(height: float, ratios: Sequence[int]) -> tuple[Canvas, list[Axes]]:
    """Panels above one another, with one horizontal axis. They are `height` inches high on average, in these ratios."""
    canvas, rows = panels(len(ratios), 1, height, sharex=True)
    rows[0].get_gridspec().set_height_ratios(ratios)  # type: ignore[union-attr]
    for axes in rows[:-1]:
        axes.tick_params(labelbottom=False)
    return canvas, list(rows)


def band(axes: Axes, x: Array, first: Array, second: Array | float, colour: str, alpha: float) -> None:
    """Shade the area between two curves."""
    axes.fill_between(x, first, second, color=colour, alpha=alpha, linewidth=0)


def fan(axes: Axes, places: Array, draws: Array, upright: bool = False) -> Entries:
    """The median, middle 50% and middle 90% of `draws`, as (place, draw). `upright` puts the places on the y axis."""
    lowest, low, median, high, highest = np.quantile(draws, (0.05, 0.25, 0.5, 0.75, 0.95), axis=1)
    shade = axes.fill_betweenx if upright else axes.fill_between
    outer, inner = 0.15, 0.25
    shade(places, lowest, highest, color=BLUE, alpha=outer, linewidth=0)
    shade(places, low, high, color=BLUE, alpha=inner, linewidth=0)
    axes.plot(*((median, places) if upright else (places, median)), color=BLUE)
    overlaid = round(1 - (1 - outer) * (1 - inner), 2)
    return [
        ("median", line_key(color=BLUE)),
        ("middle 50%", area_key(BLUE, overlaid)),
        ("middle 90%", area_key(BLUE, outer)),
    ]


def label_rows(axes: Axes, labels: Iterable[str]) -> None:
    """Name the rows at y = 0, 1, 2 and so on, with the first at the top."""
    listed = list(labels)
    axes.set(yticks=range(len(listed)), yticklabels=listed, ylim=(len(listed) - 0.5, -0.5))


def label_depths(axes: Axes, labels: Sequence[tuple[float, str]]) -> None:
    """Write each (depth, words) to the right of an axis of depth, moved apart where they would overlap.

    Of more than there is room for, an even spread is written.
    """
    base, top = axes.get_ylim()
    ordered = [sorted(labels)[at] for at in spread(len(labels), _LABELS_IN_A_PANEL)]
    gap = (base - top) / _LABELS_IN_A_PANEL
    places = [depth for depth, _ in ordered]
    for at in range(len(places)):
        places[at] = max(places[at], places[at - 1] + gap if at else top)
    for at in reversed(range(len(places))):
        places[at] = min(places[at], places[at + 1] - gap if at + 1 < len(places) else base)
    leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.4, "shrinkA": 1, "shrinkB": 0, "relpos": (0, 0.5)}
    across = axes.get_yaxis_transform()
    for (depth, words), place in zip(ordered, places, strict=True):
        axes.annotate(words, (1, depth), (1.04, place), across, across, leader, va="center", size=7)


def series(index: int) -> dict[str, Any]:
    """A colour and a marker that tell one series from the others, in grey print too."""
    return {"color": _COLOURS[index % len(_COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def line_key(**look: Any) -> Line2D:
    """A line or a marker for a legend."""
    return Line2D([], [], **look)


def area_key(colour: str, alpha: float = 1.0, hatch: str | None = None) -> Patch:
    """A band or a bar for a legend."""
    return Patch(facecolor=colour, alpha=alpha, hatch=hatch, edgecolor="white", linewidth=0)


def legend(canvas: Canvas, entries: Sequence[tuple[str, Any]], columns: int = 4) -> None:
    """One legend above all the panels, from (label, key) pairs. It has fewer `columns` if they would not fit."""
    labels = [shortened(label, 60) for label, _ in entries]
    while columns > 1 and _legend_width(labels, columns) > canvas.get_figwidth():
        columns -= 1
    place: Any = "outside upper center" if canvas.get_layout_engine() else "upper center"
    box = canvas.legend([key for _, key in entries], ["-"] * len(entries), loc=place, ncols=columns)
    # Set afterwards, because some Matplotlib versions drop a label that starts with an underscore.
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set_text(label)


def _legend_width(labels: Sequence[str], columns: int) -> float:
    """In inches, roughly. The labels run down the columns."""
    lengths = np.array_split([len(label) for label in labels], columns)
    return sum(_LEGEND_KEY + _LEGEND_LETTER * column.max() for column in lengths if len(column))


def log_axis(axes: Axes, which: Literal["x", "y"], low: float, high: float, most: int = 6) -> None:
    """Make an axis logarithmic from `low` to `high`, with at most `most` ticks."""
    axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
    log_ticks(axes.xaxis if which == "x" else axes.yaxis, low, high, most)


def log_ticks(axis: Axis, low: float, high: float, most: int = 6) -> None:
    """Label a logarithmic axis from `low` to `high` in plain text, with at most `most` ticks."""
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for steps in ((1, 1.5, 2, 3, 4, 5, 7), (1, 2, 5), (1, 3), (1,)):
        ticks = [tick for decade in decades for step in steps if low <= (tick := step * 10.0**decade) <= high]
        if len(ticks) <= most:
            break
    if len(ticks) > 1:
        stride = math.ceil(len(ticks) / most)
        ticks = ticks[(len(ticks) - 1) % stride :: stride]  # The highest always stays.
    else:
        ticks = [low, high]
    axis.set_major_locator(ticker.FixedLocator(ticks))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: _tick(value)))
    axis.set_minor_locator(ticker.NullLocator())


def shortened(text: str, most: int) -> str:
    """Text on one line, cut in the middle, since ids tend to differ at their ends."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def finished(canvas: Canvas, label: str, caption: str) -> Figure:
    """The canvas as a block of the page."""
    # Left to `savefig`, the layout would cost a second drawing.
    if engine := canvas.get_layout_engine():
        engine.execute(canvas)
        canvas.set_layout_engine(None)
    file = io.StringIO()
    canvas.savefig(file, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return Figure(file.getvalue(), label, caption)


def _tick(value: float) -> str:
    if 1e-3 <= value < 1e6:
        return f"{float(f'{value:.3g}'):,g}"
    digits, exponent = f"{value:.1e}".split("e")
    power = "10" + str(int(exponent)).translate(RAISED)
    return power if digits == "1.0" else f"{float(digits):g}×{power}"
