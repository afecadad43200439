"""The sketch, built with the real core, on a simulated Mega 2560 and against the real driver.

Every time here is the simulated chip's.
"""

import random
import subprocess
from functools import cache
from itertools import pairwise

import pytest

from fesgait.drivers.base import DeviceError, Setup
from fesgait.drivers.codecs import hub as codec
from fesgait.drivers.codecs.hub import ANALOGUE, EMG, SWITCHES, THERAPIST_KEYS, Orders, Tone
from fesgait.drivers.sensors.hub import LIFETIME_MS
from tests.firmware import toolchain
from tests.firmware.simulated_mega import MS, Bench, Mega
from tests.firmware.toolchain import BOOTLOADER, HERE, SKETCH

pytestmark = [
    pytest.mark.long,
    toolchain.needs_compiler,
    toolchain.needs_core,
    toolchain.needs_simavr,
]

ALARM_HZ = 2000
CONVERSION_NS, CONVERTER_TICK_NS = 104_000, 8000
# The default, and the hardest that compile for the converter, for the line and with no EMG.
BUILDS = [
    {},
    {"emg_hz": 2000, "emg_channels": 2},
    {"baud": 250_000},
    {"emg_hz": 2000, "emg_channels": 0, "baud": 250_000},
]


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    """Gives the simulator and a sketch's image, each compiled once."""
    folder = tmp_path_factory.mktemp("mega")
    simulator, core = folder / "mega", toolchain.compile_core(folder)
    command = ["cc", "-O2", "-Wall", "-Werror", HERE / "mega.c", "-lsimavr", "-o", simulator]
    subprocess.run(command, check=True)

    @cache
    def built(source, **settings):
        image = toolchain.build_hex(source, core, tmp_path_factory.mktemp("image"), **settings)
        return simulator, image

    return built


@pytest.fixture
def power_on(build):
    boards = []

    def start(source=SKETCH, bootloader=False, **settings):
        boards.append(Mega(*build(source, **settings), *[BOOTLOADER] * bootloader))
        return boards[-1]

    yield start
    for board in boards:
        board.end()


def rate_hz(times_ns):
    return (len(times_ns) - 1) * 1e9 / (times_ns[-1] - times_ns[0])


def assert_stopped_between(mega, earliest_ns, latest_ns):
    (motor_ns, motor), (brake_ns, released) = (
        mega.edges(name)[-1] for name in ("motor_pwm", "brake_release")
    )
    assert (motor, released) == (0, 0)
    assert earliest_ns <= brake_ns <= latest_ns
    assert earliest_ns - MS <= motor_ns <= latest_ns  # its last pulse may have ended already


