"""Water contents, densities, limits, undrained strengths, SPTs and cone resistances, from AGS3 and AGS4 groups."""

import re
from collections import defaultdict
from collections.abc import Iterator
from statistics import median

from calib.errors import InputError
from calib.io import measures
from calib.io.ags.groups import Group
from calib.io.cells import Row
from calib.io.notes import Notes
from calib.io.oedometer import phases
from calib.records.boreholes import Measurement, Quantity
from calib.units import WATER_UNIT_WEIGHT

# A heading's first four letters are its group. CONG is absent, since an oedometer's own values belong to its specimen.
_HEADINGS: dict[Quantity, str] = {
    "water_content": "LNMC_MC CLSS_NMC LDEN_MC TRIT_IMC TRIX_MC TRET_IMC LVAN_MC",
    "unit_weight": "LDEN_BDEN CLSS_BDEN TRIT_BDEN TRIX_BDEN TRET_BDEN SHBT_BDEN",
    "liquid_limit": "LLPL_LL CLSS_LL",
    "plastic_limit": "LLPL_PL CLSS_PL",
    "strength": "TRIT_CU TRIT_DEVF TRIX_CU TRIX_DEVF TRIG_CU",
    "vane": "IVAN_IVAN LVAN_VNPK CLSS_VNPK",
    "spt": "ISPT_NVAL",
    "cone": "SCPT_RES STCN_RES CPTT_QC",
}
GROUPS = tuple(dict.fromkeys(heading[:4] for headings in _HEADINGS.values() for heading in headings.split()))
_DEPTHS = {"IVAN": "IVAN_DPTH", "ISPT": "ISPT_TOP", "SCPT": "SCPT_DPTH", "STCN": "STCN_DPTH", "CPTT": "CPTT_DPTH"}

# Judgements: what a soil can have. Anything else is a placeholder or a slip.
_POSSIBLE: dict[Quantity, tuple[float, float]] = {
    "water_content": (0.01, 30.0),
    "unit_weight": (phases.BULK_DENSITY[0] * WATER_UNIT_WEIGHT, phases.BULK_DENSITY[1] * WATER_UNIT_WEIGHT),
    "liquid_limit": (0.1, 30.0),
    "plastic_limit": (0.05, 30.0),
    "strength": (1.0, 3000.0),
    "vane": (1.0, 3000.0),
    "spt": (0.0, 500.0),
    "cone": (1.0, 150_000.0),
}
_NOT_A_VALUE = re.compile(r"NP|N/P|non.?plastic|[<>].*|.*\+", re.IGNORECASE)
"""A soil with no plasticity, or a reading beyond the range of its instrument."""
_REFUSAL = 50.0
"""The blows after which an SPT is stopped. Such a test counts as this many, which is the least that it shows."""
_SPT_MIDDLE = 0.3
"""In m below the top of a test: 150 mm of seating, and half of the 300 mm that are counted."""
_CONE_INTERVAL = 0.5
"""In m. A cone's readings are taken as their median over this length."""

REMOULDED = re.compile(r"re-?(mou?ld|compact|constitut)|(?<!un)(?<!un-)disturbed", re.IGNORECASE)
"""The condition of a specimen that has lost the ground's fabric."""


def measurements(groups: dict[str, Group], notes: Notes) -> dict[str, list[Measurement]]:
    """By borehole, with the median of any that share a depth. A value that cannot be used is noted."""
    values: dict[tuple[str, Quantity, float], list[float]] = defaultdict(list)
    for quantity, headings in _HEADINGS.items():
        for heading in headings.split():
            if heading[:4] in groups and heading in groups[heading[:4]].units:
                for borehole, depth, value in _column(groups, heading, quantity, notes):
                    values[borehole, quantity, depth].append(value)
    found = defaultdict(list)
    for (borehole, quantity, depth), each in sorted(values.items()):
        found[borehole].append(Measurement(quantity, depth, round(median(each), 4)))
    return dict(found)


def _column(
    groups: dict[str, Group], heading: str, quantity: Quantity, notes: Notes
) -> Iterator[tuple[str, float, float]]:
    """The borehole, depth and value of each row."""
    group, (low, high) = groups[heading[:4]], _POSSIBLE[quantity]
    try:
        scale = _scale(group, heading, quantity)
        rows = _undrained_tests(groups, group, heading) if quantity == "strength" else group.rows
    except InputError as error:
        notes.add(f"{heading} was not used. {str(error).rstrip('.')}")
        return
    for row in rows:
        if _NOT_A_VALUE.fullmatch(row[heading]):
            continue
        try:
            depth, value = _depth(group, row), _value(group, row, heading, quantity)
        except InputError:
            notes.add(f"Rows of {group.name} with text in place of a number were not used", f"line {row.line}")
            continue
        if depth is None or depth < 0 or value is None:
            continue
        if low <= scale * value <= high:
            yield row["LOCA_ID"], depth, scale * value
        elif value > 0:
            notes.add(f"Values of {heading} that no soil can have were not used", f"line {row.line}")


def _scale(group: Group, heading: str, quantity: Quantity) -> float:
    if quantity in ("strength", "vane", "cone"):
        return group.scale(heading, measures.STRESS, "MPa" if quantity == "cone" else "kPa")
    return {"unit_weight": WATER_UNIT_WEIGHT, "spt": 1.0}.get(quantity) or group.scale(
        heading, measures.RATIO | {"-": 0.01}, "%"
    )


def _depth(group: Group, row: Row) -> float | None:
    if group.name not in _DEPTHS:
        return group.key(row).depth
    if (depth := group.depth(row, _DEPTHS[group.name])) is None or group.name == "IVAN":
        return depth
    return round(depth + _SPT_MIDDLE, 3) if group.name == "ISPT" else (depth // _CONE_INTERVAL + 0.5) * _CONE_INTERVAL


def _value(group: Group, row: Row, heading: str, quantity: Quantity) -> float | None:
    if quantity == "unit_weight":
        return group.density(row, heading)
    value = row.number(heading)
    if heading.endswith("_DEVF"):
        return None if value is None or row[f"{group.name}_CU"] else value / 2
    if quantity != "spt":
        return value
    if value is not None:
        return min(value, _REFUSAL)
    stopped = re.search(r"\d+ ?(/|for) ?\d+", row["ISPT_REP"]) or row.number("ISPT_MAIN")
    return _REFUSAL if stopped else None


def _undrained_tests(groups: dict[str, Group], group: Group, heading: str) -> list[Row]:
    """The rows of unconsolidated tests on intact soil. A consolidated test shows the strength at another stress.

    TRIX holds both kinds, so its deviator stress counts only where TRIG says that the test was unconsolidated.
    """
    general = groups.get("TRIG", Group("TRIG"))
    kinds = {
        general.key(row): "remoulded" if REMOULDED.search(row["TRIG_COND"]) else row["TRIG_TYPE"][:1].upper()
        for row in general.rows
    }
    wanted = ("U",) if heading == "TRIX_DEVF" else ("U", "Q", "")
    return [row for row in group.rows if kinds.get(group.key(row), "") in wanted]
