"""Install the oldest release that pyproject.toml allows of each dependency, in a scratch environment, and try geofrag.

    python benchmarks/lower_bounds.py

What those libraries need in turn is the newest that pip finds, as it would be for a user. Use the oldest Python that
geofrag supports, since old releases have no wheels for a new one. The exit status is 1 if anything fails.
"""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
LAB = ROOT / "data" / "synthetic-lab.csv"
EXAMPLES = ROOT / "data" / "examples"
COMMANDS = [
    ["--help"],
    ["run", "--help"],
    ["inspect", LAB, "--plot", "curves.png"],
    ["new", "slope"],
    ["run", "slope.toml", "--method", "form,mc", "--out", "slope"],
    ["calibrate", LAB, "--law", "index", "--draws", "200", "--seed", "1"],
    ["run", EXAMPLES / "embankment.toml", "--posterior", "venice-2011", "--method", "clt", "--json"],
    ["check", "posterior.nc", "--out", "check"],
    ["demo", "--out", "demo"],
    ["run", EXAMPLES / "block.toml", "--method", "fosm"],
]


def oldest() -> list[str]:
    """Each dependency, held at its lower bound."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [re.sub(r">=([^,]+).*", r"==\1", requirement) for requirement in project["dependencies"]]


def passes(command: list[str | Path], folder: str) -> bool:
    """Run a command, and show the end of what it said if it fails."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    print("FAILED" if done.returncode else "ok", *(Path(word).name for word in command), flush=True)
    if done.returncode:
        print((done.stdout + done.stderr)[-3000:], flush=True)
    return not done.returncode


def main() -> int:
    with TemporaryDirectory() as folder:
        scripts = Path(folder, "env", "Scripts" if os.name == "nt" else "bin")
        install = [scripts / "pip", "install", "--no-compile", "--only-binary", ":all:", ROOT, *oldest()]
        if not (passes([sys.executable, "-m", "venv", "env"], folder) and passes(install, folder)):
            return 1
        failures = sum(not passes([scripts / "geofrag", *words], folder) for words in COMMANDS)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
