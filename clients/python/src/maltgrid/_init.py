"""Turns starting points into the values of the flag --init."""

from __future__ import annotations

import numbers
import os
from pathlib import Path
from typing import Mapping, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike

from ._coordinator import FilePath, MaltgridError, Setting
from ._data import write_json

# Where one chain starts: values under the model's own names and scales, or the path of a JSON file of them.
Start = Union[Mapping[str, ArrayLike], FilePath]
# A number is the radius of random starts. One start is for every chain, and a sequence has one for each.
Init = Union[None, float, Start, Sequence[Start]]

FORMS = "init must be one number, a path, a dict of values by name, or a list with a path or a dict for each chain"


def init_setting(init: Init, folder: Path) -> Setting:
    """Returns a radius or the paths of files. Values that Python holds are written to files in folder."""
    if init is None:
        return None
    if isinstance(init, numbers.Real) and not isinstance(init, bool):
        return float(init)
    starts = init if isinstance(init, (list, tuple)) else [init]
    return [start_file(start, folder / f"init-{chain}.json") for chain, start in enumerate(starts, 1)]


def start_file(start: object, path: Path) -> str:
    """Returns the path of a file that has one chain's start. Unless the start is itself a path, it is written to the given one."""
    if isinstance(start, (str, os.PathLike)):
        return os.fspath(start)
    if not isinstance(start, Mapping):
        raise MaltgridError(FORMS)
    for name, value in start.items():
        if not is_finite(value):
            raise MaltgridError(f"in init, {name} must be a finite number or an array of them")
    with path.open("wb") as file:
        write_json(start, file)
    return str(path)


def is_finite(value: ArrayLike) -> bool:
    try:
        return bool(np.isfinite(value).all())
    except (TypeError, ValueError):
        return False
