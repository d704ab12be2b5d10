"""Pickles the place of a run: without its token, and so that its store is found after a move."""

from __future__ import annotations

import copyreg
import os
from dataclasses import replace
from pathlib import Path
from typing import Callable

from ._coordinator import MaltgridError, Place, Witness, address_of, identity_of


def reduce(place: Place) -> tuple[Callable[..., Place], tuple[object, ...]]:
    if place.store is None:
        return restore, (None, [], address_of(place.server or ""), place.witness)
    return restore, (place.store, relative_paths(place.store), None, place.witness)


def relative_paths(store: str) -> list[str]:
    """Returns the paths that may lead from a later working folder to the store: that from this one, and each ending of its own."""
    parts = Path(store).parts[1:]
    endings = [os.path.join(*parts[start:]) for start in range(len(parts))]
    try:
        return [os.path.relpath(store), *endings]
    except (ValueError, OSError):  # The store is on another drive, or the working folder is gone.
        return endings


def restore(store: str | None, relative: list[str], address: str | None, witness: Witness | None) -> Place:
    """Returns the place of a saved run. Pickles name this function, so it must keep its name and its arguments."""
    place = Place(store, address, None, witness, is_restored=True)
    if store is None:
        return place
    paths = [store, os.environ.get("MALTGRID_STORE", ""), *relative]
    stores = list(dict.fromkeys(os.path.abspath(path) for path in paths if os.path.isfile(path)))
    if stores == [store]:
        return place
    candidates = (replace(place, store=path) for path in stores)
    return next(filter(holds_its_run, candidates), place)


def holds_its_run(place: Place) -> bool:
    """Tells a moved store from another of the same name."""
    if place.witness is None:
        return True
    run, identity = place.witness
    try:
        return identity_of(place.ask(["status", run])) == identity
    except MaltgridError:
        return False


copyreg.pickle(Place, reduce)
