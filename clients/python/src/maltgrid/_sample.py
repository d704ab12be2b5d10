"""Samples a model that is written for PyMC, Bambi or NumPyro."""

from __future__ import annotations

import json
import sys
from typing import IO, TYPE_CHECKING, Mapping, Sequence, Union

import numpy as np
from numpy.typing import ArrayLike

from ._coordinator import WORKER_MODEL, FilePath, MaltgridError, Place, Setting, warn
from ._exported import TREE, Exported
from ._run import Run
from ._tree import as_tree, sampled_groups

if TYPE_CHECKING:
    from ._tree import Tree

InitialValues = Union[Mapping[str, ArrayLike], None]

# These flags of the command would give the tree another model, other variables or other starts than the arguments say.
RESERVED = {"keep": "var_names", "omit": "var_names", "init": "initvals", "seed": "random_seed", "warmup": "tune", "data": "the model"}


def sample(
    model: object = None,
    draws: int = 1000,
    *,
    tune: int = 1000,
    chains: int = 4,
    cores: int | None = None,
    random_seed: int | np.random.Generator | None = None,
    initvals: InitialValues | Sequence[InitialValues] = None,
    var_names: Sequence[str] | None = None,
    target_accept: float | None = None,
    args: Sequence[object] = (),
    kwargs: Mapping[str, object] | None = None,
    store: FilePath | None = None,
    server: str | None = None,
    api_token: str | None = None,
    **settings: Setting,
) -> Tree | Run:
    """Samples a PyMC model, a Bambi model or a NumPyro function, and returns the tree that its own sampler would.

    Inside `with pm.Model()` the model may be left out. args and kwargs are those of a NumPyro function.
    initvals has starting values by name, or a list of those with one for each chain. var_names chooses what is kept.
    Any other setting is as for fit. With detach=True the run is returned at once, and its to_arviz() gives the tree later.
    """
    for name in settings.keys() & RESERVED.keys():
        raise MaltgridError(f"sample takes no {name}: use {RESERVED[name]}")
    starts = list(initvals) if isinstance(initvals, Sequence) else [initvals]
    if len(starts) not in (1, chains):
        raise MaltgridError(f"initvals has {len(starts)} entries, and there are {chains} chains: give one, or one for each")
    seed = random_seed if isinstance(random_seed, (int, np.integer)) else np.random.default_rng(random_seed).integers(2**31)
    names = [var_names] if isinstance(var_names, str) else var_names
    document = export(model, args, kwargs or {}, starts, names, int(seed)).document()

    place = Place.of(store, server, api_token)
    lengths: dict[str, Setting] = {"draws": draws, "warmup": tune, "chains": chains, "seed": int(seed)}
    flags: dict[str, Setting] = {"workers": cores, "acceptance": target_accept, **lengths, **settings}
    flags["python"] = WORKER_MODEL

    def write(file: IO[bytes]) -> None:
        file.write(json.dumps(document).encode())

    report = place.ask(["fit", "--progress-json"], flags, write)
    warn(report["warnings"])
    run = Run(report, place)
    return run if settings.get("detach") else as_tree(sampled_groups(run, document[TREE]))


def export(
    model: object,
    args: Sequence[object],
    kwargs: Mapping[str, object],
    starts: Sequence[InitialValues],
    names: Sequence[str] | None,
    seed: int,
) -> Exported:
    """Chooses the library by the model. One that the user has not imported cannot have made it, and is not imported here."""
    pymc, bambi = sys.modules.get("pymc"), sys.modules.get("bambi")
    if model is None and pymc is not None:
        model = pymc.Model.get_context(error_if_none=False)
    is_pymc, is_bambi = pymc is not None and isinstance(model, pymc.Model), bambi is not None and isinstance(model, bambi.Model)
    if (is_pymc or is_bambi) and (args or kwargs):
        raise MaltgridError("args and kwargs are those of a NumPyro function, and this model holds its own data")
    if is_bambi:
        from . import _bambi

        return _bambi.export(model, starts, names, seed)
    if is_pymc:
        from . import _pymc

        return _pymc.export(model, _pymc.unobserved(model), starts, names, seed)
    if callable(model) and "numpyro" in sys.modules:
        from . import _numpyro

        return _numpyro.export(model, args, kwargs, starts, names, seed)
    raise MaltgridError(f"sample takes a PyMC model, a Bambi model or a NumPyro function, and not a {type(model).__name__}")
