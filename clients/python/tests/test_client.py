import datetime
import os
import signal
import subprocess
import sys
import types
import warnings
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import maltgrid

quiet = pytest.mark.filterwarnings("ignore::maltgrid.MaltgridWarning")
SHORT = {"chains": 2, "warmup": 100, "draws": 100}


def test_a_multilevel_analysis(frame):
    fit = maltgrid.fit("y ~ x + (1 | g)", frame)
    summary = fit.summary(probs=[0.025], derive={"twice": "2 * x"})
    assert list(summary.index) == ["(Intercept)", "x", "sd_g__Intercept", "sigma", "twice"]
    assert fit.trusted and "Converged" in repr(fit)

    draws, groups = fit.draws(), fit.to_xarray(log_lik=True)
    assert list(draws.columns) == list(fit.summary(effects=True).index)
    assert summary.loc["twice", "q2.5"] == pytest.approx(2 * draws["x"].quantile(0.025))
    for left_out in ({"population": True}, {"without": "g"}):
        typical = fit.predict(pd.DataFrame({"x": [0.0]}), **left_out)
        assert typical["mean"].iloc[0] == pytest.approx(draws["(Intercept)"].mean())
    assert groups["posterior"]["x"].dims == ("chain", "draw")
    assert np.array_equal(groups["posterior"]["x"].values.ravel(), draws["x"])
    assert set(groups) == {"posterior", "sample_stats", "log_likelihood"}

    new = pd.DataFrame({"x": [0.5, None], "g": [3, 3]}, index=["known", "gap"])
    predicted = fit.predict(new, probs=[0.1])
    expected = draws["(Intercept)"] + 0.5 * draws["x"] + draws["r_g[3,Intercept]"]
    assert predicted.loc["known", "mean"] == pytest.approx(expected.mean())
    assert predicted.loc["gap"].isna().all()
    assert fit.predict().index.equals(frame.index)

    flat = maltgrid.fit("y ~ 1", frame)
    ranked = maltgrid.compare(flat, fit)
    assert list(ranked.index) == [fit.id, flat.id]
    assert ranked["elpd"].iloc[0] == pytest.approx(fit.loo().pointwise["elpd"].sum())
    by_group = flat.kfold(3, by="g").pointwise
    assert by_group.groupby(frame.g.values)["fold"].nunique().eq(1).all()
    assert "<svg" in fit.report("r.html").read_text()


@quiet
def test_a_frame_keeps_its_levels_and_kinds(frame):
    odd = ["NA", ' a,"b"\n', "年齢"]
    frame["f"] = pd.Categorical(np.resize(odd, 90), categories=["unused", *odd[::-1]])
    frame["dose"] = pd.Categorical(np.repeat(["low", "mid", "high"], 30), ["low", "mid", "high"], ordered=True)
    frame["flag"] = pd.array(np.resize([True, False, False, None, True], 90), dtype="boolean")
    frame["id"] = np.resize(["007", "7"], 90)
    frame["lists"] = [[1]] * 90
    fit = maltgrid.fit("y ~ f + dose + flag + id", frame, **SHORT)
    assert list(fit.summary().index[1:-1]) == ["f" + odd[1], "fNA", "dose.L", "dose.Q", "flagTRUE", "id7"]
    assert list(fit.predict()["mean"].isna()) == list(frame["flag"].isna())
    assert fit.predict(frame.astype({"dose": str, "f": str})).equals(fit.predict())

    ordinal = maltgrid.fit("dose ~ x", frame, "ordinal", **SHORT)
    assert list(ordinal.summary().index) == ["x", "low|mid", "mid|high"]
    assert ordinal.predict()[["P(low)", "P(mid)", "P(high)"]].sum(axis=1).values == pytest.approx(1)
    with pytest.raises(maltgrid.MaltgridError, match='column "lists" cannot be used'):
        maltgrid.fit("y ~ lists", frame)


@quiet
def test_every_bit_of_a_float_and_a_date_arrives(frame):
    frame["day"] = pd.to_datetime("1970-01-01") + pd.to_timedelta(np.arange(90) * 6, unit="h")
    fit = maltgrid.fit("y ~ 0 + x + offset(x) + offset(day)", frame, **SHORT)
    assert list(fit.predict(frame.assign(x=0.0), type="link")["q50"]) == list(np.arange(90) / 4)
    only_offset = maltgrid.fit("y ~ 0 + g + offset(x)", frame, **SHORT)
    assert list(only_offset.predict(frame.assign(g=0), type="link")["q50"]) == list(frame.x)


@quiet
def test_no_argument_is_passed_over(frame):
    frame["unused"] = datetime.date(9999, 12, 31)
    pinned = maltgrid.fit("y ~ x", frame, prior={"x": "normal(0,0.001)"}, **SHORT).summary(probs=0.5)
    assert abs(pinned.loc["x", "mean"]) < 0.01 < pinned.loc["(Intercept)", "sd"]
    with pytest.raises(maltgrid.MaltgridError, match="name of a column"):
        maltgrid.fit("y ~ x", frame, weights=frame.g)


