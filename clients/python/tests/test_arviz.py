import numpy as np
import pandas as pd
import pytest
import xarray as xr

import maltgrid

pytestmark = [
    pytest.mark.filterwarnings("ignore::maltgrid.MaltgridWarning"),
    pytest.mark.skipif(not hasattr(xr, "DataTree"), reason="this xarray has no DataTree"),
]
SHORT = {"chains": 2, "warmup": 200, "draws": 300}


def test_the_groups_of_a_regression_line_up_with_its_frame(frame):
    frame.loc["case 2", "x"] = None
    frame.loc["case 5", "y"] = None
    frame["side"] = np.resize(["left", "right"], 90)
    kept = frame.dropna()
    tree = maltgrid.fit("y ~ x + side", frame, **SHORT).to_arviz()
    assert set(tree.children) == {"posterior", "sample_stats", "log_likelihood", "posterior_predictive", "observed_data", "constant_data"}
    assert tree.observed_data["y"].to_series().to_dict() == kept.y.to_dict()
    assert list(tree.constant_data["side"].values) == list(kept.side)

    posterior, given = tree.posterior, tree.constant_data
    mean = posterior["Intercept"] + posterior["x"] * given["x"] + posterior["sideright"] * (given["side"] == "right")
    residuals = (tree.observed_data["y"] - mean) / posterior["sigma"]
    expected = -(residuals**2) / 2 - np.log(posterior["sigma"] * np.sqrt(2 * np.pi))
    assert abs(tree.log_likelihood["y"] - expected).max() < 1e-9
    noise = (tree.posterior_predictive["y"] - mean) / posterior["sigma"]
    assert abs(noise.mean()) < 4 / np.sqrt(noise.size)
    assert abs(noise.std() - 1) < 4 / np.sqrt(2 * noise.size)


def test_arviz_summarises_and_compares_as_the_fit_does(frame):
    az = pytest.importorskip("arviz", minversion="1")
    fits = {"slope": maltgrid.fit("y ~ x + (1 | g)", frame, **SHORT), "flat": maltgrid.fit("y ~ 1", frame, **SHORT)}
    trees = {name: fit.to_arviz() for name, fit in fits.items()}
    theirs, ours = az.summary(trees["slope"], round_to="none"), fits["slope"].summary()
    assert theirs.loc["Intercept", "mean"] == pytest.approx(ours.loc["(Intercept)", "mean"])
    assert theirs.loc["x", "r_hat"] == pytest.approx(ours.loc["x", "rhat"])
    # The two estimate the relative efficiency differently, which moves the smoothed tail a little.
    assert az.loo(trees["slope"]).elpd == pytest.approx(fits["slope"].loo().elpd, abs=0.05)
    assert list(az.compare(trees).index) == ["slope", "flat"]


def test_arviz_draws_its_predictive_plots(frame):
    az = pytest.importorskip("arviz", minversion="1")
    pytest.importorskip("matplotlib").use("agg")
    frame["count"] = np.random.default_rng(2).poisson(3, 90)
    frame["high"] = np.where(frame.y > 1, "yes", "no")
    for formula, family, plot in [
        ("y ~ x", "gaussian", az.plot_ppc_dist),
        ("y ~ x", "gaussian", az.plot_loo_pit),
        ("count ~ x", "poisson", az.plot_ppc_rootogram),
        ("high ~ x", "logistic", az.plot_ppc_pava),
    ]:
        drawn = plot(maltgrid.fit(formula, frame, family, **SHORT).to_arviz(), backend="matplotlib")
        assert any(axes.has_data() for axes in drawn.viz["figure"].item().axes)


def test_responses_are_on_the_scale_of_their_predictions(frame):
    frame["dead"], frame["n"] = frame.g % 4, 5
    frame["dose"] = pd.Categorical(np.resize(["low", "mid", "high"], 90), ["low", "mid", "high"], ordered=True)
    for formula, family, name, expected in [
        ("cbind(dead, n - dead) ~ x", "binomial", "cbind(dead, n - dead)", frame.dead),
        ("dose ~ x", "ordinal", "dose", frame.dose.cat.codes + 1),
    ]:
        tree = maltgrid.fit(formula, frame, family, **SHORT).to_arviz()
        assert list(tree.observed_data[name].values) == list(expected)
        assert tree.posterior_predictive[name].dtype == tree.observed_data[name].dtype == "int64"
        assert tree.posterior_predictive[name].mean() == pytest.approx(expected.mean(), abs=0.1)


