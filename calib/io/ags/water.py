"""The depth of the water in each borehole, from AGS standpipe readings and water strikes."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from math import inf
from statistics import median

from calib.errors import InputError
from calib.io.ags.groups import Group
from calib.io.cells import Row
from calib.io.notes import Notes

# A judgement, in m: from a high artesian head to below any borehole. Values outside are placeholders.
_WATER_DEPTHS = (-20, 500)
# The best evidence of the water level first: standpipes, then where a strike rose to, then the strike itself.
_WATER = (
    ("standpipe readings", (("MOND", "MOND_RDNG"), ("MONR", "MONR_WDEP"), ("POBS", "POBS_DEP")), median),
    ("the highest level that a water strike rose to", (("WSTD", "WSTD_POST"), ("WSTK", "WSTK_POST")), min),
    ("the highest water strike", (("WSTG", "WSTG_DPTH"), ("WSTK", "WSTK_DEP")), min),
)
_TIPS = {"MOND": "MONG_DIS", "MONR": "MONP_DIS", "POBS": "PREF_TDEP"}
# A judgement, in m: instruments that differ by less show one water table.
_SAME_LEVEL = 1.0
GROUPS = tuple(dict.fromkeys(name for _, places, _ in _WATER for name, _ in places))


def water_levels(groups: dict[str, Group], notes: Notes) -> dict[str, tuple[float, str]]:
    """By borehole, the depth in m and what it is from.

    Of several instruments, the shallowest that holds water shows the water table. Deeper ones show other heads.
    """
    found: dict[str, tuple[float, str]] = {}
    summary: Callable[[list[float]], float]
    for basis, places, summary in _WATER:
        depths: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
        for name, heading in places:
            for row in groups[name].rows if name in groups else []:
                if (depth := _water_depth(groups[name], row, heading)) is not None:
                    depths[row["LOCA_ID"]][_tip(groups[name], row)].append(depth)
        for borehole in sorted(depths.keys() - found.keys()):
            levels = [summary(each) for _, each in sorted(depths[borehole].items())]
            source = basis
            if max(levels) - min(levels) > _SAME_LEVEL:
                span = f"{min(levels):.1f} to {max(levels):.1f} m"
                source += f" at the shallowest tip; the tips differ, from {span}"
                notes.add("Piezometers differ, and the water level is the shallowest tip's", f"{borehole} ({span})")
            found[borehole] = round(levels[0], 3), source
    return found


def _tip(group: Group, row: Row) -> float:
    """The depth of the instrument that gave a reading. One that is unknown counts as the deepest."""
    with suppress(InputError):
        return (group.name in _TIPS and group.depth(row, _TIPS[group.name])) or inf
    return inf


def _water_depth(group: Group, row: Row, heading: str) -> float | None:
    """None for "Dry", for another kind of reading, and for a placeholder: 9999, or 0 where no rise was timed."""
    if group.name == "MOND" and (row["MOND_TYPE"].upper() != "WDEP" or row["MOND_UNIT"] not in ("m", "")):
        return None
    try:
        depth = group.depth(row, heading)
    except InputError:
        return None
    if depth is None or (depth == 0 and heading.endswith("POST")):
        return None
    return depth if _WATER_DEPTHS[0] < depth < _WATER_DEPTHS[1] else None
