"""Give the libraries a place for their caches when the user's home cannot be written."""

import atexit
import os
import shutil
import stat
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path


def redirect_caches() -> None:
    """Point each cache that cannot be written at a private folder, through the variable that its library reads.

    ArviZ and PyTensor cannot even be imported without theirs. With a writable home, nothing changes.
    """
    if os.name != "posix":
        return
    environment = os.environ
    with suppress(OSError):  # With no temporary folder either, what needs no cache still works.
        if os.path.expanduser("~") == "~":  # A container may run as a user who has no account.
            environment["HOME"] = str(_private_folder())
        home = Path.home()
        caches = Path(environment.get("XDG_CACHE_HOME") or home / ".cache")
        if not all(_is_writable(caches / library) for library in ("arviz", "matplotlib", "numba")):
            environment["XDG_CACHE_HOME"] = str(_private_folder())
        settings = Path(environment.get("XDG_CONFIG_HOME") or home / ".config")
        if not _is_writable(Path(environment.get("MPLCONFIGDIR") or settings / "matplotlib")):
            environment["MPLCONFIGDIR"] = str(_private_folder() / "matplotlib")
        flags = environment.get("PYTENSOR_FLAGS", "")
        if "base_compiledir" not in flags and not _is_writable(home / ".pytensor"):
            environment["PYTENSOR_FLAGS"] = f'base_compiledir="{_private_folder() / "pytensor"}",{flags}'.rstrip(",")


def _is_writable(folder: Path) -> bool:
    """Whether the folder can be written, or made. Only trying tells, since permissions can mislead."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
    with suppress(OSError), tempfile.TemporaryFile(dir=nearest):
        return True
    return False


@cache
def _private_folder() -> Path:
    """A temporary folder that later runs find again. Caches hold code, so one that others can reach is not used."""
    folder = Path(tempfile.gettempdir(), f"geofrag.caches.{os.getuid()}")
    with suppress(FileExistsError):
        folder.mkdir(mode=0o700)
    found = folder.lstat()
    if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and stat.S_IMODE(found.st_mode) == 0o700:
        return folder
    folder = Path(tempfile.mkdtemp(prefix="geofrag.caches."))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
