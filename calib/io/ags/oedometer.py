"""Oedometer tests from the AGS groups CONG and CONS."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

from calib.errors import InputError
from calib.io import measures
from calib.io.ags.ground import GROUPS as GROUND_GROUPS
from calib.io.ags.groups import Group, usable
from calib.io.ags.increments import curve, cv_scales, in_test_order, initial_void_ratios
from calib.io.ags.measurements import REMOULDED
from calib.io.cells import Row, decimal_marks
from calib.io.notes import Notes
from calib.io.oedometer import phases
from calib.io.oedometer.creep import possible_forms, with_c_alpha_as_strain
from calib.io.oedometer.ground import GroundData, SpecimenKey
from calib.io.oedometer.initial_state import believed_e0
from calib.io.oedometer.options import LabOptions
from calib.io.oedometer.readings import assemble, gathered, plausibly_kpa
from calib.records.specimens import LabData, Skipped, Specimen

GROUPS = ("CONG", "CONS")
OPTIONAL_GROUPS = (*GROUND_GROUPS, "PROJ", "ESCG")

# A judgement: a specimen may swell a little under its first load, but e0 is at least this share of the first reading.
_LEAST_E0 = 0.85
_MADE = re.compile(r"(.*[.;:] *)?((the )?(specimen|sample) (was |is )?)?re-?(mou?lded|compacted|constituted)", re.I)


def lab_data(groups: dict[str, Group], ground: GroundData, source: str, options: LabOptions) -> LabData:
    notes = Notes()
    summaries, increments = (usable(groups, name, notes) for name in GROUPS)
    if options.stress_unit and not increments.units.get("CONS_INCF"):
        increments = replace(increments, units=increments.units | {"CONS_INCF": options.stress_unit})
    general = {}
    for key, (first, *repeats) in summaries.by_specimen().items():
        general[key] = first
        for row in repeats:
            if row.cells != first.cells:
                notes.add("CONG rows that repeat a specimen with other values were not used", f"line {row.line}")
    by_specimen = _rejoined(increments.by_specimen(), general, notes)
    _match_summaries(general, by_specimen, notes)
    tests = _tests(general, by_specimen, summaries, increments, options, notes)
    specimens = {key: test for key, test in tests.items() if isinstance(test, Specimen)}
    if not plausibly_kpa(list(specimens.values())):
        if not increments.units["CONS_INCF"]:
            raise increments.rows[0].error("the stresses are unlikely in kPa. Give their unit with --stress-unit.")
        notes.add("The stresses are unusual for an oedometer; check the unit of CONS_INCF")
    for key, specimen in specimens.items():
        summary = general.get(key, Row(source, 0, {}))
        if _is_remoulded(summary):
            specimen = replace(specimen, remoulded=True)
            notes.add("Remoulded or recompacted tests say nothing of the ground's yield stress", specimen.id)
        if key.is_misplaced:
            notes.add("SPEC_DPTH lies outside the sample, so the depth is from SAMP_TOP", specimen.id)
        tests[key] = ground.describe(specimen, key, summary["SPEC_DESC"], options.fines_size, notes)
    forms = dict.fromkeys((test.id for test in tests.values()), possible_forms(increments.units.get("CONS_INSC", "")))
    return gathered(with_c_alpha_as_strain(tests.values(), forms, notes), source, notes, options.fines_size)


def _rejoined(
    increments: dict[SpecimenKey, list[Row]], general: dict[SpecimenKey, Row], notes: Notes
) -> dict[SpecimenKey, list[Row]]:
    """The rows of each test, joined where a laboratory gave every increment a specimen reference of its own.

    The CONG rows of such a test are replaced in `general` by the first of them.
    """
    places = defaultdict(list)
    for key in increments:
        places[key._replace(specimen_ref="")].append(key)
    tests: dict[SpecimenKey, list[Row]] = {}
    for place, keys in places.items():
        rows = [row for key in keys for row in increments[key]]
        if not 1 < len(keys) == len(rows) == len({row["CONS_INCN"] for row in rows}):
            tests |= {key: increments[key] for key in keys}
            continue
        notes.add("Increments with a SPEC_REF each were joined into one test", _names([place])[place])
        tests[place] = rows
        if summaries := [general.pop(key) for key in keys if key in general]:
            general[place] = summaries[0]
    return tests


def _match_summaries(general: dict[SpecimenKey, Row], increments: dict[SpecimenKey, list[Row]], notes: Notes) -> None:
    """Move a CONG row to the key of its increments, where the two differ only in fields that one leaves blank."""
    spare = [key for key in general if key not in increments]
    for key in [key for key in increments if key not in general]:
        fits = [other for other in spare if all(a == b or not a or not b for a, b in zip(key, other, strict=True))]
        if len(fits) == 1:
            notes.add("CONG and CONS were matched although one leaves a key field blank", _names([key])[key])
            general[key] = general.pop(fits[0])
            spare.remove(fits[0])


def _is_remoulded(summary: Row) -> bool:
    """In a remark, "disturbed" tells of a poor sample, and a remoulded patch may only fill a void."""
    condition = " ".join(summary[heading] for heading in ("CONG_COND", "CONG_TYPE", "SPEC_PREP"))
    return bool(REMOULDED.search(condition) or any(_MADE.match(summary[h]) for h in ("CONG_REM", "SPEC_DESC")))


def _with_e0(
    test: Specimen, stated: dict[str, float | None], row: Row | None, general: Group, options: LabOptions, notes: Notes
) -> Specimen:
    """The test with the e0 that its `stated` values, its readings and the densities in its `row` of CONG support."""
    dense = saturated = None
    try:
        dense, saturated = _implied_e0(row, general, options) if row else (None, None)
    except InputError as error:
        if test.e0 is None:
            notes.add("Densities that cannot be read give no e0", str(error).split(". ")[0])
    if test.e0 is None and dense and dense < _LEAST_E0 * test.void_ratio[0]:
        notes.add("e0 is unknown, as the densities in CONG give one far below the first reading", test.id)
        return test
    values = stated if any(stated.values()) else {"the reading at zero stress": test.e0}
    e0 = believed_e0(test.id, values | {"the densities in CONG": dense}, saturated, test, notes)
    if e0 and test.e0 is None:
        notes.add("e0 is from the particle density and dry density in CONG", test.id)
    return replace(test, e0=e0)


def _implied_e0(row: Row, general: Group, options: LabOptions) -> tuple[float | None, float | None]:
    """e0 from the densities in CONG, and from the water content if the soil is saturated."""
    percent, particle = row.number("CONG_MCI"), general.density(row, "CONG_PDEN") or options.particle_density
    water = percent and percent / 100
    dry = general.density(row, "CONG_DDEN") or phases.dry_density(general.density(row, "CONG_BDEN"), water)
    return phases.void_ratio(particle, dry), water and particle and water * particle


def _tests(
    general: dict[SpecimenKey, Row],
    by_specimen: dict[SpecimenKey, list[Row]],
    summaries: Group,
    increments: Group,
    options: LabOptions,
    notes: Notes,
) -> dict[SpecimenKey, Specimen | Skipped]:
    scale = increments.scale("CONS_INCF", measures.STRESS, "kPa")
    if increments.rows and (scale != 1 or not increments.units["CONS_INCF"]):
        unit = increments.units["CONS_INCF"]
        notes.add(f"Stresses were converted from {unit}" if unit else "CONS_INCF has no unit and was read as kPa")
    marks = decimal_marks(
        (row[heading] for row in increments.rows for heading in ("CONS_IVR", "CONS_INCE")),
        (row["CONS_INCF"] for row in increments.rows),
    )
    cv_scale = cv_scales(increments, notes)
    tests: dict[SpecimenKey, Specimen | Skipped] = {}
    for key, name in _names([*(general | by_specimen)]).items():
        summary = general.get(key)
        # One faulty test should not hold up a whole site, so its message becomes the reason for leaving it out.
        try:
            if not (rows := in_test_order(name, by_specimen.get(key, []), notes)):
                kind = f" ({summary['CONG_TYPE']})" if summary and summary["CONG_TYPE"] else ""
                tests[key] = Skipped(name, f"it has no load increments in CONS{kind}")
                continue
            if summary is None:
                notes.add("Increments have no matching CONG row, and were read without one", name)
            stated = initial_void_ratios(name, summary, rows, notes)
            e0 = next(filter(None, stated.values()), None)
            tests[key] = test = assemble(name, curve(name, rows, scale, cv_scale, marks, notes), e0, notes)
            if isinstance(test, Specimen):
                tests[key] = _with_e0(test, stated, summary, summaries, options, notes)
        except InputError as error:
            tests[key] = Skipped(name, str(error).rstrip("."))
    return tests


def _names(keys: list[SpecimenKey]) -> dict[SpecimenKey, str]:
    """BOREHOLE@DEPTH/SPECIMEN, followed by the sample's references where that is not enough."""

    def short(key: SpecimenKey) -> str:
        depth = "" if key.depth is None else f"@{key.depth:.2f}"
        return f"{key.borehole or 'unnamed'}{depth}{'/' if key.specimen_ref else ''}{key.specimen_ref}"

    def full(key: SpecimenKey) -> str:
        parts = (*key.sample[1:], key.specimen_depth)
        return f"{short(key)} [{'|'.join('' if part is None else str(part) for part in parts)}]"

    uses = Counter(map(short, keys))
    return {key: short(key) if uses[short(key)] == 1 else full(key) for key in keys}
