"""A week's work of three users, on simulated signals, with nothing but what the manual shows."""

import json
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pilotwave

pytestmark = pytest.mark.usefixtures("desk")

STUDY = Path(__file__).parents[2] / "docs/study"
LIGHT_M_PER_S = 299_792_458


def do(line):
    return pilotwave.command(*shlex.split(line))


def db(power):
    return 10 * np.log10(power)


BENCH = """
[waveform]
phy = "hb"
bandwidth = "50 MHz"
signal = "intensity"
back_off = "12 dB"
clock_scale = 0.125
frames = 2

[ofe_grid]
rows = 4
columns = 8
pitch = "0.6 m"

[[detector]]
position = [1.0, 1.0, 0.85]

[[detector]]
position = [3.9, 1.4, 0.85]

[turns]
anchor = 19
settle = "1 ms"
jitter = "500 ns"
command = ["sh", "-c", "echo {port} >> switch.log"]

[radio.tx]
device = "driver=sim,buffer=2s"
frequency = 0
gain = "0 dB"
lead = "20 ms"

[radio.rx]
device = "driver=sim,buffer=2s"
"""
BLACK_ROOM = """
[channel]
model = "room"
size = [4.8, 2.4, 3]
wall_reflectance = 0
floor_reflectance = 0
ceiling_reflectance = 0
snr = "40 dB"

[[channel.body]]
position = [1.6, 1.0]
"""


