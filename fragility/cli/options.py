"""Options that several commands share."""

import inspect
import os
from collections.abc import Callable, Iterable
from functools import partial, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from calib.atomic import check_replaceable
from calib.errors import InputError

if TYPE_CHECKING:
    from calib.records.specimens import LabData

AsJson = Annotated[bool, Option("--json", help="Print one JSON object in place of the table.")]
Folder = Annotated[Path | None, Option("--out", metavar="DIR", help="Write the results and the report here.")]
Seed = Annotated[int | None, Option(min=0, help="Makes the run repeatable.")]


def check_writable(path: Path | None, folder: bool, inputs: Iterable[Path] = (), holding: Iterable[str] = ()) -> None:
    """Refuse, before the work starts, a destination that cannot be written or that is one of the `inputs`.

    `holding` names the files that will be written into a folder.
    """
    if path is None:
        return
    if path.exists() and path.is_dir() != folder:
        raise InputError(f"{path}: is not a {'folder' if folder else 'file'}. Give another name.")
    if path.exists() and any(given.exists() and path.samefile(given) for given in inputs):
        raise InputError(f"{path}: is one of the files to be read. Give another name.")
    holder = path.absolute() if folder else path.absolute().parent
    nearest = next(place for place in (holder, *holder.parents) if place.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{path}: cannot be written, as {nearest} is not a writable folder. Give another place.")
    check_replaceable([path / name for name in holding] if folder else [path])


def _read(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="AGS3, AGS4, CSV, Excel or BRO XML files.")],
    borehole: Annotated[list[str] | None, Option(metavar="ID", help="Keep this borehole; may be repeated.")] = None,
    depth: Annotated[tuple[float, float] | None, Option(metavar="MIN MAX", help="Keep these depths, in m.")] = None,
    unit: Annotated[list[str] | None, Option(metavar="NAME", help="Keep this soil unit; may be repeated.")] = None,
    regroup: Annotated[list[str] | None, Option(metavar="OLD=NEW", help="Rename a soil unit; may be repeated.")] = None,
    fines_size: Annotated[float, Option(help="The grain size in µm that bounds the fines fraction.")] = 2.0,
    encoding: Annotated[str | None, Option(help="The files' text encoding, if it is not recognised.")] = None,
    sheet: Annotated[str | None, Option(help="The one sheet of a workbook to read.")] = None,
    column: Annotated[list[str] | None, Option(metavar="NAME=HEADING", help="Name a column; may be repeated.")] = None,
    wide: Annotated[str | None, Option(metavar="NAME", help="What a wide table's cells hold, as void_ratio.")] = None,
    stress_unit: Annotated[str | None, Option(help="The unit of stress, where a table states none.")] = None,
    strain_unit: Annotated[str | None, Option(help="percent or fraction, where a table states neither.")] = None,
    e0: Annotated[float | None, Option(help="The initial void ratio of tests that have none.")] = None,
    height: Annotated[float | None, Option(help="The initial height in mm of tests that have none.")] = None,
    particle_density: Annotated[float | None, Option(help="In Mg/m³, for tests that have none.")] = None,
) -> "LabData":
    import calib

    return calib.read(
        *files,
        boreholes=borehole or None,
        depths=depth,
        units=unit or None,
        regroup=_pairs("regroup", regroup, "OLD=NEW, such as WGT=till"),
        fines_size=fines_size,
        encoding=encoding,
        sheet=sheet,
        columns=_pairs("column", column, "NAME=HEADING, such as stress=Druck"),
        wide=wide,
        stress_unit=stress_unit,
        strain_unit=strain_unit,
        e0=e0,
        height=height,
        particle_density=particle_density,
    )


def _pairs(option: str, entries: list[str] | None, form: str) -> dict[str, str]:
    if malformed := [entry for entry in entries or () if "=" not in entry]:
        raise InputError(f"--{option} {malformed[0]!r} has no '='. Write it as {form}.")
    return {left: right for left, _, right in (entry.partition("=") for entry in entries or ())}


def reading_lab_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give `command(data, files, ...)` the lab files as its arguments, and the options for reading them."""
    return _with_lab_options(command, lambda read, files: read(files))


def with_lab_reader(command: Callable[..., None]) -> Callable[..., None]:
    """As `reading_lab_files`, for `command(read, files, ...)`. `read(files)` reads with the options that were given."""
    return _with_lab_options(command, lambda read, _: read)


def _with_lab_options(
    command: Callable[..., None], first_argument: Callable[["partial[LabData]", list[Path]], object]
) -> Callable[..., None]:
    files, *reading = inspect.signature(_read).parameters.values()
    own = list(inspect.signature(command).parameters.values())[2:]

    @wraps(command)
    def with_data(**given: Any) -> None:
        options = {each.name: value for each in reading if (value := given.pop(each.name)) not in (each.default, [])}
        command(first_argument(partial(_read, **options), given["files"]), **given)

    parameters = [files, *own, *reading]
    with_data.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_data.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_data
