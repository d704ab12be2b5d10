"""Prints those of its arguments that this Python meets. Each is NAME or NAME==VERSION, and the name python is Python itself."""

import platform
import sys
from importlib import metadata

for requirement in sys.argv[1:]:
    name, _, wanted = requirement.partition("==")
    try:
        version = platform.python_version() if name == "python" else metadata.version(name)
    except metadata.PackageNotFoundError:
        continue
    # A version of fewer parts, such as 3.12, stands for all that begin so.
    if not wanted or (version + ".").startswith(wanted + "."):
        print(requirement)
