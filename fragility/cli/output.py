"""What each command prints, and the reports that it saves."""

from collections import Counter
from collections.abc import Iterable, Mapping
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calib.atomic import replacing
from calib.ground.quality import quality
from calib.ground.site import SiteGround
from calib.posterior.posterior import LabPosterior, Posterior
from calib.records.specimens import LabData
from fragility.cli.terminal import note, print_json, print_table, warn
from fragility.wording import labelled, number

if TYPE_CHECKING:
    from calib.checks.result import Check
    from fragility.drafting.blind import BlindCheck
    from fragility.study.study import Study


def reading_notes(data: LabData) -> None:
    """What the readers assumed, and which specimens they left out."""
    _notes(data.notes)
    for skipped in data.skipped:
        note(f"Left out {skipped.id}: {skipped.reason}")


def lab_data(data: LabData, as_json: bool, others: Mapping[str, Any]) -> None:
    """For `geofrag inspect`. `others` joins the JSON."""
    reading_notes(data)
    ground = SiteGround(data)
    rated = {specimen.id: quality(specimen, ground) for specimen in data.specimens}
    counts = Counter(each.quantity for hole in data.boreholes for each in hole.measurements)
    if as_json:
        specimens = [
            {name: getattr(specimen, name) for name in ("id", "e0", "ff", "borehole", "depth", "unit", "soil")}
            | {"quality": rated[specimen.id].rating(), "disturbance": rated[specimen.id].disturbance}
            | {name: getattr(specimen, name).tolist() for name in ("stress", "void_ratio", "envelope")}
            | {name: with_nulls(getattr(specimen, name)) for name in ("cv", "c_alpha")}
            for specimen in data.specimens
        ]
        skipped = [{"id": entry.id, "reason": entry.reason} for entry in data.skipped]
        about = {"notes": list(data.notes), "fines_size": data.fines_size, "synthetic": data.synthetic}
        print_json({"specimens": specimens, "skipped": skipped, "other_tests": dict(counts), **about, **others})
        return
    rows = [
        (
            specimen.id,
            specimen.unit or "",
            number(specimen.e0),
            number(specimen.ff),
            str(len(specimen.stress)),
            str(specimen.envelope.sum()),
            f"{specimen.stress.min():g} to {specimen.stress.max():g}",
            rated[specimen.id].rating() or "",
        )
        for specimen in data.specimens
    ]
    readings = sum(len(specimen.stress) for specimen in data.specimens)
    title = f"{len(rows)} {labelled('specimens', data.synthetic)}, {readings} readings; {len(data.skipped)} left out"
    print_table(title, ("specimen", "soil", "e0", "FF", "readings", "loading", "stress, kPa", "quality"), rows)
    with_cv, with_creep = (sum(getattr(s, name) is not None for s in data.specimens) for name in ("cv", "c_alpha"))
    if with_cv or with_creep:
        note(f"cv is reported for {with_cv} of the specimens, and Cα for {with_creep}.")
    if counts:
        listing = ", ".join(f"{count} {name.replace('_', ' ')}" for name, count in counts.most_common())
        note(f"Other tests, in {len(data.boreholes)} logged boreholes: {listing}.")


def with_nulls(values: Iterable[float] | None) -> list[float | None] | None:
    return None if values is None else [None if isnan(value) else float(value) for value in values]


def posterior(fitted: Posterior, path: Path, as_json: bool, verbose: bool) -> None:
    """For `geofrag calibrate`."""
    from calib.calibration.by_unit import by_unit
    from fragility.cli.calibration import print_soil_units
    from fragility.report.names import pooled_basis

    assert isinstance(fitted, LabPosterior)
    summary = fitted.summary()
    if as_json:
        print_json(summary | {"soil_units": [each.summary() for each in by_unit(fitted)]})
    else:
        print_soil_units(fitted)
    if verbose and not as_json:
        title = (
            f"\n{summary['specimens']} {labelled('specimens', fitted.synthetic)}, {fitted.form}; "
            f"{summary['divergences']} divergences in {summary['draws']} draws"
        )
        _parameters(title, summary["parameters"], ".3g")
        note(pooled_basis(fitted))
    warn(fitted.warnings)
    note(f"Saved {path}")


