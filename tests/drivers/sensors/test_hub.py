import pytest

from fesgait.drivers.base import DeviceError, Setup
from fesgait.drivers.codecs import hub as codec
from fesgait.drivers.emulators.sensors import HubEmulator
from fesgait.drivers.sensors.hub import DeviceClock, Hub, HubOptions, OrthosisBoard
from tests.support.tick_bench import MS
from tests.support.virtual_bench import Wire


class Pair:
    def __init__(self, setup=None):
        self.device, self.hub = HubEmulator(), Hub(HubOptions(port=""), setup or Setup())
        self.hub.port = self.wire = Wire(self.device)
        self.now_ns, self.readings, self.sounds, self.commands = 0, [], [], []
        self.device.on_event = lambda _, sound: self.sounds.append(sound)

    def run(self, ms, host=True, motor=None):
        for _ in range(ms):
            self.wire.pump(self.now_ns)
            if host:
                self.readings += self.hub.read(self.now_ns)
                self.commands += self.hub.commands(self.now_ns)
            if motor is not None:
                self.hub.drive(self.now_ns, motor, brake=False)
            self.now_ns += MS


def test_every_channel_arrives_with_emg_at_1_khz():
    pair = Pair()
    pair.device.counts.update(knee_right=-7, hand_switch_left=1, emg_4=300)
    pair.run(100)
    latest = {name: value for _, values in pair.readings for name, value in values.items()}
    assert latest == pair.device.counts
    assert set(latest) == set(pair.hub.channels())
    assert [t // MS for t, values in pair.readings if "emg_1" in values] == list(range(-4, 96))


def test_samples_that_waited_keep_their_own_times_across_a_loss():
    pair = Pair()
    pair.run(50)
    pair.run(200, host=False)
    pair.readings.clear()
    pair.run(1)
    assert pair.readings[4].time_ns == pytest.approx(50 * MS, abs=MS)
    pair.device.mute = True
    pair.run(50)
    pair.device.mute = False
    pair.readings.clear()
    pair.run(20)
    assert pair.readings[4].time_ns == pytest.approx(305 * MS, abs=MS)


@pytest.mark.parametrize("speed", [0.995, 1.005])
def test_the_clock_follows_drift_wrap_and_restart(speed):
    clock = DeviceClock()
    for step in range(3000):
        now_ns, ran_us = step * 5 * MS, round(step * 5000 * speed)
        time_us = (2**32 - 10**6 + ran_us) % 2**32 if step < 2000 else ran_us - 9_000_000
        assert clock.host_ns(now_ns, time_us) == now_ns


def test_a_key_is_one_command_despite_bounce_and_a_spike_or_a_key_held_from_the_start_is_none():
    pair = Pair()
    held, spike, bouncy = [(1, 300)], [(1, 5)], [(1, 5), (0, 5), (1, 400), (0, 5), (1, 50)]
    for down, ms in (*held, (0, 300), *spike, (0, 300), *bouncy, (0, 300), (1, 50)):
        pair.device.counts["therapist_stand"] = down
        pair.run(ms)
    assert pair.commands == ["stand", "stand"]


@pytest.mark.parametrize("host", [True, False], ids=["not renewed", "host gone"])
def test_the_motor_stops_and_the_brake_goes_on_unless_renewed(host):
    pair = Pair()
    pair.run(1000, motor=-0.5)
    assert (pair.device.motor_permille, pair.device.brake, pair.sounds) == (
        -500,
        False,
        ["brake off"],
    )
    pair.run(152, host)
    assert (pair.device.motor_permille, pair.device.brake) == (0, True)
    assert pair.sounds[1:] == (["brake on"] if host else ["brake on", "alarm"])
    with pytest.raises(DeviceError):
        pair.hub.drive(pair.now_ns, float("nan"), False)


def test_a_cue_sounds_once_even_if_its_frame_is_lost_and_goodbye_is_no_alarm():
    pair = Pair()
    pair.run(50)
    pair.hub.announce(pair.now_ns, "lowering")
    pair.wire.discard_unsent()
    pair.run(200)
    pair.hub.close()
    pair.run(500, host=False)
    assert pair.sounds == ["lowering"]


@pytest.mark.parametrize("board", [Hub, OrthosisBoard])
@pytest.mark.parametrize("rates_hz", [{}, {"emg_3": 1000}], ids=["ordinary", "raw EMG"])
def test_reading_an_emg_input_that_is_not_sampled_is_an_error_on_every_tick(board, rates_hz):
    device = HubEmulator()
    device.emg_channels = 2
    driver = board(HubOptions(port=""), Setup(channels={"emg_1", "emg_3"}, emg_rates_hz=rates_hz))
    driver.port = wire = Wire(device)
    for ms in range(50):
        wire.pump(ms * MS)
        with pytest.raises(DeviceError, match="reads emg_3, which this board does not sample"):
            driver.read(ms * MS)


@pytest.mark.parametrize("channels", [None, {"emg_1", "heel_left"}])
def test_emg_inputs_that_are_not_sampled_are_left_out_if_no_signal_names_them(channels):
    pair = Pair(Setup(channels=channels))
    pair.device.emg_channels = 1
    pair.run(20)
    names = {name for _, values in pair.readings for name in values}
    assert names == {*codec.ANALOGUE, *codec.SWITCHES, "emg_1"}


def test_nothing_is_sent_to_a_board_that_may_be_in_its_bootloader():
    pair = Pair()
    pair.run(5, motor=1)  # one frame, left in the USB bridge from before the reset
    pair.device.mute = True
    pair.hub.announce(pair.now_ns, "stand")
    pair.run(900, motor=1)
    assert not pair.device.hosted
    pair.device.mute = False
    pair.run(30, motor=1)
    assert (pair.device.motor_permille, pair.sounds) == (1000, ["brake off", "stand"])


def test_a_board_that_was_unplugged_is_left_to_boot_again():
    pair = Pair()
    pair.run(50)
    pair.wire.trouble = "unplugged"
    with pytest.raises(DeviceError):
        pair.run(1)
    pair.wire.discard_unsent()
    pair.wire.trouble, pair.wire.device = "", (replugged := HubEmulator())
    replugged.mute = True
    pair.run(900)
    assert not replugged.hosted
    replugged.mute = False
    pair.run(50)
    assert replugged.hosted


def test_orders_go_on_to_a_board_that_has_fallen_silent():
    pair = Pair()
    pair.run(50)
    pair.device.mute = True
    pair.run(3000)
    pair.hub.announce(pair.now_ns, "lowering")
    pair.run(5)
    assert pair.sounds == ["lowering"]


def test_after_a_replug_a_held_key_is_no_press_and_no_old_cue_sounds():
    pair = Pair()
    pair.run(100)
    pair.hub.announce(pair.now_ns, "alarm")
    pair.wire.trouble = "unplugged"
    with pytest.raises(DeviceError):
        pair.hub.read(pair.now_ns)
    pair.hub.port = pair.wire = Wire(device := HubEmulator())
    device.on_event = lambda _, sound: pair.sounds.append(sound)
    device.counts["therapist_stand"] = 1
    pair.run(200)
    assert (pair.commands, pair.sounds) == ([], [])


def test_the_clock_begins_anew_after_a_sleep_that_the_hub_did_not_count():
    clock, ages_ms = DeviceClock(), []
    for step in range(200):
        now_ns = step * 5 * MS + 60_000 * MS * (step >= 100)
        ages_ms.append((now_ns - clock.host_ns(now_ns, step * 5000)) // MS)
    assert (ages_ms[99], ages_ms[100] > 59_000, ages_ms[-1]) == (0, True, 0)