def test_a_lab_maps_32_lamps_with_two_radio_channels():
    Path("cables.toml").write_text(BENCH)
    Path("room.toml").write_text(BENCH + BLACK_ROOM)

    # Monday: the plan, and its mistakes.
    plan = do("check room.toml")
    assert (plan["turns"], plan["warnings"]) == (31, [])
    assert plan["capture_bytes_per_s"] == 2 * 12.5e6 * 4
    for keys, complaint in [
        ('phy = "hb"\n[[ofe]]\nindex = 1\n[[ofe]]\nindex = 1', "also the index.*\n.*bad.toml:6"),
        ('phy = "pm"\n[[ofe]]\nindex = 64', "0 to 63\n.*bad.toml:4"),
        ('phy = "hb"\ncomb_spacing = 32\nprefix_id = 4', "N/N_CP.*\n.*bad.toml:3"),
    ]:
        Path("bad.toml").write_text(f"[waveform]\n{keys}\n")
        with pytest.raises(pilotwave.PilotwaveError, match=complaint):
            do("check bad.toml")

    # Tuesday: a drive signal that stays above zero.
    assert do("tx room.toml -o drive.f32")["sample_rate"] == 12.5e6
    drive = np.fromfile("drive.f32", "<f4")
    assert drive.min() >= 0 and drive.mean() == pytest.approx(0.25, abs=0.005)

    # Wednesday and Thursday: calibrate, change a gain, and go through the lamps.
    do("calibrate cables.toml -o cables.json")
    summary = do("sound room.toml --calibration cables.json --set radio.tx.gain=3dB -o room")
    assert summary["clock"]["clock_scale"] == 0.125
    assert any("radio.tx.gain" in warning for warning in summary["warnings"])
    assert summary["rounds"]["joined"] == 2
    assert set(Path("switch.log").read_text().split()) == {str(port) for port in range(31)}

    # Friday: each link's gain and delay are those of its line of sight.
    rounds = pilotwave.open("room").sets["hb-50mhz-comb1x2-rounds-calibrated"]
    assert rounds.shape == (2, 2, 32, 245)
    lamps = [[0.3 + 0.6 * (ofe % 8), 0.3 + 0.6 * (ofe // 8), 3] for ofe in rounds.transmitters]
    distance = np.linalg.norm(np.subtract(lamps, [3.9, 1.4, 0.85]), axis=1)
    gain = 1e-4 * 2.15**2 / (np.pi * distance**4)
    h = rounds.h[-1, 1]
    near = distance < 3
    assert db(np.mean(abs(h) ** 2, axis=1))[near] == pytest.approx(db(gain**2)[near], abs=0.3)
    delay_s = -np.polyfit(rounds.axis, np.unwrap(np.angle(h)).T, 1)[0] / (2 * np.pi)
    assert np.std((delay_s - distance / LIGHT_M_PER_S)[near]) < 0.5e-9
    shadowed = [ofe for ofe, level in enumerate(summary["link_gain_db"][0]) if level is None]
    assert {12, 13, 14} <= set(shadowed) and 9 not in shadowed
    assert set(do("select room -k 2")["detectors"][1]["front_ends"]) == {14, 22}
    assert do("report room")["frames"] == 62


def test_a_student_extracts_channels_from_a_damaged_capture():
    frames, first, period, rate = 40, 400, 3168, 20e6
    do(f"tx configs/he-payload.toml --set waveform.frames={frames} -o sent.cf32")
    sent = np.fromfile("sent.cf32", "<c8").reshape(-1, 2)
    channel, rng = np.array([[1, 0.3j], [-0.4, 0.8]]), np.random.default_rng(0)
    air = sent @ channel.T * np.exp(2j * np.pi * 30e3 / rate * np.arange(len(sent)))[:, None]
    air += 0.003 * rng.normal(size=(len(air), 4)).view(complex)
    air[first + 5 * period + 1500 :][:700] = 0.1 * rng.normal(size=(700, 2))
    stored = np.round(air.view(float) * 2**14).astype("<i2").tobytes()
    Path("walk.bin").write_bytes(stored[: -8 * 1500 - 3])

    # Monday: what is in the file?
    assert do("inspect walk.bin")["likely_format"] == "ci16_le"
    rx = "rx walk.bin --phy wifi --format ci16 --rate 20e6"
    assert "--channels 2" in json.dumps(do(rx)["no_frames"])

    # Tuesday: every frame is accounted for, and a bad payload keeps its estimate.
    rx += " --channels 2 --keep-payload"
    funnel = do(f"{rx} -o run")["funnel"]
    assert (funnel["estimated"], funnel["checksum_good"]) == (frames - 1, frames - 2)
    assert (funnel["rejected"]["cut_off"], funnel["rejected"]["bad_checksum"]) == (1, 1)

    # Wednesday: shards on one thread give the same bytes, and a filter keeps one sender.
    for shard in range(3):
        do(f"{rx} --shard {shard}/3 --threads 1 --resume -o shards/{shard}")
    do("merge shards -o merged")
    for file in ("frames.jsonl", "sets/he-20mhz-2ss-2x-gi1600/h.npy"):
        assert Path("merged", file).read_bytes() == Path("run", file).read_bytes()
    assert do(f"{rx} --sender 02:70:69:6c:6f:74 -o one")["frames"] == frames - 2

    # Thursday: the axes, the channel and its variance, and a correction undone.
    run = pilotwave.open("run")
    links = run.estimates
    assert list(links.axis / 78125) == [tone for tone in range(-122, 123) if abs(tone) > 1]
    assert links.measured.mean() == pytest.approx(0.5, abs=0.05)
    assert run.frames.cfo_hz.mean() == pytest.approx(30e3, abs=100)
    flat = links.h.mean(axis=3)
    assert abs(flat / flat[:, :1, :1] - channel).max() < 0.01
    assert abs(flat[:, 0, 0]) == pytest.approx(0.5, abs=0.01)
    do("refine run --align")
    do("export run/refined --to npz --sets he-20mhz-2ss-2x-gi1600-0270696c6f74 -o aligned.npz")
    aligned = np.load("aligned.npz")
    assert np.ptp(np.angle(aligned["h"][:, 0, 0].mean(axis=1) / flat[0, 0, 0])) < 0.02
    turn = aligned["removed_phase_rad"][:, None] - 2 * np.pi * np.outer(
        aligned["removed_delay_s"], aligned["axis"]
    )
    restored = aligned["h"] * np.exp(1j * turn)[:, None, None]
    assert abs(restored - links.h[aligned["frame"]]).max() < 1e-4

    # Friday: one index names a frame in the estimates, the annotations and the packets.
    starts = first + period * np.arange(frames - 1)
    assert run.frames.time_s.to_numpy() == pytest.approx(starts / rate, abs=1.5 / rate)
    do("export run --to sigmf -o labelled")
    labels = json.loads(Path("labelled.sigmf-meta").read_text())["annotations"]
    found = dict(run.frames["sample"])
    assert {label["pilotwave:frame"]: label["core:sample_start"] for label in labels} == found
    do("export run --to pcapng -o run.pcapng")
    assert f"frame 12, sample {found[12]}".encode() in Path("run.pcapng").read_bytes()
    assert run.summary["job"]["input_digest"] and run.summary["pilotwave_version"]


def test_an_engineer_compares_pilot_designs():
    # Monday: the PM variants are orthogonal at every clock rate.
    pm, hb = (shlex.quote(str(STUDY / f"{name}.toml")) for name in ("pm", "hb-8-symbols"))
    for ocr in (12.5, 25, 50, 100, 200):
        do(f"pilots {pm} --set waveform.ocr={ocr}MHz --set estimate.taps= -o pm.npy --force")
        chips = np.sign(np.load("pm.npy")[:, 0].real)
        assert (chips @ chips.T == 1024 * ocr / 200 * np.eye(8)).all()

    # Tuesday: a proposal as data. Random covers cost noise, and twins are refused.
    grid = np.exp(2j * np.pi * np.random.default_rng(0).random((4, 8, 245)))
    np.save("mine.npy", grid)
    np.save("twins.npy", grid[[0, 1, 2, 2]])
    check = "check configs/hb-small.toml --set waveform.pilot_grid="
    gram = np.einsum("snk,tnk->kst", grid.conj(), grid)
    noise_gain = 8 * np.einsum("ktt->t", np.linalg.inv(gram)).real / 245
    design = do(check + "mine.npy")["design"]
    assert design["noise_gain_db"] == pytest.approx(db(noise_gain.max()), abs=0.05)
    with pytest.raises(pilotwave.PilotwaveError, match="transmitters 2, 3 collide"):
        do(check + "twins.npy")

    # Wednesday: of 16 front ends, a PM one sends for half the time, which costs it 3 dB.
    race = f"sweep {hb} {pm} --set ofe_grid.rows=2 --set waveform.frames=1 --trials 2"
    do(f"{race} --band 3MHz..90MHz --equal energy,airtime -o race")
    error = pd.read_csv("race/points.csv").set_index(["design", "equal"]).nmse_db
    assert error["pm", "airtime"] - error["pm", "energy"] == pytest.approx(3, abs=0.2)
    assert error["pm", "energy"] == pytest.approx(-31.7, abs=1)
    assert error["hb-8-symbols", "energy"] == pytest.approx(-34.3, abs=1.5)
    assert "SNR" in Path("race/error-energy.svg").read_text()

    # Thursday: echoes beyond the guard show as leakage, not as noise.
    he = shlex.quote(str(STUDY / "he.toml"))
    stress = f"sweep {he} --set waveform.ltf=2x --vary channel.delay_spread=20ns,320ns --split"
    do(f"{stress} --trials 4 -o stress")
    short, long = pd.read_csv("stress/points.csv").itertuples()
    assert short.leakage_db < short.noise_db - 6 and long.leakage_db > long.noise_db + 6
    assert short.nmse_low_db < short.nmse_db < short.nmse_high_db < short.ls_bound_db

    # Friday: a rival gets the same figures, and CI holds the design to them.
    do(f"{stress} --trials 4 --threads 1 -o again")
    assert Path("again/points.csv").read_bytes() == Path("stress/points.csv").read_bytes()
    for spread, status in [("20ns", 0), ("320ns", 1)]:
        gate = f"loopback {he} --set waveform.ltf=2x --set expect.over_bound=-5dB"
        line = shlex.split(f"pilotwave {gate} --set channel.delay_spread={spread}")
        assert subprocess.run(line, capture_output=True, check=False).returncode == status
