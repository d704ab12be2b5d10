"""Builds ArviZ's groups for any run: its draws, its data, and for a regression its log-likelihood and predictions."""

from __future__ import annotations

import json
import re
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Iterable, Mapping, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ._coordinator import Document, MaltgridError, Setting, warn
from ._data import LARGEST_EXACT, MAGIC, as_input, read_frame, row_labels
from ._exported import TREE
from ._frames import PlainData
from ._stan_data import shape_of
from ._tree import Member, dataset, sampled_groups
from ._wording import reword

if TYPE_CHECKING:
    from ._run import Run

# Bambi's name for the dimension of rows, which no column is likely to have.
ROWS = "__obs__"
# How the note of a fit with frequency weights begins.
WEIGHTS_NOTE = "Each row counts as many times as"
# The names that Stan's manual gives a model's response, its replications and its log-likelihood, with the group of each.
OWN_RESPONSE = "y"
OWN_GROUPS = {"log_lik": "log_likelihood", "y_rep": "posterior_predictive"}

Groups = dict[str, xr.Dataset]


class Request(NamedTuple):
    """The arguments of Run.to_arviz. settings are those of the group of predictions."""

    log_lik: bool
    predictive: bool
    cell: int | None
    data: PlainData | None
    settings: Mapping[str, Setting]

    @property
    def wants_predictions(self) -> bool:
        return self.data is not None or any(value is not None for value in self.settings.values())


class PredictiveDraws(NamedTuple):
    header: Document
    # By chain, draw and row.
    values: NDArray[np.float64]


def groups_of(run: Run, index: pd.Index | None, request: Request) -> Groups:
    """Returns a run's groups by name. index is that of the fitted frame, if it is at hand."""
    status, stored = run.status(), stored_data(run)
    if request.wants_predictions and not isinstance(stored, pd.DataFrame):
        raise MaltgridError(f"data, type, population and without need a formula's fit that has kept its rows, and run {run.id} is none")
    if isinstance(stored, dict) and TREE in stored:
        return sampled_groups(run, stored[TREE], request.cell)
    groups = run.to_xarray(cell=request.cell)
    if isinstance(stored, pd.DataFrame):
        groups.update(regression_groups(run, status, stored, index, request, groups["posterior"].sizes["draw"]))
    else:
        groups.update(own_model_groups(groups["posterior"], stored, request))
    attrs = {"inference_library": "maltgrid", "maltgrid_run": run.id, "verdict": status.get("verdict", "")}
    return {name: with_portable_names(group).assign_attrs(attrs) for name, group in groups.items()}


def stored_data(run: Run) -> pd.DataFrame | Document:
    """Returns a regression's fitted rows, or another model's data by name."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        try:
            run.place.call(["export", run.id], {"format": "data", "output": path})
        except MaltgridError as error:
            if "has no data" not in str(error):
                warn([f"the tree lacks the run's data: {error}"])
            return {}
        with path.open("rb") as file:
            if file.read(len(MAGIC)) == MAGIC:
                return read_frame(file)
        try:
            data = json.loads(path.read_bytes())
        except ValueError:  # A model in Go may take data of any form.
            return {}
    return data if isinstance(data, dict) else {}


def predict_each_draw(run: Run, settings: Mapping[str, Setting], data: PlainData | None = None) -> PredictiveDraws:
    named, writer = as_input(data, is_table=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "predictions")
        run.place.call(["predict", run.id, "--each-draw"], {**settings, **named, "output": path}, writer)
        with path.open("rb") as file:
            header = json.loads(file.readline())
            values = np.fromfile(file, dtype="<f8")
    return PredictiveDraws(header, values.reshape(len(header["rows"]), header["chains"], header["draws"]).transpose(1, 2, 0))


def regression_groups(run: Run, status: Document, fitted: pd.DataFrame, index: pd.Index | None, request: Request, draws: int) -> Groups:
    """Returns the groups beside the posterior. They keep its number of draws, as a run at a server may have made more since."""
    response = response_name(status["model"])
    numbers = fitted.pop(".row").astype("int64")
    coords = {ROWS: row_coordinates(numbers, index)}
    observed = fitted.pop(response).to_numpy() if response in fitted else None
    groups = {}
    for group, kind, wanted in [("log_likelihood", "log-lik", request.log_lik), ("posterior_predictive", "response", request.predictive)]:
        if not wanted:
            continue
        try:
            header, values = predict_each_draw(run, {"type": kind, "cell": request.cell})
        except MaltgridError as error:
            warn([f"the tree lacks {group}: {error}"])
            continue
        observed = np.array(header["observed"], dtype="float64")
        if kind == "response" and is_whole(values) and is_whole(observed):
            # ArviZ chooses its plots for counts by the type of the values.
            values, observed = values.astype("int64"), observed.astype("int64")
        groups[group] = dataset([(response, ["chain", "draw", ROWS], values[:, :draws])], coords)
    if "log_likelihood" in groups and any(note.startswith(WEIGHTS_NOTE) for note in status["notes"]):
        warn(["the rows have weights. ArviZ's loo leaves out a whole row, where the fit's own loo() leaves out one observation."])
    if observed is not None:
        groups["observed_data"] = dataset([(response, [ROWS], portable_values(observed))], coords)
    if len(fitted.columns) > 0:
        groups["constant_data"] = dataset([(name, [ROWS], portable_values(column.to_numpy())) for name, column in fitted.items()], coords)
    if request.wants_predictions:
        groups["predictions"] = predictions(run, response, index, request).isel(draw=slice(draws))
    return groups


def predictions(run: Run, response: str, index: pd.Index | None, request: Request) -> xr.Dataset:
    settings = {**request.settings, "type": request.settings["type"] or "response", "cell": request.cell}
    header, values = predict_each_draw(run, settings, request.data)
    warn(map(reword, header["warnings"]))
    for note in header["notes"]:
        print(reword(note), file=sys.stderr)
    if request.data is not None:
        index = request.data.index if isinstance(request.data, pd.DataFrame) else None
    return dataset([(response, ["chain", "draw", ROWS], values)], {ROWS: row_coordinates(header["rows"], index)})


def response_name(title: str) -> str:
    """Returns the left side of the formula with which a regression's title ends."""
    left = re.search(r" rows of .*: ((?:`[^`]*`|[^~`])+)~", title)
    return OWN_RESPONSE if left is None else re.sub(r"^`([^`]*)`$", r"\1", left[1].strip())


