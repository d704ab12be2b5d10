"""Finds the coordinator program."""

from __future__ import annotations

import functools
import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

NAME = "coordinator"
# The newest flag that this package relies on. A build from source has no version number to ask for.
NEWEST_FLAG = b"--load-timeout"


def script_folders() -> list[str]:
    """Returns where pip may have put the programs: beside a --target, in this environment, or among the user's own."""
    user_schemes = [scheme for scheme in sysconfig.get_scheme_names() if scheme.endswith("_user")]
    # A copy under --target comes first, as it was installed with this very package. No environment has such a folder.
    beside_target = Path(__file__).absolute().parents[1] / "bin"
    return [str(beside_target), sysconfig.get_path("scripts"), *(sysconfig.get_path("scripts", scheme) for scheme in user_schemes)]


def locate() -> str | None:
    """Returns the program that MALTGRID_COORDINATOR names, or else the one that pip installed, or else the one on the PATH."""
    named = os.environ.get("MALTGRID_COORDINATOR")
    if named:
        return shutil.which(named)
    return shutil.which(NAME, path=os.pathsep.join(script_folders())) or shutil.which(NAME)


def is_recent(path: str) -> bool:
    return has_newest_flag(path, os.stat(path).st_mtime_ns)


@functools.lru_cache(maxsize=None)
def has_newest_flag(path: str, modified: int) -> bool:
    """Asks the program once for each time of modification, so that an upgrade is seen without a restart of Python."""
    usage = subprocess.run([path, "fit", "--help"], capture_output=True, stdin=subprocess.DEVNULL).stdout
    return NEWEST_FLAG in usage
