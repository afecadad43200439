"""`fesgait emulate`: serve a device on a pseudo-terminal, in real time."""

import json
import re
import select
import signal
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, TextIO

from fesgait import configs
from fesgait.drivers.conformance.loading import EMULATOR_GROUP, Unusable, load_emulator
from fesgait.drivers.emulators.device import Delivered, Emulator, StimulatorEmulator
from fesgait.drivers.emulators.p24 import P24Emulator
from fesgait.drivers.emulators.rehamove3 import RehaMove3Emulator
from fesgait.drivers.emulators.rehastim2 import RehaStim2Emulator
from fesgait.drivers.emulators.sciencemode1 import ScienceMode1Emulator
from fesgait.drivers.emulators.sensors import HubEmulator, TextEmulator
from fesgait.drivers.emulators.terminal import Terminal
from fesgait.sim.benches.emulated_hand import OrthosisEmulator
from fesgait.states.text.problems import ConfigError, shown, suggest

EMULATORS: dict[str, type[Emulator]] = {
    "rehastim2": RehaStim2Emulator,
    "p24": P24Emulator,
    "rehamove3": RehaMove3Emulator,
    "rehastim1": ScienceMode1Emulator,
    "motionstim8": ScienceMode1Emulator,
    "hub": HubEmulator,
    "orthosis": OrthosisEmulator,
    "text": TextEmulator,
}
_STEP_S = 0.001
_POSE_EVERY_NS = 100_000_000


@dataclass(frozen=True, order=True)
class _Fault:
    time_ns: int
    kind: str
    channel: int


def _parse_fault(spec: str, known: Sequence[str]) -> _Fault:
    if not (match := re.fullmatch(r"([\w-]+)(?::([1-8]))?@([0-9]{1,6}(?:\.[0-9]*)?)", spec)):
        raise ConfigError.about(
            "--fault", f"{shown(spec)} should read like electrode-off:3@12 or mute@5."
        )
    if match[1] not in known:
        raise ConfigError.about(
            "--fault", f"this device has no fault {shown(match[1])}. {suggest(match[1], known)}"
        )
    return _Fault(round(float(match[3]) * 1e9), match[1], int(match[2] or 0))


def _make_emulator(name: str) -> Emulator:
    """One of ours, or one that another package has installed for its stimulator."""
    if name in EMULATORS:
        return EMULATORS[name]()
    if name not in (others := entry_points(group=EMULATOR_GROUP).names):
        advice = suggest(name, [*EMULATORS, *others])
        raise ConfigError.about("emulate", f"no emulator {shown(name)}. {advice}")
    try:
        return load_emulator(name)()
    except Unusable as error:
        raise ConfigError.about("emulate", str(error)) from None


def bench_rig(driver: str) -> str:
    """The shipped rig `bench`, with this stimulator. Four channels go to the muscles of stance."""
    rig = configs.shipped("rig")["bench"].read_text().partition("\n")[2]
    kind = EMULATORS.get(driver, Emulator)
    if issubclass(kind, StimulatorEmulator) and kind.channels == 4:
        rig = re.sub(r" +[5-8]: .*\n", "", rig).replace("flexion_reflex_", "gluteals_")
    return rig.replace("driver: rehastim2", f"driver: {driver}")


