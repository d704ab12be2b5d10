"""Prints, as JSON, what xarray and pandas make of the exports in the working folder."""
import json

import numpy
import pandas
import xarray

posterior = xarray.open_zarr("draws.zarr", group="posterior", chunks=None)
stats = xarray.open_zarr("draws.zarr", group="sample_stats", chunks=None)
means = {}
for variable in posterior.data_vars.values():
    for index, mean in numpy.ndenumerate(variable.mean(("chain", "draw")).values):
        suffix = "[%s]" % ",".join(str(i + 1) for i in index) if index else ""
        means[variable.attrs["long_name"] + suffix] = float(mean)
print(json.dumps({
    "zarr": means,
    "pandas": pandas.read_csv("draws.csv").iloc[:, 3:].mean().to_dict(),
    "acceptance": float(stats.acceptance_rate.mean()),
    "gradients": int(stats.n_steps.sum()),
    "divergences": int(stats.diverging.sum()),
}))
