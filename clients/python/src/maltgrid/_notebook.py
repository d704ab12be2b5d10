"""Shows a run's summary as HTML, for a notebook."""

from __future__ import annotations

import math
from html import escape
from typing import Iterable, Sequence

from ._coordinator import Document
from ._wording import reword

# More rows than this push the verdict and the warnings off a screen.
MOST_ROWS = 30
# The fields of a parameter that are on its own scale, with their headings.
ESTIMATES = {"mean": "mean", "sd": "sd", "q5": "5%", "q50": "50%", "q95": "95%"}
# The diagnostics of a parameter, with their headings and decimal places.
DIAGNOSTICS = {"rhat": ("R-hat", 3), "ess_bulk": ("ESS bulk", 0), "ess_tail": ("ESS tail", 0)}
# An estimate is shown to the third significant digit of its sd, as in the text of a summary.
SD_DIGITS = 3
# Beyond so many decimal places, scientific notation is easier to read.
MOST_PLACES = 8


def as_html(summary: Document) -> str:
    """Returns the title, the verdict, the best cell's parameters, the warnings and the notes of the output of summary --json."""
    parts = [paragraph(f"Run {summary['id']} ({summary['state']}): {reword(summary['model'])}")]
    if summary.get("verdict"):
        parts.append(f"<p><strong>{escape(reword(summary['verdict']))}</strong></p>")
    cells = [cell for cell in summary["cells"] if cell.get("parameters")]
    if cells:
        best = min(cells, key=lambda cell: cell.get("rank") or math.inf)
        if len(summary["cells"]) > 1:
            parts.append(paragraph(f"This is cell {best['cell']}, the best of {len(summary['cells'])}. cells() lists them."))
        parts.extend(parameters_of(best))
    parts.append(bullets(f"Warning: {warning}" for warning in summary["warnings"]))
    if summary["notes"]:
        parts.append(f"<details><summary>Priors and notes</summary>{bullets(summary['notes'])}</details>")
    return f"<div>{''.join(parts)}</div>"


def parameters_of(cell: Document) -> list[str]:
    rows = cell["parameters"]
    effects = cell.get("group_effect_count", 0)
    shown = rows[: min(len(rows) - effects or len(rows), MOST_ROWS)]
    headings = ["", *ESTIMATES.values(), *(heading for heading, _ in DIAGNOSTICS.values())]
    body = "".join(table_row(row["name"], figures(row)) for row in shown)
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    length = f"{cell['chains']} chains of {cell['draws']} draws."
    if len(shown) < len(rows):
        length += f" {len(rows) - len(shown)} more parameters are in summary({'effects=True' if effects else ''})."
    return [f'<table class="dataframe"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>', paragraph(length)]


def figures(parameter: Document) -> list[str]:
    sd = parameter.get("sd")
    places = max(0, SD_DIGITS - 1 - math.floor(math.log10(sd))) if sd else None
    estimates = [figure(parameter.get(field), places) for field in ESTIMATES]
    return estimates + [figure(parameter.get(field), fixed) for field, (_, fixed) in DIAGNOSTICS.items()]


def figure(value: float | None, places: int | None) -> str:
    if value is None:
        return "-"
    return f"{value:.6g}" if places is None or places > MOST_PLACES else f"{value:.{places}f}"


def table_row(name: str, cells: Sequence[str]) -> str:
    return f"<tr><th>{escape(name)}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def bullets(texts: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return f"<ul>{items}</ul>" if items else ""
