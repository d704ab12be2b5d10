"""Writes data in the forms that the coordinator reads. That of a frame is described in docs/clients.md."""

from __future__ import annotations

import datetime
import json
import os
from pathlib import Path
from typing import IO, Any, Mapping, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from pandas.api import types

from ._coordinator import FilePath, Input, MaltgridError, Setting
from ._frames import PlainData, without_arrow
from ._stan_data import for_stan

MAGIC = b"maltgrid frame 1\n"
DAY = pd.Timedelta(days=1)
# Beyond this, a float does not hold every whole number.
LARGEST_EXACT = 2**53


class Column(NamedTuple):
    type: str
    values: NDArray[np.float64]
    levels: list[str] = []
    reason: str = ""


def floats(series: pd.Series) -> NDArray[np.float64]:
    values: NDArray[np.float64] = series.to_numpy(dtype="float64", na_value=np.nan)
    return values


def label(level: object) -> str:
    """Spells a level as R does, so that a name is the same from either language."""
    if isinstance(level, (bool, np.bool_)):
        return str(level).upper()
    if isinstance(level, float) and level.is_integer():
        return str(int(level))
    return str(level)


def coded(kind: str, categorical: pd.Categorical) -> Column:
    codes = np.where(categorical.codes < 0, np.nan, categorical.codes.astype("float64"))
    return Column(kind, codes, [label(level) for level in categorical.categories])


def days_since_1970(series: pd.Series) -> NDArray[np.float64]:
    try:
        return floats((pd.to_datetime(series, utc=True) - pd.Timestamp(0, tz="UTC")) / DAY)
    except (ValueError, OverflowError):
        # pandas subtracts in nanoseconds, which reach only from 1677 to 2262. NumPy keeps each value's own unit.
        epoch, day = np.datetime64(0, "D"), np.timedelta64(1, "D")
        return np.array([np.nan if pd.isna(moment) else (in_utc(moment) - epoch) / day for moment in series])


def in_utc(moment: Any) -> np.datetime64:
    if isinstance(moment, pd.Timestamp):
        moment = moment.to_datetime64()
    elif isinstance(moment, datetime.datetime):
        moment = moment.replace(tzinfo=None) - (moment.utcoffset() or datetime.timedelta())
    return np.datetime64(moment)


def encode(series: pd.Series) -> Column:
    """Returns a column that cannot be converted as unusable, which is an error only if the formula uses it."""
    try:
        return convert(without_arrow(series))
    except (NotImplementedError, OverflowError, TypeError, ValueError) as error:
        return Column("unusable", np.zeros(len(series)), reason=f"its type is {series.dtype}: {error}")


def convert(series: pd.Series) -> Column:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return coded("ordered" if series.cat.ordered else "factor", series.array)
    present = series.dropna()
    holds = types.infer_dtype(present)
    if holds == "boolean":
        return Column("logical", floats(series.astype("boolean")))
    if holds == "string":
        return coded("text", pd.Categorical(series))
    if holds == "integer" and len(present) > 0 and max(int(present.max()), -int(present.min())) > LARGEST_EXACT:
        reason = "its whole numbers are too large to hold exactly: make it text if they are IDs, and otherwise float"
        return Column("unusable", np.zeros(len(series)), reason=reason)
    if holds in ("integer", "floating", "mixed-integer-float", "decimal", "empty"):
        return Column("number", floats(series))
    if holds in ("datetime64", "datetime", "date"):
        return Column("number", days_since_1970(series))
    if holds in ("timedelta64", "timedelta"):
        return Column("number", floats(pd.to_timedelta(series) / DAY))
    return Column("unusable", np.zeros(len(series)), reason=f"its values are {holds}: make them all numbers, or all text")


def write_frame(frame: pd.DataFrame, file: IO[bytes]) -> None:
    columns = [encode(series) for _, series in frame.items()]
    described = [
        {"name": str(name), "type": column.type, "levels": column.levels, "reason": column.reason}
        for name, column in zip(frame.columns, columns)
    ]
    file.write(MAGIC + json.dumps({"rows": len(frame), "columns": described}).encode() + b"\n")
    for column in columns:
        file.write(column.values.astype("<f8").tobytes())


def read_frame(file: IO[bytes]) -> pd.DataFrame:
    """Reads what follows a frame's first line. A column with levels gets its labels."""
    header = json.loads(file.readline())
    columns = {}
    for column in header["columns"]:
        values = np.frombuffer(file.read(header["rows"] * np.dtype("<f8").itemsize), dtype="<f8")
        if column.get("levels") and column["type"] != "logical":
            codes = np.nan_to_num(values, nan=-1).astype("int64")
            columns[column["name"]] = pd.Series(pd.Categorical.from_codes(codes, column["levels"]))
        else:
            columns[column["name"]] = pd.Series(values.astype(bool if column["type"] == "logical" else "float64"))
    return pd.DataFrame(columns)


def write_json(data: pd.DataFrame | Mapping[str, ArrayLike], file: IO[bytes]) -> None:
    def plain(value: ArrayLike) -> object:
        array = np.asarray(value)
        if array.dtype == object and array.ndim == 0:
            raise TypeError(f"the data hold a {type(value).__name__}, which is no number, text or array")
        return array.tolist()

    file.write(json.dumps(dict(data.items()), default=plain).encode())


def row_labels(rows: pd.Index, index: pd.Index | None) -> pd.Index:
    """Turns the coordinator's row numbers, which count from 1, into a frame's labels, or else into positions from 0."""
    positions = rows - 1
    return positions if index is None else index.take(positions)


def as_input(data: PlainData | None, is_table: bool, stan: FilePath | None = None) -> tuple[dict[str, Setting], Input | None]:
    """Returns the settings that name a file of data, or else what writes them. stan is the program that they are for, if any."""
    if data is None or isinstance(data, (str, os.PathLike)):
        return {"data": data}, None
    if is_table:
        frame = pd.DataFrame(data)
        return {}, lambda file: write_frame(frame, file)
    if not hasattr(data, "items"):
        raise MaltgridError(f"data must be a dict, a frame or the path of a JSON file, and not a {type(data).__name__}")
    held = dict(data.items()) if stan is None else for_stan(dict(data.items()), Path(stan).expanduser())
    return {}, lambda file: write_json(held, file)