@pytest.mark.parametrize("flooded", [False, True], ids=["busiest host", "noise"])
@pytest.mark.parametrize("settings", BUILDS, ids=str)
def test_frames_and_emg_keep_their_stated_rates_and_lose_nothing(power_on, settings, flooded):
    emg_hz, sampled = settings.get("emg_hz", 1000), EMG[: settings.get("emg_channels", 4)]
    bench = Bench(power_on(**settings), Setup(emg_rates_hz=dict.fromkeys(EMG, emg_hz)))
    mega, rng = bench.mega, random.Random(0)
    for at, name in enumerate((*ANALOGUE, *EMG)):
        mega.apply(name, 70 * at, step=1)  # so that a lost or repeated sample shows
    for ms in range(1000):
        if flooded:  # with as much as the line can carry
            mega.write(rng.randbytes(settings.get("baud", 500_000) // 10_000))
        bench.run(1, motor=None if flooded else ms / 1000, pitch_hz=300 + ms)

    frames = mega.frames()
    assert [frame.sequence for frame in frames] == list(range(len(mega.frame_ends_ns)))
    assert len(frames) >= 198
    delays_ns = [t - 1000 * f.time_us for t, f in zip(mega.frame_ends_ns, frames, strict=True)]
    assert max(delays_ns) - min(delays_ns) < 3 * MS  # so the stamps keep to the true time
    assert {b.time_us - a.time_us for a, b in pairwise(frames)} == {5000}
    assert {frame.emg_period_us for frame in frames} == {1e6 / emg_hz}
    for name in ANALOGUE:
        converted = [count for _, count in mega.conversions(name)][name == "crutch_left" :]
        assert [values[name] for _, values in bench.readings] == converted[: len(frames)]
    for name in sampled:
        times_ns, counts = zip(*mega.conversions(name), strict=True)
        arrived = [count for _, values in bench.readings for count in values[name]]
        assert arrived == list(counts[: len(frames) * emg_hz // 200])
        assert rate_hz(times_ns) == pytest.approx(emg_hz, rel=1e-4)
        assert max(abs(b - a - 1e9 / emg_hz) for a, b in pairwise(times_ns)) < 50_000
    assert set(bench.latest()) == {*ANALOGUE, *SWITCHES, *sampled}


@pytest.mark.parametrize("settings", BUILDS[:2], ids=str)
def test_a_row_has_time_for_the_converters_start_which_simavr_leaves_out(power_on, settings):
    mega = power_on(**settings)
    for _ in range(500):
        mega.write(b"\x01" * 50)
        mega.run(1000)
    row_starts_ns = [time_ns for time_ns, _ in mega.conversions("emg_1")]
    starts_ns = sorted(t for name in (*ANALOGUE, *EMG) for t, _ in mega.conversions(name))
    for begin_ns, next_ns in pairwise(row_starts_ns):
        row_ns = [time_ns for time_ns in starts_ns if begin_ns <= time_ns < next_ns]
        assert row_ns[-1] + CONVERSION_NS + len(row_ns) * CONVERTER_TICK_NS < next_ns - 50_000


def test_each_input_arrives_on_its_own_channel_and_soon(power_on):
    bench = Bench(power_on())
    counts = {name: 1023 - 78 * at for at, name in enumerate((*ANALOGUE, *EMG))}
    bench.run(20)
    for name, count in counts.items():
        bench.mega.apply(name, count)
    bench.run(13)
    assert bench.latest() == counts | dict.fromkeys(SWITCHES, 0)


def test_each_switch_arrives_alone_and_each_key_gives_its_command(power_on):
    bench = Bench(power_on())
    bench.run(50)
    for name in SWITCHES[1:]:
        bench.mega.ground(name)
        bench.run(45)
        assert [each for each in SWITCHES if bench.latest()[each]] == [name]
        bench.mega.ground(name, closed=False)
    assert bench.commands == list(THERAPIST_KEYS)


@pytest.mark.parametrize("phase_ms", range(5))
def test_an_open_stop_wire_stops_the_motor_against_orders_and_is_reported(power_on, phase_ms):
    bench = Bench(mega := power_on())
    bench.run(60 + phase_ms, motor=1)
    assert (mega.level("motor_pwm"), mega.level("brake_release")) == (1, 1)
    assert not bench.latest()["emergency_stop"]
    mega.ground("emergency_stop", closed=False)
    cut_ns = mega.now_ns
    bench.run(8, motor=1)
    assert bench.latest()["emergency_stop"]
    bench.run(50, motor=1)
    assert_stopped_between(mega, cut_ns, cut_ns + 2 * MS)


@pytest.mark.parametrize(("motor", "pitch_hz"), [(0.25, 440), (-0.5, 100), (0.9, 4000), (0.5, 0)])
def test_the_motor_keeps_its_pwm_while_a_tone_sounds(power_on, motor, pitch_hz):
    bench = Bench(mega := power_on())
    bench.run(150, motor, pitch_hz)
    assert mega.wave("buzzer", 100)[0] == pytest.approx(pitch_hz, rel=0.005)
    assert mega.wave("motor_pwm", 100) == pytest.approx((976.56, abs(motor)), abs=0.01)
    assert (mega.level("motor_direction"), mega.level("brake_release")) == (motor < 0, 1)


def test_every_order_is_obeyed_at_a_thousand_a_second(power_on):
    bench = Bench(mega := power_on())
    bench.run(50)
    for ms in range(200):
        bench.run(1, motor=0.5 if ms % 2 else -0.5, pitch_hz=300 + ms)
    bench.run(3, motor=0.5)
    assert len(mega.edges("motor_direction")) == 200


def test_the_motor_keeps_its_pwm_through_clicks_and_a_cue(power_on):
    bench = Bench(mega := power_on())
    bench.run(250, 0.5, pitch_hz=2000, clicks_hz=20)
    edges_ns = [time_ns for time_ns, _ in mega.edges("buzzer")]
    clicks_ns = [b for a, b in pairwise(edges_ns) if b - a > 10 * MS]
    assert rate_hz(clicks_ns) == pytest.approx(20, rel=0.02)
    bench.hub.announce(mega.now_ns, "lowering")
    bench.run(50, 0.5)
    assert mega.wave("buzzer", 40)[0] == pytest.approx(500, rel=0.005)
    assert mega.wave("motor_pwm", 250) == pytest.approx((976.56, 0.5), abs=0.01)


@pytest.mark.parametrize("noise", [False, True], ids=["silence", "noise"])
def test_orders_expire_into_motor_off_brake_on_and_the_alarm(power_on, noise):
    bench = Bench(mega := power_on())
    bench.run(400, motor=1, pitch_hz=440)
    due_ns, rng = mega.written_ns[-1] + LIFETIME_MS * MS, random.Random(0)
    for _ in range(250):
        mega.write(rng.randbytes(50 * noise))
        mega.run(1000)
    assert len(mega.edges("brake_release")) == 2
    assert_stopped_between(mega, due_ns - 2 * MS, due_ns + 4 * MS)
    assert mega.wave("buzzer", 90)[0] == pytest.approx(ALARM_HZ, rel=0.005)


def test_no_order_lasts_over_half_a_second_and_the_alarm_ends_after_five(power_on):
    mega = power_on()
    mega.ground("emergency_stop")
    mega.run(10_000)
    mega.write(codec.encode(Orders(1, 60_000, 1000, brake=False)) + codec.encode(Tone(1)))
    mega.run(5_600_000)
    assert_stopped_between(mega, 508 * MS, 514 * MS)
    last_ns, level = mega.edges("buzzer")[-1]
    assert (last_ns, level) == (pytest.approx(5511 * MS, abs=4 * MS), 0)


def test_goodbye_stops_the_motor_with_no_alarm(power_on):
    bench = Bench(mega := power_on())
    bench.run(100, motor=1)
    bench.hub.close()
    mega.run(300_000)
    assert_stopped_between(mega, 100 * MS, 103 * MS)
    assert mega.edges("buzzer") == []


def test_reading_an_input_that_the_build_leaves_out_is_a_fault(power_on):
    Bench(power_on(**BUILDS[1]), Setup(channels={"emg_2"})).run(30)
    with pytest.raises(DeviceError, match="reads emg_3, which this board does not sample"):
        Bench(power_on(**BUILDS[1]), Setup(channels={"emg_2", "emg_3"})).run(30)


def test_the_driver_lets_the_bootloader_finish_where_early_orders_would_hold_it(power_on):
    bench = Bench(mega := power_on(bootloader=True))
    bench.run(1000, motor=1)
    assert 500 * MS < mega.frame_ends_ns[0] < 900 * MS
    assert mega.level("motor_pwm") == 1

    held = power_on(bootloader=True)
    for sequence in range(100):
        held.write(codec.encode(Orders(sequence, LIFETIME_MS)))
        held.run(20_000)
    assert held.frames() == []


def test_the_stub_tells_the_truth_about_the_core(power_on, tmp_path):
    mega = power_on(HERE / "probe.ino")
    mega.run(20_000)
    stub = toolchain.build_on_stub(HERE / "probe.ino", tmp_path)
    printed = subprocess.check_output([stub], input="20000 0 -", text=True)
    conversion_us, byte_us, *facts = bytes.fromhex(printed.split()[-1])[300:]
    assert [byte_us, *facts] == list(mega.sent[301:])
    assert conversion_us == pytest.approx(mega.sent[300], abs=8)  # simavr skips the starting tick
    assert facts[0] == 63


def test_the_sync_pin_follows_the_host_and_falls_when_orders_expire(power_on):
    bench, delays_ns = Bench(mega := power_on()), []
    bench.run(40)
    assert {frame.switches & codec.SYNC_BIT for frame in mega.frames()} == {0}  # as version 1
    while not bench.hub.set_sync(mega.now_ns, False):
        bench.run(1)
    for trial in range(41):
        bench.run(7 + trial % 5)
        asked_ns, high = mega.now_ns, trial % 2 == 0
        assert bench.hub.set_sync(asked_ns, high)
        bench.run(4)
        assert mega.level("sync") == high
        delays_ns.append(mega.edges("sync")[-1][0] - asked_ns)
    assert (len(mega.edges("sync")), max(delays_ns) < 3 * MS) == (41, True), max(delays_ns)
    mega.run((LIFETIME_MS + 5) * 1000)
    assert mega.level("sync") == 0
