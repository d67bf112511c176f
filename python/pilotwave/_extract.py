"""Receives captures, in shards on a Dask cluster, and merges the shards."""

import os
import shutil
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._program import PilotwaveError, StrPath, command
from ._run import Run

if TYPE_CHECKING:
    from distributed import Client, Future

# A shard's lead-in is then 3% of its work. The size does not depend on the cluster, so a call
# that is repeated on another one finds its own shards.
SHARD_SAMPLES = 1 << 27
# What the program says while the orphan of a dead worker still holds a folder.
BUSY = "another process is writing this run"
BUSY_WAIT_S = 600
REFINING = ("--align", "--average", "--impulse")


@dataclass(frozen=True)
class _Job:
    """One capture. Its methods run on the workers, and any of them may be run twice."""

    capture: str
    folder: Path
    options: tuple[str, ...]
    cwd: Path
    shards: int

    @property
    def workshop(self) -> Path:
        """Hidden, so that no listing of runs takes it for one."""
        return self.folder.with_name(f".{self.folder.name}.shards")

    def shard_folder(self, index: int) -> Path:
        return self.workshop / f"{index}-of-{self.shards}"

    def receive_shard(self, index: int) -> None:
        if not _is_used(self.folder):
            self._receive(self.shard_folder(index), f"--shard={index}/{self.shards}")

    def finish(self, *_shards_done: None) -> None:
        """Merges the shards. Where there is a run already, `rx` completes it or refuses it."""
        if self.shards == 1 or _is_used(self.folder):
            self._receive(self.folder)
        else:
            # Only a whole run gets the final name.
            merged = self.workshop / "merged"
            folders = map(self.shard_folder, range(self.shards))
            self._run("merge", "--force", f"--output={merged}", *folders)
            merged.replace(self.folder)
        shutil.rmtree(self.workshop, ignore_errors=True)

    def _receive(self, folder: Path, *options: str) -> None:
        parent = [f"--parent={os.getpid()}"] if os.name == "posix" else []
        own = ["--resume", f"--output={folder}", *parent, *options]
        self._run("rx", *self.options, *own, "--", self.capture)

    def _run(self, name: str, *arguments: StrPath) -> None:
        deadline = time.monotonic() + BUSY_WAIT_S
        while True:
            try:
                command(name, *arguments, cwd=self.cwd)
                return
            except PilotwaveError as error:
                if BUSY not in str(error) or time.monotonic() > deadline:
                    raise
            time.sleep(0.2)


def extract(
    captures: StrPath | Iterable[StrPath],
    output: StrPath = "runs",
    *,
    client: "Client | None" = None,
    config: StrPath | None = None,
    options: Sequence[StrPath] = (),
    shards: int | None = None,
) -> list[Run]:
    """Receives each capture into a run, as `pilotwave rx CAPTURES -o OUTPUT --resume` does.

    `captures` are files or folders of them. The frames are those of `config` or, with none,
    anyone's Wi-Fi. `options` are further words for `rx`, as in `["--rate", "20e6"]`.

    With a `client`, each capture is cut into `shards`, by default of 2**27 samples, which its
    workers receive and merge. They must see the same files under the same paths.

    A capture that fails does not stop the others: `PilotwaveError` then names each cause. The
    same call goes on from what was saved.
    """
    paths = [captures] if isinstance(captures, str | os.PathLike) else list(captures)
    if isinstance(options, str):
        raise PilotwaveError(f"options must be a list of words, as in {options.split()}")
    if shards is not None and shards < 1:
        raise PilotwaveError(f"shards is {shards}; use 1 or more, or leave it out")
    words = [os.fspath(word) for word in options]
    if any(word.startswith(REFINING) for word in words):
        cure = 'afterwards, call pilotwave.command("refine", run.folder, ...)'
        raise PilotwaveError(f"{', '.join(REFINING)} need a whole run; {cure}")
    words.append("--phy=wifi" if config is None else f"--config={os.fspath(config)}")
    if not paths:
        return []

    place = f"--output={Path(output).absolute()}"
    listed = command("rx", *words, place, "--dry-run", "--", *paths)["runs"]
    if client is None:
        jobs = [_plan(entry, words, 1) for entry in listed]
        failures = [_failure_of(job) for job in jobs]
    else:
        # A worker's slot is one core.
        threads = [] if any(word.startswith("--threads") for word in words) else ["--threads=1"]
        jobs = [_plan(entry, words + threads, shards) for entry in listed]
        failures = [future.exception() for future in [_submit(client, job) for job in jobs]]

    failed = [(job, error) for job, error in zip(jobs, failures, strict=True) if error]
    if failed:
        causes = "".join(f"\n{job.capture}: {error}" for job, error in failed)
        heading = f"{len(failed)} of {len(jobs)} captures failed; mend the causes and call again"
        raise PilotwaveError(heading + causes) from failed[0][1]
    return [Run(job.folder) for job in jobs]


def _plan(entry: dict[str, Any], words: list[str], shards: int | None) -> _Job:
    # A capture of unknown length, such as a compressed one, cannot be cut.
    samples = entry["samples"] or 1
    count = min(shards or -(-samples // SHARD_SAMPLES), samples)
    return _Job(entry["input"], Path(entry["folder"]), tuple(words), Path.cwd(), count)


def _submit(client: "Client", job: _Job) -> "Future[None]":
    indices = range(job.shards if job.shards > 1 else 0)
    shards = [client.submit(job.receive_shard, index, pure=False) for index in indices]
    finished: Future[None] = client.submit(job.finish, *shards, pure=False)
    return finished


def _failure_of(job: _Job) -> BaseException | None:
    try:
        job.finish()
    except PilotwaveError as error:
        return error
    return None


def _is_used(folder: Path) -> bool:
    return folder.is_file() or (folder.is_dir() and any(folder.iterdir()))
