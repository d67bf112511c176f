"""The tests need `pilotwave` on the PATH, and the Python package installed."""

import shutil
from pathlib import Path

import pytest


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """An empty working folder but for `configs`, in which no radio's driver can be loaded."""
    shutil.copytree(Path(__file__).parents[2] / "configs", tmp_path / "configs")
    monkeypatch.chdir(tmp_path)
    for variable in ("SOAPY_SDR_ROOT", "SOAPY_SDR_PLUGIN_PATH"):
        monkeypatch.setenv(variable, str(tmp_path / "no-drivers"))
    return tmp_path
