import os
import sysconfig

import pytest

import maltgrid
from maltgrid import _program


def stand_in(folder, usage):
    folder.mkdir(exist_ok=True)
    path = folder / "coordinator"
    path.write_text(f"#!/bin/sh\necho '{usage}'\n")
    path.chmod(0o755)
    return path


def test_the_program_is_sought_by_name_then_where_pip_puts_it_and_then_on_the_path(tmp_path, monkeypatch):
    places = [stand_in(tmp_path / name, "") for name in ["named", "bin", "environment", "user", "path"]]
    monkeypatch.setattr(_program, "__file__", str(tmp_path / "maltgrid" / "_program.py"))
    monkeypatch.setattr(sysconfig, "get_path", lambda name, scheme="": str(tmp_path / ("user" if scheme else "environment")))
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    monkeypatch.setenv("MALTGRID_COORDINATOR", str(places[0]))
    for path in places:
        assert _program.locate() == str(path)
        monkeypatch.delenv("MALTGRID_COORDINATOR", raising=False)
        path.unlink()
    assert _program.locate() is None


def test_the_coordinator_of_an_earlier_release_is_too_old_until_it_is_replaced(tmp_path, monkeypatch):
    path = stand_in(tmp_path, "--progress-json")
    os.utime(path, (0, 0))
    monkeypatch.setenv("MALTGRID_COORDINATOR", str(path))
    with pytest.raises(maltgrid.MaltgridError, match="coordinator is too old"):
        maltgrid.runs()
    stand_in(tmp_path, '{"runs": [], "flags": "--load-timeout"}')
    assert maltgrid.runs().empty
