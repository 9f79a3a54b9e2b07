"""The `geofrag` command."""

import atexit
import gc
import sys
import warnings

from fragility.cli.commands import app


def main() -> None:
    """Run a command. Bad input ends it with one message and exit status 2."""
    # Imports make a million lasting objects. Scanning them again and again, and at exit, costs a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # A legacy console has no β.
    from calib.call_stack import with_roomy_stack
    from calib.errors import GeofragWarning, InputError

    # Commands print these themselves, once each.
    warnings.simplefilter("ignore", GeofragWarning)
    try:
        with_roomy_stack(lambda: app(prog_name="geofrag"))
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
