"""Puts Python's values in the forms of Stan's JSON, which has no booleans, and writes a tuple as an object."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, Mapping

import numpy as np

COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
DATA_BLOCK = re.compile(r"(?:\A|\})\s*data\s*\{([^}]*)\}")
TUPLE_DECLARATION = re.compile(r"\btuple\s*\([^;]*\)([\w\s,]+);")


def declared_tuples(program: Path) -> set[str]:
    """Returns the names that a program's data block declares as tuples or arrays of them, or none if its source is not at hand."""
    # BridgeStan compiles MODEL.stan to MODEL_model.so, in the same folder.
    source = program.parent / (program.name if program.suffix == ".stan" else program.stem.removesuffix("_model") + ".stan")
    if not source.is_file():
        return set()
    block = DATA_BLOCK.search(COMMENT.sub(" ", source.read_text(encoding="utf-8", errors="replace")))
    if block is None:
        return set()
    return {name.strip() for names in TUPLE_DECLARATION.findall(block[1]) for name in names.split(",")}


def for_stan(data: Mapping[str, Any], program: Path) -> dict[str, Any]:
    """Returns the data for a program. A Python tuple is an array, unless it is declared as a tuple or is too ragged to be an array."""
    tuples = declared_tuples(program)
    return {name: converted(value, name in tuples or not is_rectangular(value)) for name, value in data.items()}


def is_rectangular(value: object) -> bool:
    return shape_of(value) is not None


def shape_of(value: Any) -> tuple[int, ...] | None:
    """Returns the shape of nested lists and tuples, or None if they are ragged."""
    if not isinstance(value, (list, tuple)):
        return tuple(getattr(value, "shape", ()))
    shapes = {shape_of(item) for item in value} or {()}
    inner = shapes.pop()
    return None if shapes or inner is None else (len(value), *inner)


def converted(value: Any, has_tuples: bool) -> object:
    if isinstance(value, (bool, np.bool_)):
        return int(value)
    if isinstance(value, Mapping):
        return {slot: converted(item, has_tuples) for slot, item in value.items()}
    if isinstance(value, tuple) and has_tuples:
        return {str(slot): converted(item, has_tuples) for slot, item in enumerate(value, 1)}
    if isinstance(value, (list, tuple)):
        return [converted(item, has_tuples) for item in value]
    if not hasattr(value, "__array__"):
        return value
    array = np.asarray(value)
    return converted(array.tolist(), has_tuples) if array.dtype in (bool, object) else array
