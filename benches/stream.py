"""Time and peak memory of `rx` on a stream of 1 GB and of 10 GB. Linux only.

The stream is one stretch of dense HE frames, repeated into a pipe, so it needs no disk.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

PROJECT = Path(__file__).parents[1]
SIZES_GB = (1, 10)
FRAMES = 1000
CONFIG = f"""
[waveform]
phy = "he"
bandwidth = "20 MHz"
streams = 1
mcs = 3
payload_bytes = 1000
frames = {FRAMES}
"""


def peak_mib(pid: int) -> float:
    """`getrusage` would count what this process held when it forked."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def measure(program: str, stretch: bytes, repeats: int, folder: Path) -> tuple[float, float]:
    """The seconds by the clock, and the peak resident MiB."""
    line = "rx - --phy wifi --format cf32 --rate 20e6 -o run --force --json".split()
    start = time.perf_counter()
    pipe = subprocess.PIPE
    with subprocess.Popen([program, *line], cwd=folder, stdin=pipe, stdout=pipe) as receiver:
        assert receiver.stdin is not None
        for _ in range(repeats):
            receiver.stdin.write(stretch)
        memory_mib = peak_mib(receiver.pid)
        summary = json.loads(receiver.communicate()[0])
    seconds = time.perf_counter() - start
    assert summary["funnel"]["checksum_good"] == repeats * FRAMES, summary["funnel"]
    return seconds, memory_mib


def main() -> None:
    program = sys.argv[1] if sys.argv[1:] else str(PROJECT / "target/release/pilotwave")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "dense.toml").write_text(CONFIG)
        stretch = subprocess.check_output([program, "tx", "-q", folder / "dense.toml", "-o", "-"])
        repeats = round(1e9 / len(stretch))
        results = [measure(program, stretch, size * repeats, folder) for size in SIZES_GB]
    print("| Stream | Seconds | Peak memory |\n|---|--:|--:|")
    for size, (seconds, memory_mib) in zip(SIZES_GB, results, strict=True):
        gigabytes = size * repeats * len(stretch) / 1e9
        print(f"| {gigabytes:.1f} GB | {seconds:.1f} | {memory_mib:.1f} MiB |")
    (short_s, small_mib), (long_s, large_mib) = results
    print(f"| Ratio | {long_s / short_s:.1f} | {large_mib / small_mib:.2f} |")


if __name__ == "__main__":
    main()
