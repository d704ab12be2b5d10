"""Builds the tree of a PyMC, Bambi or NumPyro model's run, from its store alone."""

from __future__ import annotations

import math
import sys
from typing import TYPE_CHECKING, Iterable, Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ._coordinator import Document, MaltgridError
from ._exported import decode_array

if TYPE_CHECKING:
    from typing_extensions import TypeAlias

    from ._run import Run

    Tree: TypeAlias = "xr.DataTree"  # type: ignore[name-defined]  # The oldest supported xarray has no DataTree.

# A variable of a dataset: its name, its dimensions and its values.
Member = tuple[str, Sequence[str], ArrayLike]


def dataset(members: Iterable[Member], coords: Mapping[str, ArrayLike | Sequence[object]]) -> xr.Dataset:
    """Gives each dimension its labels, or else its positions from 0, as ArviZ does."""
    bare = xr.Dataset({name: (list(dims), values) for name, dims, values in members})
    labels = {dim: np.asarray(coords.get(str(dim), range(size))) for dim, size in bare.sizes.items()}
    return bare.assign_coords(labels)


def as_tree(groups: Mapping[str, xr.Dataset]) -> Tree:
    """Returns a DataTree, or the InferenceData that took its place before ArviZ 1 if such an ArviZ is in use."""
    arviz = sys.modules.get("arviz")
    if arviz is not None and arviz.__version__.startswith("0."):
        older: Tree = arviz.InferenceData(**groups)
        return older
    if not hasattr(xr, "DataTree"):
        raise MaltgridError("a tree needs xarray 2024.10 or later, or else import arviz first")
    return xr.DataTree.from_dict(dict(groups))


def sampled_groups(run: Run, tree: Document, cell: int | None = None) -> dict[str, xr.Dataset]:
    """Returns the groups of a run, given the description of its tree that _exported.py stored."""
    coords = {dim: decode_array(labels) for dim, labels in tree["coords"].items()}
    table = run.draws(cell)
    if table.shape[1] != sum(math.prod(variable["shape"]) for variable in tree["posterior"]):
        raise MaltgridError(f"run {run.id} has stored only some of its variables' elements: choose variables with var_names")
    chains = table.index.get_level_values("chain").nunique()
    draws = table.to_numpy().reshape(chains, len(table) // chains, -1)
    members: list[Member] = []
    for variable in tree["posterior"]:
        size = math.prod(variable["shape"])
        values = draws[:, :, :size].reshape(*draws.shape[:2], *variable["shape"]).astype(variable["dtype"])
        members.append((variable["name"], ["chain", "draw", *variable["dims"]], values))
        draws = draws[:, :, size:]
    posterior = dataset(members, coords)
    groups = {
        "posterior": posterior.transpose("chain", "draw", *(dim for dim in tree["dim_order"] if dim in posterior.dims), ...),
        "sample_stats": run.to_xarray(cell=cell)["sample_stats"].assign_coords(chain=posterior.chain, draw=posterior.draw),
    }
    for group, variables in tree["data"].items():
        if variables:
            groups[group] = dataset([(v["name"], v["dims"], decode_array(v["values"])) for v in variables], coords)
    attrs = {"inference_library": "maltgrid", "maltgrid_run": run.id, "verdict": run.status()["verdict"], **tree["attrs"]}
    return {name: group.assign_attrs(attrs) for name, group in groups.items()}
