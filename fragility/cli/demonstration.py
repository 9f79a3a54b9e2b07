"""The way from a site's file to a report, on a bundled synthetic site."""

import re
import shutil
from contextlib import chdir
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import calib
from calib.atomic import replacing_all
from calib.bundled import DATA
from calib.errors import InputError
from fragility.cli.new import drafted
from fragility.cli.options import check_writable
from fragility.cli.precompiling import precompiling
from fragility.cli.terminal import note
from fragility.drafting.toml_text import ASSUMED

if TYPE_CHECKING:
    from fragility.study.study import Study

SITE, POSTERIOR, PROBLEM = INPUT_FILES = "synthetic-site.ags", "posterior.nc", "road-embankment.toml"
_BOREHOLE = "BH2"
_LAW = "index"
"""The site's clay yields sharply, which this law follows and the unified law does not."""
_DRAWS = 600

_EDITS = {
    r"^title = .*": 'title = "Road embankment on soft clay with band drains, at a synthetic site"',
    r"^borehole = .*": "# The road runs on beyond the borehole, so the soil is not drawn towards the tests there.",
    r"^(load = .* height =) [\d.]+": r"\1 3.0",
    r"^# For band drains.*\n# (drains = .*)": r"\1",
    r"^above = .*": f"above = 0.9 # m; what the road's level allows for; {ASSUMED}",
    r"^cov = .*": """methods = ["form", "mc", "clt"]
samples = 2000
seed = 1

[sweep]
input = "load.height"
values = [2.0, 3.0, 4.0, 5.0]""",
}
"""What a designer would change in the draft, as patterns and their replacements. The layers stay as drafted."""


def demo(out: str | PathLike[str] | None = None) -> "Study":
    """Calibrate to a bundled synthetic site, draft a problem from a borehole, add band drains to it, and run it.

    Args:
        out: A folder for the site's file, the posterior, the problem file and the results: all of them, or none.
    """
    folder = None if out is None else Path(out).absolute()
    with precompiling():
        from fragility.study import runner
        from fragility.study.result_files import RESULT_FILES

        check_writable(folder, folder=True, holding=[*INPUT_FILES, *RESULT_FILES])
        note("Loading the sampler and the flow solver. The first run compiles them, which takes a while.")
    # Working in the scratch folder keeps its name out of the posterior and the report.
    with TemporaryDirectory() as scratch, chdir(scratch):
        shutil.copyfile(DATA / SITE, SITE)
        note(f"1. Calibrating to synthetic tests: geofrag calibrate {SITE} --law {_LAW} --draws {_DRAWS} --seed 1")
        calib.calibrate(calib.read(SITE), law=_LAW, draws=_DRAWS, seed=1, progress=False).save(POSTERIOR)
        note(f"2. Drafting: geofrag new settlement --from {SITE} --borehole {_BOREHOLE} --posterior {POSTERIOR}")
        problem = _edited(drafted(Path(SITE), _BOREHOLE, POSTERIOR, Path(PROBLEM)).text()).encode()
        if folder and (folder / PROBLEM).is_file() and (folder / PROBLEM).read_bytes() != problem:
            raise InputError(f"{folder / PROBLEM}: has been changed, and would be lost. Give --out another folder.")
        Path(PROBLEM).write_bytes(problem)
        note(f"3. Running that draft with 3 m of fill, drains and a limit: geofrag run {PROBLEM}")
        study = runner.run(PROBLEM)
        if folder:
            study.save(".")
            _copy_all(sorted(Path().iterdir()), folder)
    return study


def _edited(draft: str) -> str:
    for pattern, replacement in _EDITS.items():
        draft, changes = re.subn(pattern, replacement, draft, flags=re.MULTILINE)
        assert changes == 1, pattern
    return draft


def _copy_all(files: list[Path], folder: Path) -> None:
    with replacing_all([folder / file.name for file in files]) as scratches:
        for file, scratch in zip(files, scratches, strict=True):
            shutil.copyfile(file, scratch)
