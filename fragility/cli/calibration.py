"""What `geofrag calibrate` prints about its posterior."""

import re
import textwrap

from calib.calibration.doubts import divergence_doubts, mixing_doubts
from calib.posterior.posterior import Posterior
from fragility.cli.terminal import print_table
from fragility.report.soil_units import soil_unit_table
from fragility.wording import counted, number, printable

_WIDTH = 80
_NAME_WIDTH = 17


def print_soil_units(fitted: Posterior) -> None:
    """The table by soil unit. To fit 80 columns, it has the ends of each interval under its median."""
    table = soil_unit_table(fitted)
    assert table
    name_heading, _, *headings = table.header
    rows = [
        [
            f"{textwrap.fill(name, _NAME_WIDTH)}\n{tests} test{'' if tests == '1' else 's'}",
            "median\n    5%\n   95%",
            *(re.sub(r" \((.+)–(.+)\)", r"\n\1\n\2", cell) for cell in cells),
        ]
        for name, tests, *cells in table.rows
    ]
    print_table(table.caption, [name_heading, "", *(each.replace(" (", "\n").rstrip(")") for each in headings)], rows)
    for line in (*table.notes, convergence(fitted)):
        print(textwrap.fill(printable(line), _WIDTH, subsequent_indent="  "))


def convergence(fitted: Posterior) -> str:
    """A line on whether the sampler converged."""
    if mixing_doubts(fitted):
        return "The sampler did NOT converge, so do not rely on these values. See the warnings."
    if divergence_doubts(fitted):
        return "The chains agree, but some draws diverged. See the warnings."
    r_hat, fewest = max(fitted.diagnostics["r_hat"].values()), min(fitted.diagnostics["ess_bulk"].values())
    return (
        f"The sampler converged: R-hat ≤ {number(r_hat, '.3f')}, with {counted(int(fewest), 'effective draw')} or more."
    )
