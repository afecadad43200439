"""An emulated RehaStim 1 or MotionStim 8: no watchdog, and no fault is reported to the host."""

from fesgait.drivers.codecs import sciencemode1 as codec
from fesgait.drivers.codecs.sciencemode1 import Command, Message
from fesgait.drivers.codecs.stuffing import channels_in
from fesgait.drivers.emulators.device import ChannelList, Delivered, StimulatorEmulator, one_or_all

_ANSWER_NS = 2_000_000


class ScienceMode1Emulator(StimulatorEmulator):
    faults = ("mute", "deaf", "stall", "electrode-off", "emergency-switch", "refuse")

    def __init__(self) -> None:
        super().__init__()
        self._decoder = codec.Decoder()
        self._list: ChannelList | None = None
        self._pulsing = False
        self.refusing: set[int] = set()  # channels whose single pulses are refused

    def inject(self, now_ns: int, fault: str, channel: int | None = None) -> None:
        super().inject(now_ns, fault, channel)
        if fault == "refuse":
            self.refusing |= one_or_all(channel)

    def advance(self, now_ns: int) -> None:
        for pulse in self._list.pulses_until(now_ns) if self._list else ():
            self._deliver(pulse)

    def receive(self, now_ns: int, data: bytes) -> None:
        for message in self._decoder.feed(data):
            accepted = message.intact and self._obey(now_ns, message)
            self.send(now_ns + _ANSWER_NS, codec.acknowledgement(message.command, accepted))

    def _obey(self, now_ns: int, message: Message) -> bool:
        values = message.values
        entries = [values[at : at + 3] for at in range(0, len(values), 3)]
        if message.command is Command.STOP:
            if self._pulsing:
                self.on_event(now_ns, "stop")
            self._list, self._pulsing = None, False
        elif message.command is Command.INIT:
            factor, active, slow, group, main = values
            self._list = ChannelList(channels_in(active), channels_in(slow), factor, group, main)
        elif any(us > 500 or 0 < us < 20 for _, us, _ in entries):
            return False
        elif message.command is Command.SINGLE_PULSE:
            if values[0] in self.refusing:
                return False
            self._deliver(Delivered(now_ns, values[0], values[2], values[1]))
        elif self._list and all(group <= 2 for group, _, _ in entries):
            self._list.update(now_ns, entries)
        else:
            return False
        return True

    def _deliver(self, pulse: Delivered) -> None:
        self._pulsing = True
        if (
            pulse.current_ma
            and pulse.width_us
            and not self.emergency
            and pulse.channel not in self.loose
        ):
            self.on_pulse(pulse)
