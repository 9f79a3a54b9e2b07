"""The `new` command."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from fragility.drafting.draft import Draft


def new(
    kind: Annotated[
        str, Argument(help="A kind of model, such as formula, settlement, footing or slope; or an example.")
    ],
    out: Annotated[Path | None, Option(metavar="FILE", help="Where to write it; by default KIND.toml.")] = None,
    site: Annotated[
        Path | None, Option("--from", metavar="SITE.ags", help="Take a settlement's layers from here.")
    ] = None,
    borehole: Annotated[
        str | None, Option(metavar="ID", help="The borehole of that file; without it, they are listed.")
    ] = None,
    posterior: Annotated[str | None, Option(metavar="FILE", help="The site's posterior, for those layers.")] = None,
) -> None:
    """Write a commented problem file that runs."""
    from calib.errors import InputError
    from fragility.cli.starters.examples import example, write_new
    from fragility.cli.terminal import note
    from fragility.drafting.toml_text import ASSUMED

    path = out or Path(f"{kind}.toml")
    if not (site or borehole or posterior):
        files = example(kind, path)
    elif kind == "settlement" and site and not borehole:
        _list_boreholes(site)
        return
    elif kind == "settlement" and site and borehole:
        files = {path: _from_borehole(site, borehole, posterior or "venice-2011", path)}
    else:
        raise InputError("to fill in layers, write: geofrag new settlement --from SITE.ags --borehole ID")
    write_new(files)
    note(f"Wrote {', '.join(map(str, files))}. To run it: geofrag run {path}")
    if site:
        note(f"Warning: the site's file does not give everything. Check each line of {path} that says {ASSUMED}.")


def _list_boreholes(site: Path) -> None:
    from calib.io.oedometer.options import LabOptions
    from calib.io.read.site import logs_and_tests
    from fragility.cli import output

    output.boreholes(logs_and_tests(site, LabOptions()))


def _from_borehole(site: Path, borehole: str, posterior: str, path: Path) -> str:
    from calib.errors import InputError
    from fragility.cli import output
    from fragility.drafting.limits import limits_near_settlement

    draft = drafted(site, borehole, posterior, path)
    try:
        text = draft.text(limits_near_settlement(draft))
    except InputError as error:
        raise InputError(f"{site}: {error}") from error
    output.reading_notes(draft.ground.data)
    return text


def drafted(site: Path, borehole: str, posterior: str, path: Path) -> "Draft":
    """The draft for a borehole of the file `site`, to be written at `path`."""
    import calib
    from calib.errors import InputError
    from calib.ground.site import SiteGround
    from calib.io.oedometer.options import LabOptions
    from calib.io.read.selection import renamed
    from calib.io.read.site import logs_and_tests
    from calib.posterior import published
    from fragility.drafting.draft import Draft, borehole_named

    reference = (
        posterior if posterior in published.names() else Path(os.path.relpath(posterior, path.parent)).as_posix()
    )
    fitted = calib.load(posterior)
    # The file is read as the posterior's tests were, so that its fines fractions and soil units mean the same.
    earlier = fitted.data or calib.LabData(())
    data = renamed(logs_and_tests(site, LabOptions(earlier.fines_size or 2.0)), earlier.regrouped)
    ground = SiteGround(data)
    try:
        return Draft(ground, borehole_named(ground, borehole), fitted, reference)
    except InputError as error:
        raise InputError(f"{site}: {error}") from error
