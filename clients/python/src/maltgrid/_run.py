"""A run, and what can be asked of it."""

from __future__ import annotations

import csv
import json
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Iterable, Literal, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ._arviz import Request, groups_of
from ._coordinator import Document, FilePath, MaltgridError, Place, Setting, identity_of, warn
from ._crossval import CrossValidation
from ._data import as_input, row_labels
from ._frames import Data, PlainData, plain
from ._notebook import as_html
from ._tree import as_tree
from ._wording import reword

# A cell's fields that are no single value.
NESTED_FIELDS = ["parameters", "functions", "requested", "problems", "notes"]


def spread_quantiles(rows: Sequence[Document], probs: Sequence[float]) -> None:
    """Gives each quantile that was asked for a field such as q2.5."""
    for row in rows:
        values = [quantile["value"] for quantile in row.pop("quantiles", [])]
        for i, probability in enumerate(probs):
            row[f"q{100 * probability:.10g}"] = values[i] if values else None


def listed(probs: float | Iterable[float] | None) -> list[float]:
    if probs is None:
        return []
    return list(probs) if isinstance(probs, Iterable) else [probs]


class Run:
    """A fit or a sweep. Its draws stay in the store, and are read when they are asked for.

    A method's `cell` chooses among those of a sweep. The default is the best.
    """

    def __init__(self, document: Document, place: Place, data: PlainData | None = None) -> None:
        self.id: str = document["id"]
        self._identity = identity_of(document)
        self.place = replace(place, witness=(self.id, self._identity))
        self._data = data
        self._index = data.index if isinstance(data, pd.DataFrame) else None

    def __repr__(self) -> str:
        try:
            return reword(self.place.call(["summary", self._checked_id()]).rstrip())
        except MaltgridError as error:
            return f"<maltgrid.Run {self.id}: {error}>"

    def _repr_html_(self) -> str | None:
        """Returns what a notebook shows. None has it show the text, as for a cross-validation or a run that cannot be read."""
        try:
            summary = self.place.ask(["summary", self.id])
            return None if "elpd_kfold" in summary else as_html(self._checked(summary))
        except MaltgridError:
            return None

    def status(self) -> Document:
        """Returns the state, progress, verdict, warnings and cells as they are now, as `coordinator status --json` does."""
        return self._checked(json.loads(self.place.call(["status", self.id, "--json"])))

    def _checked(self, document: Document) -> Document:
        """Returns a document that describes a run, if that is still this run. In a new store, its ID may be another's."""
        if identity_of(document) != self._identity:
            raise MaltgridError(f"run {self.id} is now another run: its store has been replaced")
        return document

    def _cells(self, settings: Mapping[str, Setting] | None = None) -> list[Document]:
        """Returns the summary of each cell. The summary identifies its run, so it needs no status before it."""
        try:
            summary = self.place.ask(["summary", self.id], settings)
        except MaltgridError:
            self.status()  # The settings may have been refused because the run is another.
            raise
        cells: list[Document] = self._checked(summary)["cells"]
        return cells

    def _checked_id(self) -> str:
        """Returns the ID for a command that changes the run, or whose output does not identify it."""
        self.status()
        return self.id

    @property
    def trusted(self) -> bool:
        """Whether the best cell has converged, with no divergence."""
        return any(cell["trusted"] and cell["rank"] == 1 for cell in self._cells())

    def resume(self, draws: int | None = None, **settings: Setting) -> Run:
        """Goes on with the run, or lengthens it to so many draws a chain, and waits for its end."""
        warn(self.place.ask(["resume", self._checked_id(), "--progress-json"], {"draws": draws, **settings})["warnings"])
        return self

    def cancel(self) -> None:
        """Stops a run at a server, and keeps its draws."""
        self.place.call(["cancel", self._checked_id()])

    def delete(self) -> None:
        """Removes the run and its draws from its store, for good."""
        self.place.call(["delete", self._checked_id()])

    def cells(self) -> pd.DataFrame:
        """Returns the settings, diagnostics and rank of each cell."""
        cells = pd.DataFrame(self._cells())
        return cells.drop(columns=NESTED_FIELDS, errors="ignore").set_index("cell")

    def summary(
        self,
        probs: float | Iterable[float] | None = None,
        derive: Mapping[str, str] | None = None,
        effects: bool = False,
        cell: int | None = None,
    ) -> pd.DataFrame:
        """Returns the posterior's summary, indexed by parameter.

        probs adds quantiles, derive adds quantities such as {"odds": "exp(x)"}, and effects those of single levels.
        """
        probs = listed(probs)
        chosen = self._cell({"probs": probs, "derive": derive}, cell)
        if not chosen["trusted"]:
            warn([f"the draws of run {self.id} are not to be trusted ({chosen['verdict']}), and so nor is this."])
        rows = [row for row in chosen["parameters"] if not row.get("derived")]
        if not effects and chosen.get("group_effect_count", 0) < len(rows):
            rows = rows[: len(rows) - chosen.get("group_effect_count", 0)]
        rows += [row for row in chosen["parameters"] if row.get("derived")]
        spread_quantiles(rows, probs)
        table = pd.DataFrame(rows, index=pd.Index([row["name"] for row in rows], name="parameter"))
        return table.drop(columns=["name", "derived", "constant", "unjudged"], errors="ignore").astype("float64")

    def _cell(self, settings: Mapping[str, Setting], cell: int | None) -> Document:
        cells = self._cells({"cell": cell, **settings})
        return min(cells, key=lambda c: int(c["rank"])) if cell is None else cells[cell]

    def draws(self, cell: int | None = None) -> pd.DataFrame:
        """Returns a column for each parameter, indexed by chain and draw, which count from 1."""
        chosen = self._cell({}, cell)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "draws.csv")
            self.place.call(["export", self._checked_id()], {"cell": chosen["cell"], "output": path})
            with path.open(encoding="utf-8", newline="") as file:
                # The header escapes some names, and may run over several lines.
                next(csv.reader(file))
                # NumPy reads every bit of a number in all its versions, which pandas does not.
                values = np.loadtxt(file, delimiter=",", ndmin=2)
        index = pd.MultiIndex.from_arrays(values[:, :2].T.astype("int64"), names=["chain", "draw"])
        # The third column counts the draws of all chains.
        return pd.DataFrame(values[:, 3:], index=index, columns=[row["name"] for row in chosen["parameters"]])

    def to_xarray(self, log_lik: bool = False, cell: int | None = None) -> dict[str, xr.Dataset]:
        """Returns ArviZ's groups by name: posterior, sample_stats and, with log_lik, log_likelihood."""
        groups = {}
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "draws.zarr")
            self.place.call(["export", self._checked_id()], {"cell": cell, "output": path, "log_lik": log_lik})
            for name in sorted(entry.name for entry in path.iterdir() if entry.is_dir()):
                with xr.open_dataset(str(path), engine="zarr", group=name) as group:
                    groups[name] = group.load()
        return groups

    def to_arviz(
        self,
        data: Data | None = None,
        *,
        type: Literal["mean", "response", "link"] | None = None,
        population: bool = False,
        without: str | Iterable[str] | None = None,
        log_lik: bool = True,
        predictive: bool = True,
        cell: int | None = None,
    ) -> xr.DataTree:  # type: ignore[name-defined]  # The oldest supported xarray has no DataTree.
        """Returns the tree that ArviZ takes: the draws, the data, the log-likelihood and the posterior predictive draws.

        log_lik=False and predictive=False leave out the last two, which have a value for each row under each draw.
        data, type, population and without are as for predict, and add the group `predictions`. Its default type is "response".
        """
        settings: dict[str, Setting] = {"type": type, "population": population or None, "without": without}
        return as_tree(groups_of(self, self._index, Request(log_lik, predictive, cell, plain(data), settings)))

    def predict(
        self,
        data: Data | None = None,
        type: Literal["mean", "response", "link"] = "mean",
        probs: float | Iterable[float] | None = None,
        cell: int | None = None,
        *,
        population: bool = False,
        without: str | Iterable[str] | None = None,
    ) -> pd.DataFrame:
        """Returns a prediction for each row of the data, or for each fitted row, under the frame's own index.

        With no frame at hand, as after find(), the index is the position in the data, from 0.
        `population` sets all group-level effects to 0, and `without` those of the groupings that it names.
        """
        probs, data = listed(probs), plain(data)
        named, writer = as_input(data, is_table=True)
        settings: dict[str, Setting] = {"type": type, "probs": probs, "cell": cell, "population": population or None, "without": without}
        document = self.place.ask(["predict", self._checked_id()], {**settings, **named}, writer)
        warn(document["warnings"])
        rows = document["predictions"]
        spread_quantiles(rows, probs)
        for row in rows:
            row.update(zip((f"P({name})" for name in document.get("categories", [])), row.pop("category_probabilities", [])))
        table = pd.DataFrame(rows).set_index("row").astype("float64")
        index = data.index if isinstance(data, pd.DataFrame) else self._index if data is None else None
        table.index = row_labels(table.index, index)
        for note in document["notes"]:
            print(note, file=sys.stderr)
        return table

    def loo(self, cell: int | None = None) -> CrossValidation:
        """Leaves out each row in turn, by Pareto-smoothed importance sampling."""
        return CrossValidation.of("loo", self.place.ask(["loo", self._checked_id()], {"cell": cell}), self.place, self._index, cell)

    def kfold(self, folds: int = 10, by: str | None = None, data: Data | None = None, **settings: Setting) -> CrossValidation:
        """Refits without each part of the rows, or of the groups in the column `by`.

        A run that was found again needs its data if that column is not in its formula.
        """
        data = plain(data)
        named, writer = as_input(self._data if data is None and by is not None else data, is_table=True)
        words = ["kfold", self._checked_id(), "--progress-json"]
        document = self.place.ask(words, {"folds": folds, "by": by, **named, **settings}, writer)
        return CrossValidation.of("kfold", document, self.place, data.index if isinstance(data, pd.DataFrame) else self._index)

    def report(self, path: FilePath = "report.html", cell: int | None = None) -> Path:
        """Writes the report, which is one HTML file."""
        self.place.call(["report", self._checked_id()], {"cell": cell, "output": path})
        return Path(path)
