"""The hub's C code, compiled here and run against our codec."""

import random
import shutil
import subprocess

import pytest

from fesgait.drivers.codecs import hub
from fesgait.drivers.codecs.hub import Orders, Samples
from tests.support.files import ROOT

HERE, FIRMWARE = ROOT / "tests" / "firmware", ROOT / "firmware" / "hub"
STRICT = ["-Wall", "-Wextra", "-Werror", f"-I{FIRMWARE}"]
pytestmark = pytest.mark.skipif(
    not (shutil.which("cc") and shutil.which("c++")), reason="no C compiler"
)


def test_the_framing_code_agrees_with_ours_through_noise(tmp_path):
    program = tmp_path / "echo"
    subprocess.run(
        ["cc", "-std=c99", "-pedantic", *STRICT, HERE / "echo.c", "-o", program], check=True
    )
    rng, sent, expected = random.Random(0), b"", []
    for sequence in range(1, 60_000, 97):
        motor, lifetime_ms, rows = rng.randint(-1000, 1000), rng.randint(1, 900), rng.randint(0, 20)
        frame = hub.encode(
            Orders(sequence, lifetime_ms, motor, brake := rng.random() < 0.5, 1, rows)
        )
        if rng.random() < 0.2:
            at = rng.randrange(len(frame) - 1)
            sent += frame[:at] + bytes([frame[at] ^ rng.randint(1, 255)]) + frame[at + 1 :]
            continue
        sent += rng.randbytes(rng.choice([0, 13, 300])) + b"\0" + frame
        analogue = (motor, not brake, *[0] * 7, min(lifetime_ms, hub.MAX_LIFETIME_MS))
        emg = tuple(int(n * motor / 4) for n in range(4 * rows))
        expected.append(Samples(sequence, sequence * 65537, sequence, analogue, 0, emg))
    assert subprocess.check_output([program], input=sent) == b"".join(map(hub.encode, expected))


def sketch(folder):
    source = ["-include", HERE / "Arduino.h", "-x", "c++", FIRMWARE / "hub.ino"]
    subprocess.run(["c++", *STRICT, *source, "-o", folder / "hub"], check=True)
    return folder / "hub"


def test_the_sketch_samples_obeys_and_expires(tmp_path):
    program = sketch(tmp_path)
    go = hub.encode(Orders(1, 150, -500, False)).hex()
    orders = {10: go, 100: go, 200: hub.encode(Orders(2, 150, 1000, False, 6, 1)).hex()}
    # Pin 2 low is the emergency stop at rest; pin 4 is the right hand switch.
    script = [
        f"{ms * 1000} {(ms < 250) << 2 | 1 << 4} {orders.get(ms, '-')}" for ms in range(1, 301)
    ]
    lines = subprocess.check_output([program], input="\n".join(script), text=True).splitlines()
    at = {ms: line.split(" ") for ms, line in enumerate(lines, 1)}
    outputs = [" ".join(at[ms][:4]) for ms in (9, 10, 159, 160, 200, 250)]
    assert outputs == ["0 0 0 0", "127 1 1 0", "127 1 1 0", "0 0 0 2000", "255 0 1 0", "0 0 0 0"]
    frames = hub.Decoder().feed(bytes.fromhex("".join(fields[4] for fields in at.values())))
    assert [(f.sequence, f.time_us) for f in frames] == [(n, 5000 * n + 5000) for n in range(60)]
    assert (frames[0].switches, frames[-1].switches) == (0b100, 0b101)
    assert frames[0].analogue == tuple(256 * n + 2 for n in range(10))
    assert frames[0].emg[::4] == (2561, 2562, 2560, 2561, 2562)


@pytest.mark.parametrize(("period_ms", "sounded_ms"), [(0, range(20, 160, 20)), (60, [60, 120])])
def test_the_sketch_sounds_the_tone_while_its_orders_last(tmp_path, period_ms, sounded_ms):
    orders = {10: (hub.encode(Orders(1, 150)) + hub.encode(hub.Tone(440, period_ms))).hex()}
    script = "\n".join(f"{ms * 1000} 4 {orders.get(ms, '-')}" for ms in range(1, 301))
    lines = subprocess.check_output([sketch(tmp_path)], input=script, text=True).splitlines()
    assert [ms for ms, line in enumerate(lines, 1) if line.split(" ")[3] == "440"] == [*sounded_ms]