def row_coordinates(numbers: Iterable[int], index: pd.Index | None) -> NDArray[np.generic]:
    """Returns the rows' labels in a frame, or their positions from 0 if there are no simple labels that tell them apart."""
    if index is not None and (isinstance(index, pd.MultiIndex) or not index.is_unique):
        index = None
    return portable_values(row_labels(pd.Index(numbers, dtype="int64"), index).to_numpy())


def is_whole(values: NDArray[np.float64]) -> bool:
    return bool((np.abs(values) <= LARGEST_EXACT).all() and (values == np.floor(values)).all())


def own_model_groups(posterior: xr.Dataset, data: Document, request: Request) -> Groups:
    """Sorts the variables and data of a Stan, Python or Go model into groups, by the names that are usual for them."""
    members = [member for name, value in data.items() for member in numeric_member(name, value)]
    observed = dataset([member for member in members if member[0] == OWN_RESPONSE], {})
    constant = dataset([member for member in members if member[0] != OWN_RESPONSE], {})
    groups = {name: group for name, group in [("observed_data", observed), ("constant_data", constant)] if group.data_vars}
    for name, wanted in [("log_lik", request.log_lik), ("y_rep", request.predictive)]:
        if not wanted or name not in posterior:
            continue
        values = posterior[name].to_numpy()
        is_like_response = OWN_RESPONSE in observed and observed[OWN_RESPONSE].shape == values.shape[2:]
        label = OWN_RESPONSE if is_like_response else name
        if name == "y_rep" and is_like_response and observed[OWN_RESPONSE].dtype.kind == "i" and is_whole(values):
            values = values.astype("int64")
        groups[OWN_GROUPS[name]] = dataset([(label, ["chain", "draw", *default_dims(label, values.ndim - 2)], values)], {})
        posterior = posterior.drop_vars([name, *posterior[name].dims[2:]], errors="ignore")
    return {**groups, "posterior": posterior}


def numeric_member(name: str, value: object) -> list[Member]:
    """Returns a variable of JSON data if it is a number or an array of them, and otherwise nothing."""
    if shape_of(value) is None:
        return []
    array = np.asarray(value)
    return [(name, default_dims(name, array.ndim), array)] if array.dtype.kind in "biuf" else []


def default_dims(name: str, count: int) -> list[str]:
    return [f"{name}_dim_{axis}" for axis in range(count)]


def portable_values(values: NDArray[np.generic]) -> NDArray[np.generic]:
    return values.astype(str) if values.dtype == object else values


def with_portable_names(group: xr.Dataset) -> xr.Dataset:
    """Renames what netCDF or a DataTree would refuse. A renamed variable has its own name as long_name."""
    taken = {str(name) for name in [*group.variables, *group.dims]}
    renamed = {}
    for name in sorted(taken):
        portable = portable_name(name)
        if portable == name:
            continue
        while portable in taken:
            portable += "_"
        taken.add(portable)
        renamed[name] = portable
        if name in group.data_vars:
            group[name].attrs.setdefault("long_name", name)
    return group.rename(renamed)


def portable_name(name: str) -> str:
    """Applies netCDF's rules: a name begins with a letter, a digit or _, has no slash or control character, and ends in no space."""
    if name == "(Intercept)":
        return "Intercept"
    escaped = re.sub(r"[/\x00-\x1f\x7f]| \Z", lambda match: f"%{ord(match[0]):02X}", name.replace("`", ""))
    return escaped if re.match(r"\w", escaped) else "_" + escaped
