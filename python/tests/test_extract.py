"""`extract` on a cluster of real worker processes, beside one unbroken `rx`."""

import json
import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client

import pilotwave


@pytest.fixture(scope="module")
def client():
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as one:
        yield one


def results(folder):
    files = [Path(folder, "frames.jsonl"), *Path(folder).glob("sets/*/*")]
    return {file.relative_to(folder): file.read_bytes() for file in files}


def assert_unbroken(run, capture):
    model = pilotwave.command("rx", "--phy=wifi", "-o", "model", "--force", "--", capture)
    assert run.complete and model["frames"] > 0 and run.summary["funnel"] == model["funnel"]
    assert results(run.folder) == results("model")


def test_a_folder_is_spread_over_the_cluster_and_merged(client, send):
    captures = [send("day/-door $(echo a); b", frames=40), send("day/window", frames=25)]
    runs = pilotwave.extract("day", "runs", client=client, shards=7)
    assert sorted(os.listdir("runs")) == ["-door $(echo a); b", "window"]
    for run, capture in zip(runs, captures, strict=True):
        assert_unbroken(run, capture)

    again = pilotwave.extract("day", "runs", client=client, shards=3)
    assert [run.summary for run in again] == [run.summary for run in runs]
    with pytest.raises(pilotwave.PilotwaveError, match="no_payload is false, not true"):
        pilotwave.extract("day", "runs", client=client, shards=3, options=["--no-payload"])


def writer_of_a_shard_with_saved_frames():
    """The worker whose `rx` has saved part of its shard. That `rx` is frozen in mid-work."""
    for process in Path("/proc").glob("[0-9]*"):
        try:
            words = (process / "cmdline").read_text().split("\0")
            values = dict(word.split("=", 1) for word in words if "=" in word)
            summary = Path(values["--output"], "run.json")
            if "--shard" not in values or not summary.is_relative_to(Path.cwd()):
                continue
            os.kill(int(process.name), signal.SIGSTOP)
            if summary.exists():
                saved = json.loads(summary.read_text())
                if saved["frames"] > 0 and not saved["complete"]:
                    return int(values["--parent"]), int(process.name)
            os.kill(int(process.name), signal.SIGCONT)
        except (OSError, KeyError, UnicodeError):
            continue
    return None


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="finds processes in /proc")
@pytest.mark.parametrize("fate_of_rx", [signal.SIGKILL, signal.SIGCONT], ids=["killed", "orphaned"])
def test_a_worker_that_is_killed_in_mid_shard_costs_nothing(client, send, fate_of_rx):
    capture = send("air", frames=3000)
    options = ["--flush-every=0s"]
    with ThreadPoolExecutor() as pool:
        work = pool.submit(
            pilotwave.extract, capture, "run", client=client, shards=4, options=options
        )
        while not (victims := writer_of_a_shard_with_saved_frames()):
            assert not work.done(), "no shard was caught at work"
            time.sleep(0.002)
        worker, receiver = victims
        assert worker in client.run(os.getpid).values()
        os.kill(worker, signal.SIGKILL)
        # Long enough for the shard's second try to find the folder locked.
        time.sleep(2)
        os.kill(receiver, fate_of_rx)
        (run,) = work.result(timeout=300)
    assert_unbroken(run, capture)
    client.wait_for_workers(2)


@pytest.mark.parametrize("on_cluster", [False, True])
def test_a_capture_that_fails_is_named_and_stops_no_other(client, send, on_cluster):
    captures = [send("first"), send("second")]
    Path("runs/first").mkdir(parents=True)
    Path("runs/first/notes.txt").write_text("mine")
    with pytest.raises(pilotwave.PilotwaveError, match="(?s)1 of 2 captures.*first.*is not a run"):
        pilotwave.extract(captures, client=client if on_cluster else None, shards=2)
    assert os.listdir("runs/first") == ["notes.txt"]
    assert_unbroken(pilotwave.open("runs/second"), captures[1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"captures": "absent"}, "absent"),
        ({"options": "--rate 20e6"}, "a list of words"),
        ({"options": ["--align"]}, "refine"),
        ({"options": ["--no-paylod"]}, "--no-payload"),
        ({"shards": 0}, "use 1 or more"),
    ],
)
def test_a_wrong_call_is_refused_before_any_work(send, arguments, message):
    with pytest.raises(pilotwave.PilotwaveError, match=message):
        pilotwave.extract(**({"captures": send("air")} | arguments))
    assert not Path("runs").exists()
