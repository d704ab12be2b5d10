import datetime
import decimal
import io
import sys

import numpy as np
import pandas as pd
import pytest

import maltgrid
from maltgrid import _data, _frames

pytestmark = pytest.mark.filterwarnings("ignore::maltgrid.MaltgridWarning")
SHORT = {"chains": 2, "warmup": 50, "draws": 20}
FORMULA = "y ~ x + arm + site + flag + (1 | g)"


@pytest.fixture
def columns(frame):
    return {
        **{name: frame[name].tolist() for name in frame},
        "arm": ["placebo", "high", "low"] * 30,
        "site": ["b", "a", None, "c", "a"] * 18,
        "flag": [True, False, None, True, True, False, False, True, False] * 10,
    }


@pytest.fixture
def expected(columns):
    """The draws from a pandas frame in which arm is a factor, with an order that is not the alphabet's."""
    arm = pd.Categorical(columns["arm"], ["placebo", "high", "low"])
    return maltgrid.fit(FORMULA, pd.DataFrame({**columns, "arm": arm}), **SHORT).draws()


def as_sent(data):
    """Returns the frame that the coordinator would read."""
    file = io.BytesIO()
    _data.write_frame(_frames.plain(data), file)
    file.seek(len(_data.MAGIC))
    return _data.read_frame(file)


def test_polars_frames_give_the_draws_of_pandas(columns, expected, monkeypatch):
    pl = pytest.importorskip("polars")
    table = pl.DataFrame(columns).cast({"arm": pl.Enum(["placebo", "high", "low"]), "site": pl.Categorical})
    table = table.with_columns(unused=pl.concat_list("x", "y"))
    table.write_parquet("rows.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    for data in [table, table.lazy(), "rows.parquet"]:
        fit = maltgrid.fit(FORMULA, data, **SHORT)
        assert fit.draws().equals(expected)
    assert fit.predict(table.lazy().head(2)).equals(fit.predict().head(2))
    assert len(fit.kfold(2, by="g", data=table).pointwise) == len(table.drop_nulls())


def test_arrow_tables_and_files_give_the_draws_of_pandas(columns, expected, tmp_path):
    pa, parquet = pytest.importorskip("pyarrow", minversion="18"), pytest.importorskip("pyarrow.parquet")
    table = pa.table({**columns, "arm": pa.array(columns["arm"]).dictionary_encode()})
    parquet.write_table(table, "rows.parquet")
    with pa.ipc.new_file("rows.feather", table.schema) as file:
        file.write_table(table)
    in_pandas = table.to_pandas(types_mapper=pd.ArrowDtype)
    for data in [table, table.to_batches()[0], table.to_reader(max_chunksize=7), in_pandas, tmp_path / "rows.parquet", "rows.feather"]:
        assert maltgrid.fit(FORMULA, data, **SHORT).draws().equals(expected)


def test_a_string_view_column_may_be_used_or_not(frame):
    pa = pytest.importorskip("pyarrow", minversion="18")
    frame["side"] = pd.arrays.ArrowExtensionArray(pa.array(["left", "right"] * 45, pa.string_view()))
    frame["lists"] = pd.arrays.ArrowExtensionArray(pa.array([["a"]] * 90, pa.list_(pa.string_view())))
    assert list(maltgrid.fit("y ~ x", frame, **SHORT).summary().index) == ["(Intercept)", "x", "sigma"]
    assert "sideright" in maltgrid.fit("y ~ side", frame, **SHORT).summary().index
    with pytest.raises(maltgrid.MaltgridError, match='column "lists" cannot be used'):
        maltgrid.fit("y ~ lists", frame)


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_each_type_of_polars_and_arrow_arrives(library):
    module = pytest.importorskip(library)
    east = datetime.timezone(datetime.timedelta(hours=6))
    values = {
        "whole": [7, None],
        "money": [decimal.Decimal("1.25"), None],
        "day": [datetime.date(1500, 1, 1), None],
        "moment": [datetime.datetime(1970, 1, 2, 12, tzinfo=east), None],
        "wait": [datetime.timedelta(hours=36), None],
    }
    make = module.DataFrame if library == "polars" else module.table
    sent = as_sent(make(values))
    assert list(sent.iloc[0]) == [7, 1.25, (datetime.date(1500, 1, 1) - datetime.date(1970, 1, 1)).days, 1.25, 1.5]
    assert sent.iloc[1].isna().all()
    with pytest.raises(maltgrid.MaltgridError, match="too large to hold exactly"):
        maltgrid.fit("y ~ id", make({"y": [1.0, 2.0], "id": [2**53 + 1, None]}))


def test_a_date_long_ago_arrives():
    days = (datetime.date(1500, 3, 1) - datetime.date(1970, 1, 1)).days
    objects = pd.DataFrame({"when": pd.Series([datetime.datetime(1500, 3, 1, 6), None], dtype=object)})
    assert np.array_equal(as_sent(objects)["when"], [days + 0.25, np.nan], equal_nan=True)
    pytest.importorskip("pandas", minversion="2")
    seconds = pd.DataFrame({"when": np.array(["1500-03-01T06", "NaT"], dtype="datetime64[s]")})
    assert np.array_equal(as_sent(seconds)["when"], [days + 0.25, np.nan], equal_nan=True)


def test_a_parquet_file_that_cannot_be_read_is_named(tmp_path, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(maltgrid.MaltgridError, match="rows.parquet, which takes pyarrow or polars"):
        patch.setitem(sys.modules, "pyarrow", None)
        patch.setitem(sys.modules, "polars", None)
        maltgrid.fit("y ~ x", "rows.parquet")
    pytest.importorskip("pyarrow")
    with pytest.raises(maltgrid.MaltgridError, match="rows.parquet, which does not exist"):
        maltgrid.fit("y ~ x", "rows.parquet")
    (tmp_path / "rows.parquet").write_text("y,x\n")
    with pytest.raises(maltgrid.MaltgridError, match="rows.parquet, which cannot be read"):
        maltgrid.fit("y ~ x", "rows.parquet")


def test_a_formula_as_bambi_writes_it_predicts_with_what_it_learned(frame):
    frame["w"] = 1 + frame.x**2
    python = maltgrid.fit("y ~ center(x) + np.log(w) + C(g, Treatment(3))", frame, **SHORT)
    draws = python.draws().mean()
    new = pd.DataFrame({"x": [10.0], "w": [np.e], "g": [8]})
    expected = draws["(Intercept)"] + draws["center(x)"] * (10 - frame.x.mean()) + draws["np.log(w)"] + draws["C(g, Treatment(3))8"]
    assert maltgrid.find(python.id).predict(new)["mean"].iloc[0] == pytest.approx(expected)
    assert maltgrid.fit("y ~ x + (1 | C(g))", frame, **SHORT).predict(new)["mean"].notna().all()
