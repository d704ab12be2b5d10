import copy
import os
import pickle
import re
import shutil
import subprocess
import sys

import pytest

import maltgrid
from maltgrid import _coordinator

pytestmark = pytest.mark.filterwarnings("ignore::maltgrid.MaltgridWarning")
SHORT = {"chains": 2, "warmup": 50, "draws": 50}


@pytest.fixture
def link(monkeypatch):
    """The link of a server of the test's own, which holds its token."""
    for name in ["MALTGRID_SERVER", "MALTGRID_API_TOKEN"]:
        monkeypatch.delenv(name, raising=False)
    command = [_coordinator.program(), "serve", "--store", "served.db", "--http", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as server:
        try:
            yield next(found[1] for line in server.stdout if (found := re.search(r"Dashboard: (\S+)", line)))
        finally:
            server.terminate()


def loaded_elsewhere(**variables):
    script = "import pickle; print(pickle.load(open('fit.pkl', 'rb')).status()['state'])"
    return subprocess.run([sys.executable, "-c", script], env={**os.environ, **variables}, capture_output=True, text=True)


def test_a_pickle_holds_no_token_and_takes_one_from_where_it_is_loaded(frame, link, tmp_path):
    address, token = link.split("?token=")
    by_link = maltgrid.fit("y ~ x", frame, server=link, **SHORT)
    by_token = maltgrid.find(by_link.id, server=address, api_token=token)
    for saved in [by_link, by_token, by_link.loo()]:
        assert token.encode() not in pickle.dumps(saved)
    assert pickle.loads(pickle.dumps(by_link)).draws().equals(by_link.draws())
    assert copy.deepcopy(by_token).place.api_token == token

    (tmp_path / "fit.pkl").write_bytes(pickle.dumps(by_link))
    assert "`api_token`" in loaded_elsewhere().stderr
    assert loaded_elsewhere(MALTGRID_API_TOKEN=token).stdout == "done\n"
    assert loaded_elsewhere(MALTGRID_SERVER=link).stdout == "done\n"


def test_a_local_fit_holds_no_token_either(frame, monkeypatch):
    monkeypatch.setenv("MALTGRID_API_TOKEN", "a-token-of-some-server")
    assert b"a-token" not in pickle.dumps(maltgrid.fit("y ~ x", frame, store="s.db", **SHORT))


def test_a_pickle_survives_a_move_of_its_folder(frame, tmp_path, monkeypatch):
    (tmp_path / "old" / "out").mkdir(parents=True)
    fit, flat = (maltgrid.fit(formula, frame, store="old/out/s.db", **SHORT) for formula in ["y ~ x", "y ~ 1"])
    saved, draws = pickle.dumps([fit, flat.loo()]), fit.draws()
    os.rename("old", "new")
    with pytest.raises(maltgrid.MaltgridError, match="no longer at .*old.*MALTGRID_STORE"):
        pickle.loads(saved)[0].draws()

    # Another store, with a run of the same ID, takes the old one's place.
    (tmp_path / "old" / "out").mkdir(parents=True)
    maltgrid.fit("y ~ g", frame, store="old/out/s.db", **SHORT)
    for folder in ["new", "new/out"]:
        monkeypatch.chdir(tmp_path / folder)
        moved, flat_loo = pickle.loads(saved)
        assert moved.draws().equals(draws)
        assert list(maltgrid.compare(moved, flat_loo).index) == [fit.id, flat.id]
        assert moved.predict().index.equals(frame.index)

    monkeypatch.chdir(tmp_path)
    shutil.move("new/out/s.db", "renamed.db")
    monkeypatch.setenv("MALTGRID_STORE", "renamed.db")
    assert pickle.loads(saved)[0].draws().equals(draws)
