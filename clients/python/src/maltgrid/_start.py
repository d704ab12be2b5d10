"""Starts, finds and compares runs."""

from __future__ import annotations

import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Mapping

import pandas as pd

from ._coordinator import Document, FilePath, MaltgridError, Place, Setting, address_of, warn
from ._crossval import CrossValidation
from ._data import as_input
from ._frames import Data, plain
from ._init import Init, init_setting
from ._run import Run


def note_polynomial_contrasts(frame: pd.DataFrame, document: Document) -> None:
    """Explains the coefficients of each ordered predictor, since pd.cut and pd.qcut order their result unasked."""
    # A detached run has no parameters yet, but the note on its prior names coefficients.
    names = [row["name"] for cell in document["cells"] for row in cell.get("parameters") or []]
    text = " ".join([*names, *document["notes"]])
    for name, kind in frame.dtypes.items():
        if isinstance(kind, pd.CategoricalDtype) and kind.ordered and re.search(rf"(?<![\w.]){re.escape(str(name))}`?\.L\b", text):
            print(
                f"The column {name!r} is ordered, so its coefficients are polynomial contrasts, and not differences between levels. "
                f"For differences from the first level, replace it with frame[{name!r}].cat.as_unordered().",
                file=sys.stderr,
            )


def start(command: str, formula: str | None, data: Data | None, init: Init, place: Place, settings: Mapping[str, Setting]) -> Run:
    if not isinstance(settings.get("weights"), (str, type(None))):
        raise MaltgridError("weights must be the name of a column")
    data, stan = plain(data), settings.get("stan")
    named, writer = as_input(data, is_table=formula is not None, stan=stan if isinstance(stan, (str, os.PathLike)) else None)
    everything: dict[str, Setting] = {"formula": formula, **named, **settings}
    if formula is not None and everything["family"] is None:
        everything["family"] = "gaussian"
    with tempfile.TemporaryDirectory() as folder:
        everything["init"] = init_setting(init, Path(folder))
        document = place.ask([command, "--progress-json"], everything, writer)
    warn(document["warnings"])
    if isinstance(data, pd.DataFrame):
        note_polynomial_contrasts(data, document)
    # The rows of a model of one's own need not be those of its data.
    return Run(document, place, None if formula is None else data)


def fit(
    formula: str | None = None,
    data: Data | None = None,
    family: str | None = None,
    *,
    init: Init = None,
    store: FilePath | None = None,
    server: str | None = None,
    api_token: str | None = None,
    **settings: Setting,
) -> Run:
    """Fits a regression, or with stan="model.stan" or python="model.py" a model of your own.

    data is a frame of pandas, polars or Arrow, or the path of a file, and for a model of your own a dict. The default family is gaussian.
    include names the folder, or the list of folders, in which a Stan program's #include lines are looked up.
    init is the radius of random starts, a dict of starting values, the path of a JSON file of them, or a list with one for each chain.
    The run is kept in store, which is maltgrid.db unless given, or at the server whose address is given.
    Any other setting is a flag of `coordinator fit`, such as draws=4000, prior=["b=normal(0,1)"] or detach=True.
    """
    return start("fit", formula, data, init, Place.of(store, server, api_token), {"family": family, **settings})


def sweep(
    formula: str | None = None,
    data: Data | None = None,
    family: str | None = None,
    *,
    init: Init = None,
    store: FilePath | None = None,
    server: str | None = None,
    api_token: str | None = None,
    **settings: Setting,
) -> Run:
    """Is fit for a grid of sampler settings, such as gamma=[1, 2]. The run's cells() ranks them."""
    return start("sweep", formula, data, init, Place.of(store, server, api_token), {"family": family, **settings})


def find(id: int | str = "latest", *, store: FilePath | None = None, server: str | None = None, api_token: str | None = None) -> Run:
    """Returns a run that was started before, from here or anywhere else."""
    place = Place.of(store, server, api_token)
    return Run(place.ask(["status", str(id)]), place)


def runs(*, store: FilePath | None = None, server: str | None = None, api_token: str | None = None) -> pd.DataFrame:
    """Lists the runs, indexed by ID."""
    listed = Place.of(store, server, api_token).ask(["list"])["runs"]
    return pd.DataFrame(listed, columns=["id", "state", "command", "progress", "created", "model"]).set_index("id")


def compare(*fits: Run | CrossValidation) -> pd.DataFrame:
    """Ranks fits of the same rows by how well they predict, the best first. attrs["verdict"] says if the lead is clear."""
    if len({(one.place.store, address_of(one.place.server or "")) for one in fits}) != 1:
        raise MaltgridError("compare takes two or more runs of one store or server")
    for one in fits:
        if isinstance(one, Run):
            one.status()
        elif one.cell is not None:
            raise MaltgridError("compare judges a run by its best cell, and takes no loo of another")
    document = fits[0].place.ask(["compare", *(one.id for one in fits)])
    warn(document["warnings"])
    table = pd.DataFrame(document["models"]).set_index("id")
    table.attrs["verdict"] = document["verdict"]
    return table[["elpd_diff", "se_diff", "elpd", "se_elpd", "method", "model"]]
