"""The tests run against the installed wheel."""

from pathlib import Path

import pytest

import pilotwave

CONFIGS = Path(__file__).parents[2] / "configs"


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def send():
    """Writes the waveform of an example config, with so many frames."""

    def write(name, frames=20, config="he-payload"):
        setting = f"waveform.frames={frames}"
        pilotwave.command("tx", CONFIGS / f"{config}.toml", "--set", setting, f"--output={name}")
        return f"{name}.sigmf-meta"

    return write


@pytest.fixture
def loopback():
    """Runs an example config into the folder `run`, and returns what it prints."""
    return lambda config, *words: pilotwave.command(
        "loopback", CONFIGS / f"{config}.toml", "-o", "run", *words
    )
