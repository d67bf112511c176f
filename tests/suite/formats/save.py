"""Saves sent.sigmf-data in every format, and lists the arguments of each in `inputs`.

The samples are first rounded to 8 bits, so that every type holds them exactly.
"""

import gzip
import io
import struct
import tarfile
import wave
from pathlib import Path

import numpy as np
import scipy.io
import scipy.io.wavfile
import sigmf

RATE = 20_000_000
sent = np.fromfile("sent.sigmf-data", "<f4").reshape(-1, 4)
noise = np.random.default_rng(1).normal(0, 0.5, sent.shape)
levels = np.clip(np.round(sent * 120 + noise), -128, 127)
parts = (levels / 128).astype("<f4")
iq = parts.view("<c8")
shorts = (levels * 256).astype("<i2")
inputs = []


def stored(kind, order):
    bits = int(kind[1:])
    values = parts if kind[0] == "f" else (levels + 128 * (kind[0] == "u")) * 2.0 ** (bits - 8)
    return values.astype(f"{order}{kind[0]}{bits // 8}")


def record(name, datatype, values, channels):
    values.tofile(f"{name}.sigmf-data")
    fields = {"core:datatype": datatype, "core:sample_rate": RATE, "core:num_channels": channels}
    recording = sigmf.SigMFFile(data_file=f"{name}.sigmf-data", global_info=fields)
    recording.add_capture(0)
    recording.add_capture(1000)
    recording.tofile(f"{name}.sigmf-meta")
    return recording


def saved(name, content=None, flags=""):
    if content is not None:
        Path(name).write_bytes(content)
    inputs.append(f"{name} {flags}")
    return name


for kind in ["f32", "f64", "i32", "i16", "u32", "u16", "i8", "u8"]:
    for order, suffix in [("|", "")] if kind[1:] == "8" else [("<", "_le"), (">", "_be")]:
        record(saved(f"c{kind}{suffix}"), f"c{kind}{suffix}", stored(kind, order), 2)
record(saved("real", flags="--iq"), "ri16_le", shorts, 4)
record("packed", "ci16_le", shorts, 2).archive(saved("archive.sigmf"))
for channel in range(2):
    record(f"one{channel}", "cf32_le", iq[:, channel], 1)
    iq[:, channel].tofile(f"one{channel}_20Msps.cfile")
sigmf.SigMFCollection(["one0.sigmf-meta", "one1.sigmf-meta"]).tofile(saved("both.sigmf-collection"))
saved("one0_20Msps.cfile", flags="--channel-file one1_20Msps.cfile")
saved("g001_2412M_20000k.cu8", stored("u8", "|").tobytes(), "--channels 2")
saved("gqrx_20240131_120000_2412000000_20000000_fc.raw", parts.tobytes(), "--channels 2")

wide = (levels * 2**16).astype("<i4").view("u1").reshape(-1, 4)[:, :3]
for width, values in [(1, stored("u8", "|")), (2, shorts), (3, wide), (4, stored("i32", "<"))]:
    with wave.open(saved(f"{width}.wav"), "wb") as file:
        file.setparams((4, width, RATE, 0, "NONE", ""))
        file.writeframes(values.tobytes())
scipy.io.wavfile.write(saved("f32.wav"), RATE, parts)
scipy.io.wavfile.write(saved("f64.wav"), RATE, parts.astype("f8"))

arrays = [iq, iq.T, iq.T.copy(), np.asfortranarray(iq), iq.astype(">c16")]
for index, array in enumerate(arrays):
    np.save(saved(f"{index}.npy", flags="--rate 20e6"), array)
np.save(saved("parts_20Msps.npy", flags="--iq"), shorts)
np.save(saved("flat_20Msps.npy", flags="--channels 4 --iq"), parts.ravel())

scipy.io.savemat(saved("columns.mat"), {"note": "lab", "x": iq.astype("c16"), "fs": RATE})
scipy.io.savemat(saved("rows.mat"), {"x": iq.T, "dt": 1 / RATE, "s": {"a": 1}}, do_compression=True)
scipy.io.savemat(saved("packed.mat"), {"x": iq, "Fs": float(RATE)}, do_compression=True)
scipy.io.savemat(saved("two.mat", flags="--entry b,a"), {"a": iq[:, 1], "b": iq[:, 0], "fs": RATE})
scipy.io.savemat(saved("shorts.mat", flags="--iq"), {"x": shorts, "fs": RATE})

xml = f"""<?xml version="1.0"?><RS_IQ_TAR_FileFormat><Samples>{len(iq)}</Samples>
<Clock unit="Hz">{RATE}</Clock><Format>complex</Format><DataType>float32</DataType>
<NumberOfChannels>2</NumberOfChannels><DataFilename>a.float32</DataFilename></RS_IQ_TAR_FileFormat>"""
for name, style in [("pax.iq.tar", tarfile.PAX_FORMAT), ("gnu.iq.tar", tarfile.GNU_FORMAT)]:
    with tarfile.open(saved(name), "w", format=style) as archive:
        for member, content in [("a.float32", parts.tobytes()), ("a.xml", xml.encode())]:
            info = tarfile.TarInfo("long" * 40 + "/" + member)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))

for channel in range(2):
    data = shorts[:, 2 * channel : 2 * channel + 2].tobytes()
    tags = f"{{TYPE:SMU-WV}}{{CLOCK:{RATE}}}{{WAVEFORM-{len(data) + 1}:#"
    Path(f"{channel}.wv").write_bytes(tags.encode() + data + b"}")
saved("0.wv", flags="--channel-file 1.wv")


def gnuradio_header(first, count):
    values = {
        "strt": struct.pack(">BQ", 11, 150),
        "bytes": struct.pack(">BQ", 11, 16 * count),
        "cplx": b"\0",
        "type": struct.pack(">BI", 3, 5),
        "size": struct.pack(">BI", 3, 16),
        "rx_time": struct.pack(">BIBQBd", 12, 2, 11, 0, 4, first / RATE),
        "rx_rate": struct.pack(">Bd", 4, RATE),
        "version": struct.pack(">BI", 3, 0),
    }
    items = [bytes([9, 7, 2, 0, len(key)]) + key.encode() + value for key, value in values.items()]
    return b"".join(items) + b"\6\6"


pieces = [
    (gnuradio_header(n, len(iq[n : n + 750])), iq[n : n + 750]) for n in range(0, len(iq), 750)
]
saved("inline.dat", b"".join(header + samples.tobytes() for header, samples in pieces))
saved("detached.dat", parts.tobytes())
Path("detached.dat.hdr").write_bytes(b"".join(header for header, _ in pieces))

table = np.column_stack([np.arange(len(iq)) / RATE - 1e-5, parts])
np.savetxt(saved("scope.csv", flags="--iq"), table, "%.7e", ",", header="Model,X\nTIME,A,B,C,D")
np.savetxt(saved("numpy.txt"), table, header="t re0 im0 re1 im1")
german = Path("scope.csv").read_text().replace(",", ";").replace(".", ",")
saved("german.csv", german.encode("utf-16"), "--select A,B,C,D --iq")

for name in ["archive.sigmf", "2.wav", "packed.mat", "pax.iq.tar", "inline.dat", "numpy.txt"]:
    saved(f"{name}.gz", gzip.compress(Path(name).read_bytes()))
Path("inputs").write_text("\n".join(inputs))
