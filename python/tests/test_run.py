import json
from pathlib import Path

import numpy as np
import pytest

import pilotwave


def test_an_ideal_optical_channel_opens_flat_on_the_drafts_subcarriers(loopback):
    printed = loopback("hb-small", "--set", "channel.model=ideal", "--set", "channel.snr=40dB")
    run = pilotwave.open("run")
    links = run.estimates
    assert run.complete and run.summary == printed
    assert isinstance(links.h, np.memmap) and not links.h.flags.writeable
    assert links.dims == ("row", "rx", "tx", "tone") and links.h.dtype == np.complex64
    assert links.variance.shape == links.h.shape[:3] and len(links.rows) == len(links.h)
    assert links.measured.shape == links.profile.shape == (len(links.transmitters), len(links.axis))
    assert np.all(links.axis % 195312.5 == 0) and np.diff(links.axis).min() == 195312.5
    gains = abs(links.h[0, 0, 0][links.measured[0]])
    assert gains.std() < 0.02 * gains.mean()


def test_taps_have_an_axis_in_seconds(loopback):
    loopback("pm-ceiling", "--set", "waveform.frames=1", "--set", "waveform.ocr=200MHz")
    taps = pilotwave.open("run").estimates
    assert taps.dims[-1] == "tap" and np.allclose(np.diff(taps.axis), 5e-9, atol=0)


def test_the_table_places_each_frame_where_the_transmitter_annotated_it(send):
    metadata = json.loads(Path(send("air", frames=5)).read_text())
    starts = [a["core:sample_start"] for a in metadata["annotations"] if a["core:label"] == "l-stf"]
    (run,) = pilotwave.extract("air", "run")
    assert list(run.frames.index) == list(range(5)) == list(run.estimates.rows["frame"])
    assert set(run.frames["format"]) == {"he-su"}
    rate_hz = metadata["global"]["core:sample_rate"]
    assert np.allclose(run.frames["time_s"] * rate_hz, starts, atol=8)
    assert any(column.startswith("header.") for column in run.frames)


def test_a_run_of_several_sets_names_them_and_one_of_none_has_an_empty_table(loopback):
    loopback("he-ofdma")
    run = pilotwave.open("run")
    with pytest.raises(pilotwave.PilotwaveError, match=list(run.sets)[1]):
        _ = run.estimates
    for links in run.sets.values():
        assert list(links.rows.index) == list(range(len(links.h)))

    np.zeros(50_000, np.complex64).tofile("silence")
    (empty,) = pilotwave.extract("silence", "none", options=["--format=cf32", "--rate=20e6"])
    assert empty.sets == {} and len(empty.frames["snr_db"]) == 0


def test_only_what_an_unfinished_run_vouches_for_is_shown(send):
    (whole,) = pilotwave.extract(send("air", frames=5), "run")
    summary = whole.summary | {"complete": False, "frames": 3}
    summary["sets"][whole.estimates.name]["shape"][0] = 3
    Path("run/run.json").write_text(json.dumps(summary))
    with open("run/frames.jsonl", "a") as lines:
        lines.write('{"index": 5, "sam')
    killed = pilotwave.open("run")
    assert not killed.complete and len(killed.frames) == len(killed.estimates.variance) == 3
    assert np.array_equal(killed.estimates.h, whole.estimates.h[:3])


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("run.json", lambda data: data[:50], "damaged or not pilotwave's"),
        ("run.json", lambda data: data.replace(b'version": 1', b'version": 2'), "is 2, not 1"),
        ("frames.jsonl", lambda data: data[:-20], "line 5 is missing or damaged"),
        ("sets/*/h.npy", lambda data: data[:-20], "h.npy is missing or damaged"),
        ("sets/*/h.npy", lambda data: b"", "h.npy is missing or damaged"),
    ],
)
def test_damage_is_named(send, file, damage, message):
    pilotwave.extract(send("air", frames=5), "run")
    (path,) = Path("run").glob(file)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(pilotwave.PilotwaveError, match=message):
        run = pilotwave.open("run")
        _ = run.frames, run.estimates.h


def test_a_folder_that_is_no_run_is_refused():
    with pytest.raises(pilotwave.PilotwaveError, match="name the output folder of a run"):
        pilotwave.open(".")