class Emulation:
    def __init__(self, driver: str, faults: Sequence[str]) -> None:
        self._driver, self._device = driver, _make_emulator(driver)
        self._faults = sorted(_parse_fault(f, (*self._device.faults, "unplug")) for f in faults)
        self._terminals = {driver: Terminal(self._device)}
        self.ports = {"port": self._terminals[driver].path}
        self._log: TextIO | None = None
        self._start_ns = 0
        self._step_body: Callable[[int], None] = lambda now_ns: None
        self._feel: Callable[[Delivered], None] = lambda pulse: None
        self._hear: Callable[[int, str], None] = lambda now_ns, cue: None

    def add_body(self, strides: int | None, seed: int, gait: str) -> str:
        """Put the simulator behind this stimulator and a hub. Returns a rig for the two."""
        from fesgait.controller.setup.rig import read_rig
        from fesgait.drivers.base import Setup
        from fesgait.sim.driver import SimDriver, SimOptions
        from fesgait.sim.emulated_rig import HUB_CHANNELS, Wiring
        from fesgait.sim.sensors.capture import motion_capture
        from fesgait.states.text.yaml_reading import Source

        if not isinstance(self._device, StimulatorEmulator):
            raise ConfigError.about(
                "--sim", "this needs a stimulator, such as rehastim2. It brings its own hub."
            )
        rig = bench_rig(self._driver)
        muscles = {c: str(muscle) for muscle, c in read_rig(Source("bench", rig)).channels.items()}
        setup = Setup(muscles, seed=seed, gait=gait, channels=HUB_CHANNELS)
        hub, body = HubEmulator(), SimDriver(SimOptions(strides=strides), setup)
        wiring, self._terminals["hub"] = Wiring(body, hub), Terminal(hub)
        self.ports["hub_port"] = self._terminals["hub"].path
        self._feel, self._hear = wiring.pulse, body.announce
        logged_ns = 0

        def step(now_ns: int) -> None:
            nonlocal logged_ns
            body.world.staffed = hub.hosted  # the therapist waits for the daemon
            wiring.step(now_ns)
            wiring.press_keys(now_ns)
            if now_ns - logged_ns >= _POSE_EVERY_NS:
                logged_ns = now_ns
                self._note(now_ns, "body", "pose", **motion_capture(body.world))

        self._step_body = step
        rig = re.sub("description: .*", "description: Emulated, with the simulator behind it.", rig)
        rig = rig.replace("serial:STIMULATOR", self.ports["port"])
        return rig.replace("serial:HUB", self.ports["hub_port"])

    def serve(
        self, seconds: float | None, log: TextIO | None, on_ready: Callable[[], None]
    ) -> None:
        """Until the time is up, or a signal comes."""
        self._log, ending = log, list[int]()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda number, _: ending.append(number))
        for name, terminal in self._terminals.items():
            terminal.emulator.on_event = partial(self._event, name)
        if isinstance(self._device, StimulatorEmulator):
            self._device.on_pulse = self._pulse
        on_ready()
        self._start_ns, now_ns = time.monotonic_ns(), 0
        while not ending and (seconds is None or now_ns < seconds * 1e9):
            select.select(list(self._terminals.values()), [], [], _STEP_S)
            now_ns = time.monotonic_ns() - self._start_ns
            while self._faults and self._faults[0].time_ns <= now_ns:
                self._inject(now_ns, self._faults.pop(0))
            self._step_body(now_ns)
            for terminal in self._terminals.values():
                terminal.pump(now_ns)
            if self._driver not in self._terminals:
                self._device.exchange(now_ns, b"")  # unplugged, it runs on

    def _inject(self, now_ns: int, fault: _Fault) -> None:
        self._note(now_ns, self._driver, f"injected {fault.kind}")
        if fault.kind != "unplug":
            self._device.inject(now_ns, fault.kind, fault.channel)
        elif terminal := self._terminals.pop(self._driver, None):
            terminal.unplug()

    def _pulse(self, pulse: Delivered) -> None:
        self._feel(pulse)
        dose = {
            "channel": pulse.channel,
            "current_ma": pulse.current_ma,
            "width_us": pulse.width_us,
        }
        self._note(pulse.time_ns, self._driver, "pulse", **dose)

    def _event(self, device: str, time_ns: int, event: str) -> None:
        if device == "hub":
            self._hear(time_ns, event)
        self._note(time_ns, device, event)

    def _note(self, time_ns: int, device: str, event: str, **fields: Any) -> None:
        if self._log:
            times = {"time_s": time_ns / 1e9, "monotonic_s": (self._start_ns + time_ns) / 1e9}
            print(json.dumps({**times, "device": device, "event": event, **fields}), file=self._log)


def write_rig(folder: Path, text: str) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (path := folder / "emulated-rig.yaml").write_text(text)
    return path