def test_new_rows_give_the_predictions_that_predict_summarises(frame):
    fit = maltgrid.fit("y ~ x + (1 | g)", frame, **SHORT)
    new = pd.DataFrame({"x": [0.5, None, 2], "g": [3, 3, 4]}, index=["a", "gap", "b"])
    for settings in [{"type": "response"}, {"type": "mean", "population": True}, {"type": "link", "without": "g"}]:
        tree = fit.to_arviz(new, log_lik=False, predictive=False, **settings)
        means = tree.predictions["y"].mean(["chain", "draw"]).to_series()
        assert means.to_dict() == pytest.approx(fit.predict(new, **settings)["mean"].dropna().to_dict())
        assert set(tree.children) == {"posterior", "sample_stats", "observed_data", "constant_data", "predictions"}


def test_a_tree_goes_to_netcdf_and_back(frame):
    pytest.importorskip("scipy")
    frame["blood pressure"], frame["w"] = frame.g**2, 1 + frame.g
    tree = maltgrid.fit("I(y/2) ~ x + `blood pressure` + I(x/w) + (1 | g)", frame, **SHORT).to_arviz()
    assert {"Intercept", "blood pressure", "I(x%2Fw)"} < set(tree.posterior.data_vars)
    assert tree.posterior["Intercept"].attrs["long_name"] == "(Intercept)"
    # SciPy's engine holds names to netCDF's rules, which h5netcdf does not all check. It writes one group to a file.
    for name, group in tree.children.items():
        group.to_dataset().to_netcdf(f"{name}.nc", engine="scipy")
        with xr.open_dataset(f"{name}.nc", engine="scipy") as back:
            assert back.equals(group.to_dataset())


def test_a_whole_tree_goes_to_one_netcdf_file(frame):
    pytest.importorskip("h5netcdf")
    pytest.importorskip("h5py")
    tree = maltgrid.fit("y ~ x + (1 | g)", frame, **SHORT).to_arviz()
    tree.to_netcdf("fit.nc", engine="h5netcdf")
    with xr.open_datatree("fit.nc", engine="h5netcdf") as back:
        assert back.equals(tree)


def test_what_cannot_be_given_as_arviz_expects_is_warned_of(frame):
    partial = maltgrid.fit("y ~ x + (1 | g)", frame, omit="r_*", **SHORT)
    with pytest.warns(maltgrid.MaltgridWarning, match="lacks log_likelihood: .* without `keep` and `omit`"):
        assert set(partial.to_arviz().children) == {"posterior", "sample_stats", "observed_data", "constant_data"}
    weighted = maltgrid.fit("y ~ x", frame.assign(n=1 + frame.g % 3), weights="n", **SHORT)
    with pytest.warns(maltgrid.MaltgridWarning, match="leaves out a whole row"):
        weighted.to_arviz()


def test_a_model_of_ones_own_has_its_data_and_usual_names_sorted(tmp_path):
    (tmp_path / "m.py").write_text(
        "names = ['mu', 'log_lik[1]', 'log_lik[2]', 'y_rep[1]', 'y_rep[2]']\ndef log_density(x):\n    return -x @ x / 2, -x\n"
    )
    fit = maltgrid.fit(python="m.py", data={"y": [0.5, 2], "N": 2, "label": "text", "ragged": [[1], []]}, **SHORT)
    tree, draws = fit.to_arviz(), fit.draws()
    assert list(tree.posterior.data_vars) == ["mu"]
    assert list(tree.constant_data.data_vars) == ["N"]
    assert list(tree.observed_data["y"].values) == [0.5, 2]
    assert list(tree.log_likelihood["y"].sel(y_dim_0=1).values.ravel()) == list(draws["log_lik[2]"])
    assert list(tree.posterior_predictive["y"].sel(y_dim_0=0).values.ravel()) == list(draws["y_rep[1]"])
    with pytest.raises(maltgrid.MaltgridError, match="need a formula's fit"):
        fit.to_arviz(population=True)
    assert set(maltgrid.fit(target="gaussian", dim=2, **SHORT).to_arviz().children) == {"posterior", "sample_stats"}


def test_a_run_of_sample_gives_the_tree_that_it_stored(tmp_path):
    (tmp_path / "m.py").write_text("dim = 2\ndef log_density(x):\n    return -x @ x / 2, -x\n")
    theta = {"name": "theta", "shape": [2], "dtype": "float64", "dims": ["school"]}
    described = {"posterior": [theta], "coords": {}, "data": {}, "attrs": {}, "dim_order": []}
    fit = maltgrid.fit(python="m.py", data={"maltgrid_tree": described}, **SHORT)
    theta = maltgrid.find(fit.id).to_arviz().posterior["theta"]
    assert theta.dims == ("chain", "draw", "school")
    assert np.array_equal(theta.values.reshape(-1, 2), fit.draws())
