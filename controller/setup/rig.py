"""The rig file: which devices are plugged in, and which wire is which signal or muscle."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import Field, PrivateAttr

from fesgait.controller.setup.patient import Origin
from fesgait.drivers.port import is_pseudo
from fesgait.signals.emg import EmgSettings
from fesgait.states.modes.muscles import sided, unknown_muscle
from fesgait.states.text.fields import (
    AnyQuantity,
    Description,
    Name,
    Section,
    SignalUnit,
    Title,
    Version,
    Written,
    validate,
    within,
)
from fesgait.states.text.problems import Problem, Text, near_miss, refuse, shown, suggest
from fesgait.states.text.units import SWITCH, TIME, UNITS, Dimension, combine
from fesgait.states.text.yaml_reading import Source, parse

MIN_RATE_HZ, MAX_RATE_HZ = 100, 2000
SIMULATORS = ("sim", "sim-knee", "sim-ankle")  # drivers
START_S = 2.0  # for the first sample of each signal, unless the rig allows more
EMERGENCY_SIGNAL = "emergency_stop"
ORTHOSIS_SIGNALS = {"grip_force": UNITS["N"], "splint_travel": UNITS["mm"], "splint_open": SWITCH}
RELEASE = "release"  # a command, and a switch if the rig has one
SERVO_SIGNALS = {"joint_angle": UNITS["deg"], "joint_torque": UNITS["Nm"], "discomfort": SWITCH}


class DeviceSection(Section):
    driver: Written
    options: dict[Written, Any] = {}
    start_s: Annotated[float, within("s", START_S, 120)] = Field(
        START_S, alias="start_within", description="How long its first samples may take."
    )


class StimulatorSection(Section):
    device: Name
    channels: dict[Written, Name] = Field(description="The muscle, with its side, by channel.")


class OrthosisSection(Section):
    device: Name
    force_n: Annotated[float, within("N", 1, 500)] = Field(
        53, alias="force", description="Of the grip, with the motor at 100 %."
    )


class ServoSection(Section):
    device: Name
    span_deg: Annotated[float, within("deg", 5, 90)] = Field(
        alias="span", description="The angle that a command of 100 % asks for."
    )


class SyncSection(Section):
    device: Name = Field(description="A hub, or a serial port with the driver rts.")
    width_s: Annotated[float, within("s", 0.02, 1)] = Field(0.05, alias="width")
    every_s: Annotated[float, within("s", 2, 3600)] | None = Field(
        None, alias="every", description="Beside the pulses at the start and at each mark."
    )


class PublishSection(Section):
    lsl: Title = Field(description="The streams are NAME-states, NAME-marks and NAME-currents.")


class EmgSection(Section):
    rate_hz: Annotated[float, within("Hz", 150, 100_000)] = Field(alias="rate")
    mains_hz: Annotated[float, within("Hz", 49, 61)] = Field(50, alias="mains")
    blank_s: Annotated[float, within("s", 0, 0.03)] = Field(
        0.003, alias="blanking", description="After each artefact. Lengthen it for an M-wave."
    )
    smoothing_hz: Annotated[float, within("Hz", 0.2, 30)] = Field(2, alias="smoothing")
    range: tuple[float, float] | None = Field(None, description="The converter's least and most.")

    def settings(self) -> EmgSettings:
        return EmgSettings(**self.model_dump())


class SignalSection(Section):
    device: Name
    channel: Written | None = Field(None, description="By default, the signal's own name.")
    unit: SignalUnit = Field(description="Of the calibrated reading.")
    emg: EmgSection | None = Field(
        None, description="Read raw EMG: its envelope, or as a switch its bursts."
    )
    zero: float = 0.0
    gain: float = 1.0
    invert: bool = Field(False, description="For a switch that reads 0 when pressed.")
    debounce_s: Annotated[float, within("s", 0, 0.05)] = Field(0.0, alias="debounce")
    min: AnyQuantity | None = None
    max: AnyQuantity | None = None
    max_age_s: Annotated[float, within("s", 0.005, 10)] = Field(0.1, alias="max_age")
    stuck_s: Annotated[float, within("s", 0.02, 3600)] | None = Field(None, alias="stuck_after")
    lowpass_hz: Annotated[float, within("Hz", 0.01, 1000)] | None = Field(None, alias="lowpass")
    derivative: bool = Field(False, description="Give the change per second, after the filter.")
    on_demand: bool = Field(False, description="Read it only if the mode or an interlock does.")
    _start_s: float = PrivateAttr(START_S)

    @property
    def start_s(self) -> float:
        """How long the first sample may take: its device's time to start, or else its max_age."""
        return max(self._start_s, self.max_age_s)

    @property
    def dimension(self) -> Dimension:
        return combine(self.unit.dimension, TIME, -self.derivative)


class RigFile(Section):
    """A fesgait rig: devices and wiring."""

    version: Version
    name: Title
    description: Description = ""
    patient: Title | None = Field(None, description="A shipped patient, for simulated rigs.")
    rate_hz: Annotated[float, within("Hz", MIN_RATE_HZ, MAX_RATE_HZ)] = Field(200, alias="rate")
    devices: dict[Name, DeviceSection]
    other_muscles: list[Name] = []
    stimulator: StimulatorSection | None = None
    orthosis: OrthosisSection | None = None
    servo: ServoSection | None = None
    sync: SyncSection | None = None
    publish: PublishSection | None = None
    signals: dict[Name, SignalSection] = {}