@quiet
def test_a_run_is_not_taken_for_another_in_a_new_store(frame):
    fit = maltgrid.fit("y ~ x", frame, store="s.db", **SHORT)
    os.remove("s.db")
    maltgrid.fit("y ~ 1", frame, store="s.db", **SHORT)
    for call in [fit.summary, lambda: fit.summary(derive={"twice": "2 * x"}), fit.predict, fit.resume]:
        with pytest.raises(maltgrid.MaltgridError, match="store has been replaced"):
            call()


def test_warnings_and_errors_keep_their_messages(frame, monkeypatch, tmp_path):
    with pytest.warns(maltgrid.MaltgridWarning, match="ESS|R-hat") as caught:
        maltgrid.fit("y ~ x", frame, **SHORT)
    assert caught[0].filename == __file__
    with pytest.raises(maltgrid.MaltgridError, match='unknown column "X": did you mean "x"'):
        maltgrid.fit("y ~ X", frame)
    with pytest.raises(maltgrid.MaltgridError, match="unknown argument `drawz`: did you mean `draws`"):
        maltgrid.fit("y ~ x", frame, drawz=1)
    for program, complaint in [(tmp_path / "none", "was not found"), ("true", "too old")]:
        monkeypatch.setenv("MALTGRID_COORDINATOR", str(program))
        with pytest.raises(maltgrid.MaltgridError, match=complaint + ".*go install"):
            maltgrid.runs()


@quiet
def test_a_sweep_of_a_model_in_python(tmp_path):
    (tmp_path / "m.py").write_text("dim = 2\ndef log_density(x):\n    z = x - data['at']\n    return -z @ z / 2, -z\n")
    sweep = maltgrid.sweep(python="m.py", data={"at": np.array([3, -3])}, gamma=[1, 2], steps=3, step_size=0.5, warmup=100, draws=500)
    assert list(sweep.cells()["gamma"]) == [1, 2]
    summary = sweep.summary(cell=1)
    assert (abs(summary["mean"] - [3, -3]) < 4 * summary["mcse_mean"]).all()


@quiet
def test_a_run_is_found_again_and_lengthened(frame, monkeypatch):
    fit = maltgrid.fit("y ~ x", frame, detach="MALTGRID_SERVER" in os.environ, **SHORT)
    found = maltgrid.find(fit.id).resume()
    assert maltgrid.runs().loc[fit.id, "state"] == "done"
    monkeypatch.chdir("/")
    first = fit.draws()
    assert found.resume(draws=150).draws().loc[first.index].equals(first)
    assert found.status()["cells"][0]["draws"] == 150


@quiet
def test_too_few_draws_give_an_infinite_pareto_k(frame):
    fit = maltgrid.fit("y ~ x", frame, chains=2, draws=10)
    with pytest.warns(maltgrid.MaltgridWarning, match="Pareto k is above"):
        assert list(fit.loo().pointwise["pareto_k"]) == [np.inf] * 90


@quiet
def test_a_summary_warns_until_the_run_is_trusted(frame):
    fit = maltgrid.fit("y ~ x", frame, draws=10)
    with pytest.warns(maltgrid.MaltgridWarning, match="not to be trusted"):
        fit.summary()
    fit.resume(draws=2000)
    with warnings.catch_warnings():
        warnings.simplefilter("error", maltgrid.MaltgridWarning)
        fit.summary()


@quiet
def test_results_line_up_with_the_fitted_frame(frame):
    frame.loc["case 2", "x"] = None
    frame.loc["case 7", "y"] = 30
    fit = maltgrid.fit("y ~ x", frame, **SHORT)
    found = maltgrid.find(fit.id)
    for run, rows, outlier in [(fit, frame, "case 7"), (found, frame.reset_index(drop=True), 7)]:
        assert run.predict()["mean"].isna().equals(rows.x.isna())
        for result in [run.loo(), run.kfold(2)]:
            assert result.pointwise.index.equals(rows.dropna().index)
            assert result.pointwise["elpd"].idxmin() == outlier


@quiet
def test_an_ordered_predictor_gets_a_note(frame, capsys):
    frame["band"] = pd.cut(frame.x, 2, labels=["low", "high"])
    maltgrid.fit("y ~ band", frame, **SHORT)
    assert "frame['band'].cat.as_unordered()" in capsys.readouterr().err
    maltgrid.fit("band ~ y", frame, "ordinal", **SHORT)
    unordered = maltgrid.fit("y ~ band", frame.assign(band=frame["band"].cat.as_unordered()), **SHORT)
    assert "as_unordered" not in capsys.readouterr().err
    assert "bandhigh" in unordered.summary().index


@quiet
def test_a_weighted_row_says_how_many_observations_it_is(frame):
    frame["n"] = 1 + frame.g % 3
    assert maltgrid.fit("y ~ x", frame, weights="n", **SHORT).loo().pointwise["observations"].equals(frame.n)


