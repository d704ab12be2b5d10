"""The result of a cross-validation."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from ._coordinator import Document, Place, warn
from ._data import row_labels


def number(value: float | None) -> float:
    return float("nan") if value is None else value


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """How well a fit predicts rows that it has not seen. maltgrid.compare takes it in place of its fit."""

    method: str
    """"loo" or "kfold"."""
    elpd: float
    """The expected log predictive density. Higher is better."""
    se: float
    p: float
    """The effective number of parameters, for loo."""
    pointwise: pd.DataFrame = field(repr=False)
    """Each row's part, under the fitted frame's index, or else under its position in the data, from 0."""
    id: str = field(repr=False)
    place: Place = field(repr=False)
    cell: int | None = field(repr=False)

    @classmethod
    def of(cls, method: str, document: Document, place: Place, index: pd.Index | None, cell: int | None = None) -> CrossValidation:
        warn(document["warnings"])
        pointwise = pd.DataFrame(document["pointwise"]).set_index("row").apply(pd.to_numeric)
        pointwise.index = row_labels(pointwise.index, index)
        if "observations" in pointwise:
            pointwise["observations"] = pointwise["observations"].fillna(1).astype("int64")
        if method == "loo":
            # JSON has no infinity. A row that has an elpd and no k has a tail that could not be fitted.
            pointwise.loc[pointwise["pareto_k"].isna() & pointwise["elpd"].notna(), "pareto_k"] = float("inf")
        return cls(
            method=method,
            elpd=number(document[f"elpd_{method}"]),
            se=number(document[f"se_elpd_{method}"]),
            p=number(document.get("p_loo")),
            pointwise=pointwise,
            id=document["id"],
            place=place,
            cell=cell,
        )