@dataclass(frozen=True)
class Rig:
    source: Source
    file: RigFile
    channels: dict[str, int]  # by muscle

    @property
    def simulated(self) -> bool:
        return all(device.driver in SIMULATORS for device in self.file.devices.values())

    @property
    def whole_body(self) -> bool:
        """Simulated, and not just one joint."""
        return all(device.driver == "sim" for device in self.file.devices.values())

    @property
    def acting_devices(self) -> list[Text]:
        """The stimulator and the motor."""
        file = self.file
        return [part.device for part in (file.stimulator, file.orthosis, file.servo) if part]

    def driver_of(self, device: str) -> str:
        return self.file.devices[Text(device)].driver

    def port_of(self, device: str) -> str:
        return str(self.file.devices[Text(device)].options.get(Text("port")) or "")

    def is_real(self, device: str) -> bool:
        """Anything but a simulator, or an emulator on a pseudo-terminal."""
        return self.driver_of(device) not in SIMULATORS and not is_pseudo(self.port_of(device))

    def serial_of(self, device: str) -> str:
        """The serial number in its port, which tells apart two rigs that share a name."""
        match = re.fullmatch(r"(?:serial|usb:\w+:\w+):(.+)", self.port_of(device), re.IGNORECASE)
        return match[1] if match else ""

    def is_foreign(self, signal: str, origin: Origin) -> bool:
        """Whether a calibration was made on some other sensor than this signal's."""
        section = self.file.signals.get(Text(signal))
        serial = section and self.serial_of(section.device)
        replaced = bool(serial and origin.device and serial != origin.device)
        return origin.rig != self.file.name or replaced

    def with_every_signal(self) -> "Rig":
        signals = {
            n: s.model_copy(update={"on_demand": False}) for n, s in self.file.signals.items()
        }
        return replace(self, file=self.file.model_copy(update={"signals": signals}))


def read_rig(source: Source) -> Rig:
    file = validate(RigFile, parse(source), Text("", source.file, 1))
    refuse([*_device_problems(file), *_channel_problems(file), *_signal_problems(file)])
    for signal in file.signals.values():
        signal._start_s = file.devices[signal.device].start_s
    wires = file.stimulator.channels if file.stimulator else {}
    return Rig(source, file, {muscle: int(channel) for channel, muscle in wires.items()})


def _device_problems(file: RigFile) -> Iterator[Problem]:
    if file.orthosis and file.servo:
        yield Problem.at(
            file.servo.device, "a rig has an orthosis or a servo. Make a rig for each."
        )
    for user in (*file.signals.values(), file.stimulator, file.orthosis, file.servo, file.sync):
        if user and user.device not in file.devices:
            advice = suggest(user.device, file.devices)
            yield Problem.at(user.device, f"unknown device '{user.device}'. {advice}")


def _channel_problems(file: RigFile) -> Iterator[Problem]:
    wired = set()
    for channel, muscle in file.stimulator.channels.items() if file.stimulator else ():
        if channel not in map(str, range(1, 100)):
            yield Problem.at(channel, f"{shown(channel)} is no channel. Number them 1, 2, 3, ...")
        if message := unknown_muscle(muscle, file.other_muscles):
            yield Problem.at(muscle, message)
        elif len(sides := sided(muscle)) > 1:
            yield Problem.at(muscle, f"a channel goes to one side. Write {' or '.join(sides)}.")
        elif muscle in wired:
            yield Problem.at(muscle, f"{muscle} is on two channels. Keep one.")
        wired.add(muscle)


def _signal_problems(file: RigFile) -> Iterator[Problem]:
    for name, signal in file.signals.items():
        bounds = [bound for bound in (signal.min, signal.max) if bound]
        driver = device.driver if (device := file.devices.get(signal.device)) else ""
        if any(b.unit.dimension != signal.unit.dimension or b.unit.of_body_weight for b in bounds):
            message = f"min and max need the same kind of unit as the signal, {signal.unit.name}."
        elif len(bounds) == 2 and bounds[0].base() >= bounds[1].base():
            message = "min must be below max."
        elif signal.emg and signal.emg.range and signal.emg.range[0] >= signal.emg.range[1]:
            message = "the range is the converter's least reading, then its most."
        elif signal.emg and (name == EMERGENCY_SIGNAL or signal.invert):
            message = "EMG can be neither inverted nor the emergency stop."
        elif driver == "lsl" and name in (EMERGENCY_SIGNAL, RELEASE):
            message = "this is a command, and none is taken from a stream. Wire it to a board."
        elif not signal.gain:
            message = "a gain of 0 would blind it."
        elif signal.unit is SWITCH and (signal.derivative or signal.lowpass_hz):
            message = "a switch has no derivative or lowpass. For a noisy one, use debounce."
        elif signal.unit is not SWITCH and (
            signal.invert or signal.debounce_s or name == EMERGENCY_SIGNAL
        ):
            message = "this must have 'unit: switch'."
        elif name == EMERGENCY_SIGNAL and (bounds or (signal.zero, signal.gain) != (0, 1)):
            message = "zero, gain, min or max could blind it. Remove them; invert is allowed."
        elif EMERGENCY_SIGNAL not in file.signals and near_miss(name, [EMERGENCY_SIGNAL]):
            message = f"did you mean '{EMERGENCY_SIGNAL}'? Under any other name it stops nothing."
        else:
            continue
        yield Problem.at(name, f"signals.{name}: {message}")
