"""The model file that sample() sends to workers. Its data hold a function that PyTensor or JAX has serialised.

The package never imports this file. A worker runs it as docs/own-models.md describes, and needs no maltgrid package for that.
"""

from __future__ import annotations

import base64
import gc
import io
import os
import pickle
from typing import Any, Callable

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

# maltgrid sets this before it runs the file. _exported.py writes it.
data: dict[str, Any]
given = data  # noqa: F821

model_title: str = given["title"]
required_packages: list[str] = given["requirements"]
reported_names: list[str] = given["names"]
derived_count: int = given["derived"]
gradient_is_exact = True


def decode(text: str) -> Vector:
    array: Vector = np.load(io.BytesIO(base64.b64decode(text)))
    return array


# The first two have a row for each chain, or one for all.
anchors, centres, radii = (decode(given["starts"][name]) for name in ("anchors", "centres", "radii"))
dim = anchors.shape[1]
# A start is drawn ten times at full width, as PyMC does, and then ever nearer to the library's own starting point.
WIDTHS = [1.0] * 10 + [0.5**k for k in range(1, 11)]

OBJECTS_PER_COLLECTION = 500_000
# These are what PyTensor and JAX raise at a point where a model is not valid.
POINT_ERRORS = (ArithmeticError, AssertionError, np.linalg.LinAlgError, ValueError)

functions: dict[str, Callable[[Vector], Any]] = {}


def load_pytensor(content: bytes) -> Callable[[Vector], Any]:
    import pytensor

    # With fast math, code that is fresh and code from the cache differ in the last bit, and so would the draws.
    pytensor.config.numba__fastmath = False
    function: Callable[[Vector], Any] = pickle.loads(content)
    function.trust_input = True  # type: ignore[attr-defined]
    return function


def load_jax(content: bytes) -> Callable[[Vector], Any]:
    # A slot has one core. The user's own settings win.
    os.environ.setdefault("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false")
    os.environ.setdefault("NPROC", "1")
    os.environ.setdefault("JAX_PLATFORMS", "cpu")
    import jax
    import jax.export
    import jax.scipy.linalg

    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    if jax.config.jax_compilation_cache_dir is None:
        cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        jax.config.update("jax_compilation_cache_dir", os.path.join(cache, "maltgrid", "jax"))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
    # JAX finds its LAPACK routines when it first translates a call of one, which a serialised function has behind it.
    jax.jit(jax.scipy.linalg.cholesky).lower(np.eye(2))
    function: Callable[[Vector], Any] = jax.jit(jax.export.deserialize(bytearray(content)).call)
    return function


def prepare_slot() -> None:
    # Importing and compiling make millions of objects that last. At Python's usual pace, collecting them takes a third of the time.
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    load = load_jax if given["backend"] == "jax" else load_pytensor
    for name, content in given["functions"].items():
        functions[name] = load(base64.b64decode(content))
    # An exception at a point is for the chains to meet. One from compiling is a fault of the whole model.
    for function in functions.values():
        try:
            function(anchors[0].copy())
        except POINT_ERRORS:
            continue


def log_density(x: Vector) -> tuple[float, Vector]:
    packed = np.asarray(functions["density"](x))
    return packed[0], packed[1:]


def reported_values(x: Vector, seed: int) -> Vector:
    return np.asarray(functions["report"](x))


def starting_point(seed: int, chain: int) -> Vector:
    random = np.random.default_rng(seed)
    anchor: Vector = anchors[chain % len(anchors)]
    centre = centres[chain % len(centres)]
    for width in WIDTHS:
        x: Vector = anchor + width * (centre + radii * random.uniform(-1, 1, dim) - anchor)
        try:
            if np.isfinite(functions["density"](x)).all():
                return x
        except POINT_ERRORS:
            continue
    return anchor
