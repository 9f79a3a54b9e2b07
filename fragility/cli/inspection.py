"""`geofrag inspect`: what was read from lab files, cone tests and settlement plates."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from calib.errors import InputError
from calib.io import measures
from calib.io.oedometer.options import LabOptions
from calib.io.plate_table.plate import PlateOptions
from calib.io.read.kinds import SortedFiles, sort_files
from calib.records.cone import Cpt
from calib.records.plate import Readings
from calib.records.specimens import LabData
from calib.units import Array
from fragility.cli import output
from fragility.cli.terminal import note, print_table, warn
from fragility.wording import labelled


def show(
    read: "partial[LabData]", files: list[Path], plot: Path | None, dates: str | None, start: str | None, as_json: bool
) -> None:
    """Print each kind of record that the files hold. `read` reads lab files, with the options that were given."""
    given = dict(read.keywords)
    # --unit names a soil unit for lab files, and the unit of the settlement for a plate.
    unit = next((name for name in given.get("unit", ()) if measures.factor(name, measures.LENGTH)), None)
    if "column" in given or "wide" in given:
        found = SortedFiles(files)
    else:
        lab = LabOptions(encoding=given.pop("encoding", None), sheet=given.get("sheet"))
        found = sort_files(files, lab, PlateOptions(unit, dates, start))
    if unit and found.plates:
        del given["unit"]
        read = partial(read, unit=[name for name in read.keywords["unit"] if name != unit])
    if not found.lab_files:
        _refuse_unused(given | {"plot": plot}, "oedometer tests")
    data = read(found.lab_files) if found.lab_files else _without_specimens(found)
    if not found.plates:
        _refuse_unused({"dates": dates, "start": start}, "settlement plates")
    if plot:
        from fragility.report import specimen_plot

        specimen_plot.plot(data, plot)
    if as_json or found.lab_files:
        others = {"cpts": list(map(_cpt_entry, found.cpts)), "plates": list(map(_plate_entry, found.plates))}
        output.lab_data(data, as_json, others)
    if not as_json:
        _print_others(found)
    _remarks([*((cpt.id, cpt) for cpt in found.cpts), *((_name(plate), plate) for plate in found.plates)])
    warn(f"Not read: {fault}" for fault in found.faults)


def _without_specimens(found: SortedFiles) -> LabData:
    records: list[Cpt | Readings | LabData] = [*found.cpts, *found.plates, *found.logs]
    return LabData(
        (),
        synthetic=any(record.synthetic for record in records),
        notes=tuple(message for log in found.logs for message in log.notes),
        boreholes=tuple(hole for log in found.logs for hole in log.boreholes),
    )


def _print_others(found: SortedFiles) -> None:
    for log in found.logs:
        note(f"{log.sources[0]} holds borehole logs, for `geofrag new settlement --from`, and no oedometer test.")
        output.borehole_table(log)
    if found.cpts:
        _print_cpts(found.cpts)
    if found.plates:
        _print_plates(found.plates)


def _refuse_unused(options: dict[str, Any], records: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} is for {records}, and the files hold none. Leave it out.")


def _cpt_entry(cpt: Cpt) -> dict[str, Any]:
    about = ("id", "source", "position", "grid", "level", "synthetic", "notes", "warnings")
    return _entry(cpt, about, ("depth", "qc", "fs"))


def _plate_entry(plate: Readings) -> dict[str, Any]:
    about = ("plate", "source", "start", "synthetic", "notes", "warnings")
    return _entry(plate, about, ("days", "settlement", "fill"))


def _entry(record: Cpt | Readings, about: Sequence[str], series: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(record, name) for name in about} | {
        name: output.with_nulls(getattr(record, name)) for name in series
    }


def _print_cpts(cpts: Sequence[Cpt]) -> None:
    rows = [
        (
            labelled(cpt.id, cpt.synthetic),
            Path(cpt.source).name,
            str(len(cpt.depth)),
            _span(cpt.depth, ".2f"),
            _span(cpt.qc / 1000, ".2f"),
            _span(cpt.fs, ".0f"),
            f"{cpt.position[0]:.1f}, {cpt.position[1]:.1f} {cpt.grid}".strip() if cpt.position else "",
            "" if cpt.level is None else f"{cpt.level:.2f}",
        )
        for cpt in cpts
    ]
    header = ("test", "file", "readings", "depth, m", "qc, MPa", "fs, kPa", "position, m", "level, m")
    print_table(f"Cone tests: {len(rows)}", header, rows)


def _print_plates(plates: Sequence[Readings]) -> None:
    rows = [
        (
            labelled(_name(plate), plate.synthetic),
            str(len(plate.days)),
            plate.start,
            _span(plate.days, ".6g"),
            f"{1000 * plate.settlement[-1]:.1f}",
            "" if plate.fill is None else _span(plate.fill, ".2f"),
        )
        for plate in plates
    ]
    title = f"Settlement plates: {len(rows)}"
    print_table(title, ("plate", "readings", "day 0", "days", "last settlement, mm", "fill, m"), rows)


def _name(plate: Readings) -> str:
    return plate.plate or Path(plate.source).name


def _span(values: Array, form: str) -> str:
    known = values[np.isfinite(values)]
    return f"{known.min():{form}} to {known.max():{form}}" if len(known) else ""


def _remarks(records: Sequence[tuple[str, Cpt | Readings]]) -> None:
    """Each note once, with the records that it is about, and then each warning once."""
    names: dict[str, list[str]] = {}
    for name, record in records:
        for message in record.notes:
            names.setdefault(message, []).append(name)
    for message, about in names.items():
        note(f"Note: {', '.join(about)}: {message}")
    warn(dict.fromkeys(warning for _, record in records for warning in record.warnings))
