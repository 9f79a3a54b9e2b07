"""The `check` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fragility.cli.options import AsJson, check_writable

if TYPE_CHECKING:
    from fragility.drafting.blind import BlindCheck


def check(
    posteriors: Annotated[
        list[str],
        Argument(metavar="POSTERIOR.nc...", help="The posterior to check, then any to compare it with."),
    ],
    out: Annotated[Path | None, Option(metavar="DIR", help="Write check.html here.")] = None,
    by_borehole: Annotated[
        bool, Option("--by-borehole", help="Hide whole boreholes, and predict their specimens from drafts.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Check a calibration against its own tests, and compare models."""
    import calib
    from fragility.cli import output

    check_writable(out, folder=True, holding=["blind.html" if by_borehole else "check.html"])
    if by_borehole:
        output.blind_check(_blind(posteriors), out, as_json)
    else:
        output.checks(calib.check(*posteriors), out, as_json)


def _blind(files: list[str]) -> "BlindCheck":
    """Every fit is made anew, so a lab file serves as well as a posterior, with the default law."""
    import calib
    from calib.calibration.plan import Plan, plan
    from calib.errors import InputError
    from calib.posterior.storage import is_posterior
    from fragility.drafting.blind import blind_check

    if not is_posterior(files[0]):
        return blind_check(plan(calib.read(*files)), progress=True)
    if len(files) > 1:
        raise InputError("--by-borehole checks one posterior at a time. Name just one.")
    return blind_check(Plan.behind(calib.load(files[0])), progress=True)
