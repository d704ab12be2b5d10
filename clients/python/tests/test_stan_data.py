import io
import json

import numpy as np
import pandas as pd
import pytest

import maltgrid
from maltgrid import _data

PROGRAM = """
functions { real twice(real x) { return 2 * x; } }
data {
  int flag;
  array[2] int flags;
  vector[2] plain;  // once tuple(real, real) plain;
  tuple(int, real) pair;
  array[2] tuple(real, array[2] int) nested;
}
transformed data { tuple(real, real) other; }
"""
DATA = {"flag": True, "flags": np.array([False, True]), "plain": (1, 2), "pair": (1, 3.0), "nested": [(1, [0, 0]), (2, [4, True])]}


def sent(data, stan):
    file = io.BytesIO()
    _data.as_input(data, is_table=False, stan=stan)[1](file)
    return file.getvalue().decode()


def test_booleans_and_tuples_take_stans_forms(tmp_path):
    (tmp_path / "m.stan").write_text(PROGRAM)
    nested = [{"1": 1, "2": [0, 0]}, {"1": 2, "2": [4, 1]}]
    expected = {"flag": 1, "flags": [0, 1], "plain": [1, 2], "pair": {"1": 1, "2": 3.0}, "nested": nested}
    assert sent(DATA, "m.stan") == sent(DATA, "m_model.so") == json.dumps(expected)
    assert sent(DATA, "sourceless.so") == json.dumps({**expected, "pair": [1, 3.0]})
    assert sent(pd.DataFrame({"b": pd.array([True, False], dtype="boolean")}), "m.stan") == '{"b": [1, 0]}'


def test_a_python_model_keeps_its_booleans():
    assert sent({"flag": True, "pair": (1, [2])}, None) == '{"flag": true, "pair": [1, [2]]}'


@pytest.mark.filterwarnings("ignore::maltgrid.MaltgridWarning")
def test_stan_reads_booleans_and_a_tuple_that_is_an_array(tmp_path):
    """stanli runs no program whose data are declared as tuples."""
    (tmp_path / "m.stan").write_text(
        "data { int flag; array[2] int flags; vector[2] plain; } parameters { real mu; } model { mu ~ std_normal(); }"
        "generated quantities { real total = flag + 10 * flags[2] + 100 * plain[2]; }"
    )
    try:
        fit = maltgrid.fit(stan="m.stan", data=DATA, chains=1, warmup=20, draws=10)
    except maltgrid.MaltgridError as error:
        if "install-stanli" in str(error):
            pytest.skip("stanli is not installed")
        raise
    assert set(fit.draws()["total"]) == {211}
