"""The tests need coordinator on the PATH. With MALTGRID_SERVER set they use that server, which must allow native code."""

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def frame():
    random = np.random.default_rng(1)
    rows = pd.DataFrame({"x": random.normal(size=90), "g": np.arange(90) % 9}, index=[f"case {i}" for i in range(90)])
    return rows.assign(y=1 + 2 * rows.x + np.sin(rows.g) + random.normal(size=90))
