"""Runs the program that the wheel holds."""

import json
import os
import shutil
import subprocess
from functools import cache
from importlib import metadata
from typing import Any

StrPath = str | os.PathLike[str]


class PilotwaveError(Exception):
    """Work that failed. The message names the cause and the cure."""


@cache
def program() -> str:
    """This package's own program, which need not be on the PATH of a cluster's worker."""
    try:
        files = metadata.files("pilotwave") or []
    except metadata.PackageNotFoundError:
        files = []
    own = (str(file.locate()) for file in files if file.name in ("pilotwave", "pilotwave.exe"))
    found = next(own, None) or shutil.which("pilotwave")
    if found is None:
        raise PilotwaveError("the pilotwave program is missing; install the wheel again")
    return found


def command(name: str, *arguments: StrPath, cwd: StrPath | None = None) -> Any:
    """Runs `pilotwave NAME ARGUMENTS...` with no shell, and returns what `--json` prints."""
    line = [program(), name, "--json", *(os.fspath(word) for word in arguments)]
    done = subprocess.run(line, cwd=cwd, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode != 0:
        message = done.stderr.decode(errors="replace").strip()
        raise PilotwaveError(message or f"pilotwave {name} ended with status {done.returncode}")
    return json.loads(done.stdout)
