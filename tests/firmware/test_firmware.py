"""The hub's C code, compiled for this machine and run against our codec."""

import random
import subprocess

import pytest

from fesgait.drivers.codecs import hub
from fesgait.drivers.codecs.hub import Orders, Samples
from tests.firmware.toolchain import FIRMWARE, HERE, SKETCH, STRICT, build_on_stub, needs_compiler

pytestmark = needs_compiler


def test_the_framing_code_agrees_with_ours_through_noise(tmp_path):
    program = tmp_path / "echo"
    command = ["cc", "-std=c99", "-pedantic", *STRICT, f"-I{FIRMWARE}", HERE / "echo.c"]
    subprocess.run([*command, "-o", program], check=True)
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


@pytest.fixture(scope="module")
def sketch(tmp_path_factory):
    return build_on_stub(SKETCH, tmp_path_factory.mktemp("stub"))


def run(program, orders, low_pins=lambda ms: 1 << 2):
    """Ten loops a millisecond for 303 ms. Gives the outputs at each millisecond, and the frames."""
    script = [
        f"{us} {low_pins(us // 1000)} {orders[us // 1000].hex() if us / 1000 in orders else '-'}"
        for us in range(1000, 304_000, 100)
    ]
    lines = subprocess.check_output([program], input="\n".join(script), text=True).splitlines()
    fields = [line.split(" ") for line in lines]
    outputs = {ms: tuple(map(int, each[:4])) for ms, each in enumerate(fields[::10], 1)}
    return outputs, hub.Decoder().feed(bytes.fromhex("".join(each[4] for each in fields)))


def test_the_sketch_samples_obeys_and_expires(sketch):
    go = hub.encode(Orders(1, 150, -500, False))
    orders = {10: go, 100: go, 200: hub.encode(Orders(2, 150, 1000, False, 6, 1))}
    # Pin 2 low is the emergency stop at rest; pin 4 is the right hand switch.
    at, frames = run(sketch, orders, lambda ms: (ms < 250) << 2 | 1 << 4)
    assert [at[ms] for ms in (9, 10, 159, 160, 200, 250)] == [
        *((0, 0, 0, 0), (127, 1, 1, 0), (127, 1, 1, 0)),
        *((0, 0, 0, 2000), (255, 0, 1, 2000), (0, 0, 0, 2000)),
    ]
    assert [(f.sequence, f.time_us) for f in frames] == [(n, 5000 * n + 5000) for n in range(60)]
    assert (frames[0].switches, frames[-1].switches) == (0b100, 0b101)
    assert [count // 64 for count in frames[0].analogue] == list(range(10))
    assert frames[0].emg[::4] == (641, 642, 640, 641, 642)


@pytest.mark.parametrize(
    ("period_ms", "sounding_ms"), [(0, range(11, 160)), (60, [*range(60, 65), *range(120, 125)])]
)
def test_the_sketch_sounds_the_tone_while_its_orders_last(sketch, period_ms, sounding_ms):
    at, _ = run(sketch, {10: hub.encode(Orders(1, 150)) + hub.encode(hub.Tone(440, period_ms))})
    assert [ms for ms, outputs in at.items() if outputs[3] == 440] == [*sounding_ms]


def test_a_cue_interrupts_the_tone_for_its_own_length(sketch):
    orders = {10: hub.encode(Orders(1, 500)) + hub.encode(hub.Tone(440))}
    orders[50] = hub.encode(Orders(2, 500, cue=hub.CUES.index("stand"), cue_count=1))
    orders[200] = hub.encode(Orders(3, 500, cue=hub.CUES.index("lowering"), cue_count=2))
    at, _ = run(sketch, orders)
    assert [at[ms][3] for ms in (49, 50, 109, 110, 200, 300)] == [440, 1000, 1000, 440, 500, 500]
