"""The emulators, spoken to by other hosts than our drivers."""

import pytest

from fesgait.drivers.codecs import sciencemode2 as two
from fesgait.drivers.codecs import sciencemode4 as four
from fesgait.drivers.codecs.sciencemode4 import Command, Result, Train, biphasic
from fesgait.drivers.codecs.stuffing import Packet
from fesgait.drivers.emulators.p24 import P24Emulator
from fesgait.drivers.emulators.rehamove3 import RehaMove3Emulator
from fesgait.drivers.emulators.rehastim2 import RehaStim2Emulator
from tests.support.tick_bench import MS

both = pytest.mark.parametrize("kind", [P24Emulator, RehaMove3Emulator])

# What pysciencemode 1.1.5 wrote, by the ms, for 20 and 10 mA at 300 us every 30 ms. All else is
# its defaults, among them 2 ms between the pulses of a group.
PYSCIENCEMODE = {
    46: "F08149815700040F",
    47: "F08149815700040F F0817F81560002000F",
    102: "F08191815702220F",
    113: "F08186815C001E00030001003A000F",
    121: "F081E8815E012000012C1400012C815F0F",
}


def test_pysciencemode_gets_pulses_with_its_defaults():
    device, pulses, answers = RehaStim2Emulator(), [], b""
    device.on_pulse = pulses.append
    for ms in range(1000):
        answers += device.exchange(ms * MS, bytes.fromhex(PYSCIENCEMODE.get(ms, "")))
    results = [packet[1:3] for packet in two.Decoder().feed(answers)]
    assert results == [(1, b"\1"), (35, b"\0"), (31, b"\0"), (33, b"\0")]
    assert [pulse[1:4] for pulse in pulses] == [(1, 20, 300), (2, 10, 300)] * 29


class Host:
    def __init__(self, kind):
        self.device, self.pulses, self.now_ns = kind(), [], 0
        self.device.on_pulse = self.pulses.append

    def ask(self, command, payload=b""):
        """The answer, and how many ms it took."""
        data = four.encode(Packet(1, command, payload))
        for ms in range(200):
            answer, data = self.device.exchange(self.now_ns, data), b""
            self.now_ns += MS
            if answer:
                return four.Decoder().feed(answer)[0].payload, ms
        raise AssertionError("no answer")

    def wait(self, seconds):
        self.now_ns += round(seconds * 1e9)
        self.device.exchange(self.now_ns, b"")


def update(channel=1, current_ma=20, fine=False):
    return four.ml_update({channel: Train(40, biphasic(300, current_ma), fine=fine)})


@pytest.mark.parametrize(("kind", "init_ms"), [(P24Emulator, 80), (RehaMove3Emulator, 40)])
def test_the_high_voltage_takes_time_to_come_and_to_go(kind, init_ms):
    host = Host(kind)
    assert host.ask(Command.ML_INIT, b"\0") == (b"\0", init_ms)
    assert host.ask(Command.ML_STOP) == (b"\0", 40)


@both
@pytest.mark.parametrize("with_points", [True, False])
def test_no_pulse_is_given_without_the_bit_that_asks_for_it(kind, with_points):
    host, pulse = Host(kind), four.ll_channel_config(2, biphasic(300, 20))
    host.ask(Command.LL_INIT, b"\0")
    answer, _ = host.ask(
        Command.LL_CHANNEL_CONFIG, bytes([pulse[0] & 127]) + pulse[1:] * with_points
    )
    assert (answer[0], host.pulses) == (Result.OK, [])
    host.ask(Command.LL_CHANNEL_CONFIG, pulse)
    assert [pulse[1:4] for pulse in host.pulses] == [(2, 20, 300)]


@pytest.mark.parametrize(
    ("command", "payload", "result"),
    [
        (Command.ML_UPDATE, update(channel=5), Result.BAD_VALUE),
        (Command.ML_UPDATE, update(fine=True), Result.BAD_VALUE),
        (Command.ML_GET_CURRENT_DATA, b"\4", Result.BAD_VALUE),
        (Command.GET_EXTENDED_VERSION, b"", Result.UNKNOWN_COMMAND),
    ],
)
def test_a_rehamove3_refuses_what_only_a_p24_takes(command, payload, result):
    for kind, expected in ((RehaMove3Emulator, result), (P24Emulator, Result.OK)):
        host = Host(kind)
        host.ask(Command.ML_INIT, b"\0")
        assert host.ask(command, payload)[0][0] == expected


def test_after_its_watchdog_a_rehamove3_resumes_on_an_update_and_not_on_a_poll():
    host = Host(RehaMove3Emulator)
    host.ask(Command.ML_INIT, b"\0")
    host.ask(Command.ML_UPDATE, update())
    host.wait(3)
    assert host.ask(Command.ML_GET_CURRENT_DATA, b"\2")[0] == b"\0\2\0"
    host.wait(1)
    assert len(host.pulses) == 51
    host.ask(Command.ML_UPDATE, update())
    assert (host.ask(Command.ML_GET_CURRENT_DATA, b"\2")[0], len(host.pulses)) == (b"\0\2\x10", 52)


@pytest.mark.parametrize(("choice", "goes_on"), [(b"\0", True), (b"\1", False)])
def test_a_p24s_init_chooses_whether_a_fault_stops_the_other_channels(choice, goes_on):
    host = Host(P24Emulator)
    host.device.inject(0, "electrode-off", 1)
    host.ask(Command.ML_INIT, choice)
    host.ask(Command.ML_UPDATE, four.ml_update(dict.fromkeys((1, 2), Train(40, biphasic(300, 20)))))
    host.wait(1)
    assert {pulse.channel for pulse in host.pulses} == ({2} if goes_on else set())