@quiet
def test_each_form_of_init_sets_the_starts(frame, tmp_path):
    def first_draws(init):
        # Steps this small leave a chain where it started.
        fit = maltgrid.fit("y ~ x", frame, chains=2, warmup=0, draws=10, step_size=1e-9, steps=1, gamma=1, init=init)
        return list(fit.draws()["sigma"].iloc[[0, 10]])

    path = tmp_path / "start.json"
    path.write_text('{"sigma": 5}')
    assert first_draws({"sigma": np.float32(2)}) == pytest.approx([2, 2])
    assert first_draws(path) == pytest.approx([5, 5])
    assert first_draws([{"sigma": 2}, path]) == pytest.approx([2, 5])
    first, second = first_draws(0)
    assert first == pytest.approx(second)
    for wrong, message in [([1, 2], "init must be"), ({"sigma": None}, "in init, sigma")]:
        with pytest.raises(maltgrid.MaltgridError, match=message):
            first_draws(wrong)


def test_an_interrupt_leaves_the_run_resumable():
    script = "import maltgrid; maltgrid.fit(target='gaussian', dim=2, thin=1000, draws=1e6)"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as child:
        assert child.stderr.read(5) == b"\rRun "
        child.send_signal(signal.SIGINT)
        said = child.stderr.read().decode()
    run = maltgrid.find()
    assert f"maltgrid.find({run.id}).resume()" in said and "KeyboardInterrupt" in said
    assert run.status()["state"] == ("running" if "MALTGRID_SERVER" in os.environ else "interrupted")
    run.cancel()


@quiet
def test_a_run_can_be_deleted(frame):
    kept, gone = (maltgrid.fit("y ~ x", frame, **SHORT) for _ in range(2))
    gone.delete()
    listed = maltgrid.runs().index
    assert kept.id in listed and gone.id not in listed
    with pytest.raises(maltgrid.MaltgridError, match="no such run") as raised:
        gone.summary()
    assert repr(gone) == f"<maltgrid.Run {gone.id}: {raised.value}>"
    assert gone._repr_html_() is None


@quiet
def test_draws_are_exact_and_raise_no_warning(frame):
    frame["f"] = np.resize(["a", 'b,"\n#'], 90)
    fit = maltgrid.fit("y ~ x + f", frame, **SHORT)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        draws = fit.draws()
    assert list(draws.index[[0, -1]]) == [(1, 1), (2, 100)]
    assert np.array_equal(draws["x"], fit.to_xarray()["posterior"]["x"].values.ravel())


@quiet
def test_a_notebook_shows_the_verdict_and_a_table(frame):
    frame["f"] = np.resize(["<a>", "<b>"], 90)
    fit = maltgrid.fit("y ~ x + f + (1 | g)", frame, **SHORT)
    page = ElementTree.fromstring(fit._repr_html_())
    rows = {row[0].text: [float(cell.text) for cell in row[1:]] for row in page.findall("table/tbody/tr")}
    summary = fit.summary()
    assert list(rows) == list(summary.index) and "f<b>" in rows
    assert rows["x"][:5] == pytest.approx(list(summary.loc["x", ["mean", "sd", "q5", "q50", "q95"]]), abs=summary.loc["x", "sd"] / 100)
    text = "".join(page.itertext())
    assert fit.status()["verdict"] in text and "Warning: " in text and "Prior: " in text and "9 more parameters" in text

    wide = ElementTree.fromstring(maltgrid.sweep(target="gaussian", dim=40, gamma=[1, 2], **SHORT)._repr_html_())
    assert len(wide.findall("table/tbody/tr")) == 30 and "the best of 2" in "".join(wide.itertext())
    assert maltgrid.find(fit.kfold(2).id)._repr_html_() is None


@quiet
def test_an_older_arviz_is_given_the_same_groups(frame, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", types.SimpleNamespace(__version__="0.17.1", InferenceData=dict))
    groups = maltgrid.fit("y ~ x + C(g)", frame, **SHORT).to_arviz()
    assert groups["observed_data"]["y"].to_series().to_dict() == frame.y.to_dict()
    assert groups["log_likelihood"]["y"].shape == groups["posterior_predictive"]["y"].shape == (2, 100, 90)
    assert "Intercept" in groups["posterior"]


@quiet
def test_a_value_that_is_set_apart_has_the_usual_summary(tmp_path):
    (tmp_path / "m.py").write_text(
        "dim, reported_names, derived_count = 1, ['x', 'two'], 1\n"
        "def log_density(x): return -x @ x / 2, -x\n"
        "def reported_values(x, seed): return x[0], 2\n"
    )
    fit = maltgrid.fit(python="m.py", **SHORT)
    summary = fit.summary()
    assert summary.loc["two", "mean"] == 2
    assert list(summary.columns) == list(maltgrid.fit(target="gaussian", dim=1, **SHORT).summary().columns)
    # The released client turns this field into a number.
    assert fit._cell({}, None)["parameters"][1]["unjudged"] is True
