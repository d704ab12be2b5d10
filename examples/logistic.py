"""A logistic regression with normal(0, 5) priors, for: coordinator fit --python logistic.py --data logistic.json"""

import numpy as np
from numpy.typing import NDArray

data = globals()["data"]  # maltgrid sets it from --data
y = np.array(data["y"])
design = np.column_stack([np.ones(len(y)), data["x"]])
names = ["intercept", "slope"]
PRIOR_VARIANCE = 25


def log_density(b: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
    eta = design @ b
    log_normaliser = np.logaddexp(0, eta)
    value = y @ eta - log_normaliser.sum() - b @ b / (2 * PRIOR_VARIANCE)
    gradient = design.T @ (y - np.exp(eta - log_normaliser)) - b / PRIOR_VARIANCE
    return value, gradient
