"""Bayesian regression and MCMC on one machine or many, through the maltgrid coordinator.

>>> fit = maltgrid.fit("y ~ x + (1 | g)", frame, family="poisson")
>>> fit.summary()
"""

from . import _saved  # noqa: F401  It registers how a run is pickled.
from ._coordinator import MaltgridError, MaltgridWarning
from ._crossval import CrossValidation
from ._run import Run
from ._sample import sample
from ._start import compare, find, fit, runs, sweep

__all__ = ["CrossValidation", "MaltgridError", "MaltgridWarning", "Run", "compare", "find", "fit", "runs", "sample", "sweep"]
