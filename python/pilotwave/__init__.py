"""Opens pilotwave's run folders, and makes them from captures, on a Dask cluster if given one."""

from ._extract import extract
from ._program import PilotwaveError, command
from ._run import EstimateSet, Run, open

__all__ = ["EstimateSet", "PilotwaveError", "Run", "command", "extract", "open"]
