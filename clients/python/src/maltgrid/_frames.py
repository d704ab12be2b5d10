"""Takes the tables of polars and Arrow, and their files, as pandas frames. Neither library is imported unless it is needed."""

from __future__ import annotations

import importlib
import importlib.util
import os
import sys
from pathlib import Path
from typing import Any, Mapping, Protocol, Union

import pandas as pd
from numpy.typing import ArrayLike

from ._coordinator import FilePath, MaltgridError


class ArrowTable(Protocol):
    """A polars DataFrame, a pyarrow Table, or any other table that offers Arrow's stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


class LazyTable(Protocol):
    """A polars LazyFrame."""

    def collect(self) -> object: ...


# The data that the coordinator can be given with no other library.
PlainData = Union[pd.DataFrame, Mapping[str, ArrayLike], FilePath]
Data = Union[PlainData, ArrowTable, LazyTable]

PARQUET_ENDINGS = (".parquet", ".pq")
FEATHER_ENDINGS = (".feather", ".arrow", ".ipc")


def plain(data: Any) -> PlainData | None:
    """Returns a table of polars or Arrow, or a file of theirs, as a pandas frame. Any other data are returned as they are."""
    if isinstance(data, (str, os.PathLike)) and Path(data).suffix.lower() in PARQUET_ENDINGS + FEATHER_ENDINGS:
        data = read_columnar(Path(data).expanduser())
    polars = sys.modules.get("polars")
    if polars is not None and isinstance(data, (polars.DataFrame, polars.LazyFrame)):
        return pd.DataFrame({column.name: from_polars(column) for column in data.lazy().collect().get_columns()})
    if is_arrow_table(data):
        table = importlib.import_module("pyarrow").table(data)
        columns = {position: pd.arrays.ArrowExtensionArray(column) for position, column in enumerate(table.columns)}
        return pd.DataFrame(columns).set_axis(table.column_names, axis="columns")
    unchanged: PlainData | None = data
    return unchanged


def is_arrow_table(data: object) -> bool:
    pyarrow = sys.modules.get("pyarrow")
    if pyarrow is not None and isinstance(data, pyarrow.Table):
        return True
    if isinstance(data, (pd.DataFrame, pd.Series)) or not hasattr(data, "__arrow_c_stream__"):
        return False
    if importlib.util.find_spec("pyarrow") is None:
        raise MaltgridError(f"data is a {type(data).__name__}, which takes pyarrow to read: pip install pyarrow")
    return True


def read_columnar(path: Path) -> object:
    """Reads a Parquet or Feather file, with pyarrow if that is installed and otherwise with polars."""
    is_parquet = path.suffix.lower() in PARQUET_ENDINGS
    if importlib.util.find_spec("pyarrow") is not None:
        read = importlib.import_module("pyarrow.parquet" if is_parquet else "pyarrow.feather").read_table
    elif importlib.util.find_spec("polars") is not None:
        read = getattr(importlib.import_module("polars"), "read_parquet" if is_parquet else "read_ipc")
    else:
        raise MaltgridError(f"data is the file {path}, which takes pyarrow or polars to read: pip install pyarrow")
    if not path.exists():
        raise MaltgridError(f"data names the file {path}, which does not exist")
    try:
        return read(str(path))
    except Exception as error:  # The two libraries' errors have no other class in common.
        raise MaltgridError(f"data names the file {path}, which cannot be read: {error}") from error


def from_polars(column: Any) -> pd.Series:
    """Converts a column without pyarrow, which polars' own to_pandas needs."""
    polars, kind = sys.modules["polars"], column.dtype
    if kind == polars.Enum:
        return pd.Series(pd.Categorical(column.to_list(), categories=kind.categories.to_list()))
    is_whole_and_complete = kind.is_integer() and kind != getattr(polars, "Int128", None) and column.null_count() == 0
    if is_whole_and_complete or kind.is_float() or kind in (polars.Date, polars.Datetime, polars.Duration):
        return pd.Series(column.to_numpy())
    # As objects, whole numbers stay exact beside a missing value.
    return pd.Series(column.to_list(), dtype=object)


def without_arrow(series: pd.Series) -> pd.Series:
    """Returns a column that pandas holds in Arrow's memory with NumPy's types, as pandas cannot compute with many of Arrow's."""
    if not isinstance(series.dtype, pd.ArrowDtype):
        return series
    pyarrow = sys.modules["pyarrow"]
    column = series.array.__arrow_array__()
    if not pyarrow.types.is_dictionary(column.type):
        return column.to_pandas(integer_object_nulls=True)
    # Each chunk has a dictionary of its own, which may list a missing value or repeat a level.
    levels = dict.fromkeys(level for chunk in column.chunks for level in chunk.dictionary.to_pylist() if level is not None)
    return pd.Series(pd.Categorical(column.to_pylist(), categories=list(levels), ordered=column.type.ordered))