def update(fitted: Posterior, as_json: bool) -> None:
    """For `geofrag update`."""
    assert fitted.monitoring
    common = fitted.summary()
    summary = {
        **{key: common[key] for key in ("parameters", "draws", "synthetic", "warnings")},
        **{key: fitted.diagnostics[key] for key in ("readings", "misfit", "held_back")},
        "until": fitted.monitoring.until,
        "seed": fitted.seed,
        "notes": list(fitted.monitoring.readings.notes),
    }
    _notes(summary["notes"])
    if as_json:
        print_json(summary)
    else:
        title = (
            f"{summary['readings']} {labelled('readings', fitted.synthetic)} to day {summary['until']:g}, "
            f"{1000 * summary['misfit']:.1f} mm from the model (root mean square); {summary['draws']} draws"
        )
        _parameters(title, summary["parameters"], ".4g")
        if (later := summary["held_back"])["readings"]:
            print(f"{later['inside']} of {later['readings']} later readings lie in the forecast's 90% band.")
    warn(fitted.warnings)


def checks(done: "Check", folder: Path | None, as_json: bool) -> None:
    """For `geofrag check`."""
    from fragility.report.checks import tables

    if folder:
        from fragility.report.checks.page import render

        with replacing(folder / "check.html") as scratch:
            scratch.write_text(render(done), encoding="utf-8")
    _notes(done.notes)
    if as_json:
        print_json(done.summary())
    else:
        shown = [tables.verdicts(done)]
        if done.comparison:
            shown.append(tables.comparison(done))
        for table in shown:
            print_table(table.caption, table.header, table.rows)
    warn(done.warnings)
    if folder:
        note(f"Saved {folder / 'check.html'}")


def blind_check(done: "BlindCheck", folder: Path | None, as_json: bool) -> None:
    """For `geofrag check --by-borehole`."""
    from fragility.drafting import blind_page

    if folder:
        with replacing(folder / "blind.html") as scratch:
            scratch.write_text(blind_page.render(done), encoding="utf-8")
    for skipped in done.skipped:
        note(f"Not scored: {skipped.id}: {skipped.reason}")
    if as_json:
        print_json(done.summary())
    else:
        for table in (blind_page.specimens(done), blind_page.verdict(done)):
            print_table(table.caption, table.header, table.rows)
    warn([doubt.message for doubt in done.doubts])
    if folder:
        note(f"Saved {folder / 'blind.html'}")


def boreholes(data: LabData) -> None:
    """For `geofrag new settlement` with no borehole."""
    borehole_table(data)
    note("To draft one of them, add --borehole ID.")


def borehole_table(data: LabData) -> None:
    reading_notes(data)
    rows = [
        (
            hole.name,
            f"{max((stratum.base for stratum in hole.strata), default=0):g}",
            str(sum(specimen.borehole == hole.name for specimen in data.specimens)),
            str(len(hole.measurements)),
            ", ".join(list(dict.fromkeys(stratum.unit for stratum in hole.strata if stratum.unit))[:4]),
        )
        for hole in data.boreholes
    ]
    title = f"{len(rows)} {labelled('boreholes', data.synthetic)}"
    print_table(title, ("borehole", "depth, m", "oedometers", "other tests", "upper soil units"), rows)


def study(done: "Study", folder: Path | None, as_json: bool, verbose: bool = False) -> None:
    """For `geofrag run`."""
    from fragility.cli.answer import print_answer, print_doubts
    from fragility.cli.study_tables import print_study

    if folder:
        done.save(folder)
    if as_json:
        print_json(done.summary())
        warn(done.warnings)
    else:
        print_answer(done)
        print_doubts(done)
        if verbose:
            print_study(done)
    if folder:
        note(f"Saved {folder / 'report.html'}, with report.xlsx, results.nc and results.csv")
    elif not (as_json or verbose):
        note("For each method's figures and any further analysis, add --verbose. For the report, add --out DIR.")


def _notes(messages: Iterable[str]) -> None:
    for message in messages:
        note(f"Note: {message}")


def _parameters(title: str, parameters: Mapping[str, Mapping[str, Any]], form: str) -> None:
    forms = {"mean": form, "sd": form, "q05": form, "q95": form, "ess_bulk": ".0f", "r_hat": ".3f"}
    rows = [(name, *(number(row[key], forms[key]) for key in forms)) for name, row in parameters.items()]
    print_table(title, ("parameter", "mean", "sd", "5%", "95%", "ESS", "R-hat"), rows)
