"""Machine code is kept between runs, but never past a change to its source."""

import os
import subprocess
import sys

import pytest

from calib.sources import source_digest

KERNEL = """
import numba
from calib.jit import c_function, compiled
from soil.law import law

@compiled
def kernel():
    return law()

def callback():
    return law()

by_address = c_function(callback, numba.int64())
print(kernel(), by_address.ctypes(), len(kernel.stats.cache_hits), by_address.cache_hits)
"""


@pytest.mark.long
def test_a_change_two_files_away_is_compiled_anew_though_its_size_and_date_are_the_same(tmp_path):
    (package := tmp_path / "soil").mkdir()
    law = "from calib.jit import compilable\nfrom soil.constants import C\n@compilable\ndef law():\n    return C"
    for name, text in {"__init__": "", "kernel": KERNEL, "law": law}.items():
        (package / f"{name}.py").write_text(text)

    def run(constant):
        (package / "constants.py").write_text(f"C = {constant}")
        os.utime(package / "constants.py", (1e9, 1e9))
        command = [sys.executable, "-B", "-c", "import soil.kernel"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout.strip()

    assert [run(1), run(1), run(2)] == ["1 1 0 0", "1 1 1 1", "2 2 0 0"]


@pytest.mark.parametrize(
    ("line", "is_followed"),
    [
        ("import soil.law as law", True),
        ("from soil import (\n    other,\n    law,\n)", True),
        ("def late():\n    from soil.law import C", True),
        ("from soil import other", False),
    ],
)
def test_the_digest_follows_every_form_of_import(line, is_followed, tmp_path, monkeypatch):
    digests = set()
    for constant in "12":
        (folder := tmp_path / constant).mkdir()
        for name, text in {"__init__": "", "kernel": line, "law": f"C = {constant}"}.items():
            (folder / f"{name}.py").write_text(text)
        monkeypatch.setitem(sys.modules, "soil", type("Package", (), {"__file__": folder / "__init__.py"}))
        digests.add(source_digest.__wrapped__("soil.kernel"))
    assert len(digests) == 1 + is_followed
