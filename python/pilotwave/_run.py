"""A run folder, as memory-mapped arrays and tables."""

import json
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._program import PilotwaveError, StrPath

FORMAT_VERSION = 1
# The columns that a table has even with no frames.
FRAME_KEYS = ["index", "sample", "format", "bandwidth_hz", "streams", "mcs", "set", "row"]
FRAME_KEYS += ["cfo_hz", "snr_db"]


class Run:
    """A run, complete or not, as far as its `run.json` vouched for it when it was opened."""

    def __init__(self, folder: StrPath) -> None:
        self.folder = Path(folder).absolute()
        self.summary = _read_summary(self.folder)
        """Its `run.json`."""
        self.sets = {name: EstimateSet(self, name) for name in self.summary["sets"]}
        """Its estimates, by the name of their set."""

    def __repr__(self) -> str:
        state = "" if self.complete else ", incomplete"
        return f"<Run {self.folder}: {self.summary['frames']} frames{state}, {list(self.sets)}>"

    @property
    def complete(self) -> bool:
        """Whether the input was read to its end."""
        return bool(self.summary["complete"])

    @property
    def estimates(self) -> "EstimateSet":
        """The set of a run that has just one; of a run in turns, that of the whole rounds."""
        rounds = [links for name, links in self.sets.items() if "-rounds" in name]
        if len(rounds) == 1:
            return rounds[0]
        if len(self.sets) != 1:
            cure = (
                f"choose from run.sets: {', '.join(self.sets)}" if self.sets else "see run.summary"
            )
            raise PilotwaveError(f"{self.folder} has {len(self.sets)} sets of estimates; {cure}")
        return next(iter(self.sets.values()))

    def lines(self) -> Iterator[dict[str, Any]]:
        """Each frame's line of `frames.jsonl` in turn, in constant memory."""
        path = self.folder / "frames.jsonl"
        number = 1
        try:
            with path.open("rb") as file:
                for number in range(1, self.summary["frames"] + 1):  # noqa: B007
                    yield json.loads(file.readline())
        except (OSError, ValueError) as error:
            problem = f"{path}: line {number} is missing or damaged; copy the run again"
            raise PilotwaveError(problem) from error

    @cached_property
    def frames(self) -> pd.DataFrame:
        """A row for each frame: its line's keys, its header's as `header.KEY`, and `time_s`."""
        table = pd.json_normalize(list(self.lines()))
        if table.empty:
            table = pd.DataFrame(columns=FRAME_KEYS)
        table["time_s"] = table["sample"] / self.sample_rate_hz
        return table.set_index("index").rename_axis("frame")

    @property
    def sample_rate_hz(self) -> float:
        """The rate of the input, in whose samples every position is counted."""
        return float(self.summary["input"]["sample_rate"])


class EstimateSet:
    """The estimates of one shape and axis. The arrays are read-only maps of their files."""

    def __init__(self, run: Run, name: str) -> None:
        entry = run.summary["sets"][name]
        self._run = run
        self.name = name
        self.domain: str = entry["domain"]
        """`frequency` for tones, or `delay` for taps."""
        self.dims = ("row", "rx", "tx", "tone" if self.domain == "frequency" else "tap")
        """What the axes of `h` count."""
        self.shape: tuple[int, ...] = tuple(entry["shape"])
        self.transmitters: list[int] = entry["transmitters"]
        """The OFE index or space-time stream of each tx."""

    def __repr__(self) -> str:
        sizes = ", ".join(f"{dim} {size}" for dim, size in zip(self.dims, self.shape, strict=True))
        return f"<EstimateSet {self.name}: {sizes}>"

    @cached_property
    def h(self) -> NDArray[np.complex64]:
        """The channel, `[row, rx, tx, tone or tap]`."""
        return self._map("h", self.shape)

    @cached_property
    def axis(self) -> NDArray[np.float64]:
        """Hertz for each tone, or seconds for each tap."""
        return self._map("axis", self.shape[3:])

    @cached_property
    def measured(self) -> NDArray[np.bool_]:
        """`[tx, tone or tap]`: false where `h` is interpolated or absent."""
        return self._map("measured", self.shape[2:])

    @cached_property
    def variance(self) -> NDArray[np.float32]:
        """`[row, rx, tx]`: the expected squared error of an entry, averaged over the link."""
        return self._map("variance", self.shape[:3])

    @cached_property
    def profile(self) -> NDArray[np.float32]:
        """`[tx, tone or tap]`: each entry's share of that; infinite where it is absent."""
        return self._map("profile", self.shape[2:])

    @cached_property
    def rows(self) -> pd.DataFrame:
        """For each row of `h`: its `frame`, `source`, `sample` and `time_s`."""
        rate_hz = self._run.sample_rate_hz
        records = [
            (row["row"], line["index"], row["source"], row["sample"], row["sample"] / rate_hz)
            for line in self._run.lines()
            for row in line["estimates"]
            if row["set"] == self.name
        ]
        columns = ["row", "frame", "source", "sample", "time_s"]
        return pd.DataFrame(records, columns=columns).set_index("row")

    def _map(self, array: str, shape: tuple[int, ...]) -> NDArray[Any]:
        path = self._run.folder / "sets" / self.name / f"{array}.npy"
        damaged = PilotwaveError(f"{path} is missing or damaged; copy the run again")
        try:
            # After a kill a file may hold more rows than `run.json` vouches for.
            values: NDArray[Any] = np.load(path, mmap_mode="r")[: shape[0]]
        except (OSError, ValueError, EOFError) as error:
            raise damaged from error
        if values.shape != shape:
            raise damaged
        return values


def open(folder: StrPath) -> Run:
    """Opens the run in `folder`. Only `run.json` is read until more is asked for."""
    return Run(folder)


def _read_summary(folder: Path) -> dict[str, Any]:
    cure = "name the output folder of a run"
    try:
        summary = json.loads((folder / "run.json").read_bytes())
    except OSError as error:
        raise PilotwaveError(f"{folder}: run.json: {error.strerror}; {cure}") from error
    except ValueError:
        summary = None
    if not isinstance(summary, dict) or "pilotwave_version" not in summary:
        raise PilotwaveError(f"{folder}: its run.json is damaged or not pilotwave's; {cure}")
    version = summary.get("format_version")
    if version != FORMAT_VERSION:
        problem = f"its format_version is {version}, not {FORMAT_VERSION}"
        raise PilotwaveError(f"{folder}: {problem}; use the pilotwave that wrote it")
    return summary
