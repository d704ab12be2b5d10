"""A standard normal that costs next to nothing. Run by itself, it prints the seconds that one call takes."""

import timeit

import numpy as np
from numpy.typing import NDArray

dim = 16


def log_density(x: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
    return -float(x @ x) / 2, -x


if __name__ == "__main__":
    calls, point = 200_000, np.ones(dim)
    print(timeit.timeit(lambda: log_density(point), number=calls) / calls)
