"""The controller, the guard and the real drivers, joined to the emulators in virtual time.

Everything is the product's own code but the wires, and the line between controller and guard.
"""

import random
from collections.abc import Sequence
from typing import Any

from fesgait.app.common.config_files import open_mode, open_patient
from fesgait.app.live.emulate import EMULATORS, bench_rig
from fesgait.controller.guard.link import GuardLink
from fesgait.controller.runtime.devices import Devices, build_drivers
from fesgait.controller.runtime.loop import lateness
from fesgait.controller.safety.guard import Guard
from fesgait.controller.safety.orders import Order, Phase, Status
from fesgait.controller.setup.plan import Plan, make_plan
from fesgait.controller.setup.rig import read_rig
from fesgait.controller.tick.session import Recorder, Session
from fesgait.drivers.base import DeviceError, DriverOptions, Panel, Setup
from fesgait.drivers.emulators.device import Delivered, Emulator, StimulatorEmulator
from fesgait.drivers.emulators.sensors import HubEmulator
from fesgait.drivers.sensors.hub import Hub
from fesgait.drivers.stimulators.link import SerialStimulator
from fesgait.sim.driver import SimDriver, SimOptions
from fesgait.sim.emulated_rig import HUB_CHANNELS, Wiring
from fesgait.states.text.yaml_reading import Source

STEP_NS = 5_000_000
STIMULATORS = ("rehastim2", "p24", "rehamove3", "rehastim1", "motionstim8")
BAD_BYTE_SHARE = 0.003  # about one hub frame in five, and one stimulator command in ten


class Wire:
    """A port whose far end is an emulator. `trouble` is corrupt, lost, split or unplugged."""

    def __init__(self, device: Emulator, seed: int = 0) -> None:
        self.device = device
        self.trouble = ""
        self._rng = random.Random(seed)
        self._to_device, self._to_host = bytearray(), bytearray()

    def read(self) -> bytes:
        self._check()
        return self._take(self._to_host)

    def write(self, data: bytes) -> None:
        self._check()
        self._to_device += self._spoil(data)

    def discard_unsent(self) -> None:
        self._to_device.clear()

    def close(self) -> None:
        self.trouble = "unplugged"

    def pump(self, now_ns: int) -> None:
        self._to_host += self._spoil(self.device.exchange(now_ns, self._take(self._to_device)))

    def _check(self) -> None:
        if self.trouble == "unplugged":
            raise DeviceError("unplugged")

    def _take(self, waiting: bytearray) -> bytes:
        count = self._rng.randint(1, len(waiting) + 20) if self.trouble == "split" else len(waiting)
        data = bytes(waiting[:count])
        del waiting[:count]
        return data

    def _spoil(self, data: bytes) -> bytes:
        if self.trouble not in ("corrupt", "lost"):
            return data
        spoilt = bytearray()
        for byte in data:
            if self._rng.random() >= BAD_BYTE_SHARE:
                spoilt.append(byte)
            elif self.trouble == "corrupt":
                spoilt.append(byte ^ self._rng.randint(1, 255))
        return bytes(spoilt)


class VirtualGuard:
    """Stands where the guard's process would."""

    def __init__(self, guard: Guard) -> None:
        self.guard = guard
        self.dead = self.frozen = False
        self._statuses: list[Status] = []

    def step(self, now_ns: int) -> None:
        if not (self.dead or self.frozen):
            self._statuses.append(self.guard.step(now_ns))

    def send(self, order: Order) -> None:
        self.guard.order = order

    def receive(self) -> list[Status]:
        statuses, self._statuses = self._statuses, []
        return statuses

    def kill(self) -> None:
        self.dead = True

    def release(self, wait: bool) -> None:
        self.guard.abandoned = True


class Terminal(Panel):
    """The therapist's keyboard and its bell, which work even when the hub does not."""

    def __init__(self, body: SimDriver) -> None:
        super().__init__(DriverOptions(), Setup())
        self._body = body

    def commands(self, now_ns: int) -> Sequence[str]:
        return self._body.commands(now_ns)

    def announce(self, now_ns: int, cue: str) -> None:
        self._body.announce(now_ns, cue)


def bench_plan(stimulator: str, mode: str | None = None) -> Plan:
    """Swing-through needs six channels, so the RehaMove 3 walks swing-to."""
    mode = mode or ("swing-to" if stimulator == "rehamove3" else "swing-through")
    rig = read_rig(Source("bench", bench_rig(stimulator)))
    return make_plan(open_mode(mode), open_patient("simulated"), rig, {})


class VirtualBench:
    def __init__(
        self, plan: Plan, seed: int, recorder: Recorder | None = None, **body: Any
    ) -> None:
        self.now_ns = 0
        self.ticking = True  # false while the controller is stalled, frozen or dead
        self.pulses: list[Delivered] = []
        drivers = build_drivers(plan)
        spare, hub = drivers["stimulator"], drivers["hub"]
        device = EMULATORS[plan.rig.file.devices[next(iter(plan.rig.file.devices))].driver]()
        assert isinstance(spare, SerialStimulator) and isinstance(hub, Hub)
        assert isinstance(device, StimulatorEmulator)
        self.hub, self.device, hub_device = hub, device, HubEmulator()
        self.stimulator_wire, self.hub_wire = Wire(device, seed), Wire(hub_device, seed)
        hub.port = self.hub_wire
        setup = Setup(spare.setup.muscles, seed=seed, gait=plan.mode.gait, channels=HUB_CHANNELS)
        self.body = SimDriver(SimOptions(**body), setup)
        self._wiring = Wiring(self.body, hub_device)
        device.on_pulse = self._deliver
        hub_device.on_event = self._hear_hub
        owned = type(spare)(spare.options, spare.setup)
        owned.attach(self.stimulator_wire)
        spare.take_over = lambda idle_ns: spare.attach(self.stimulator_wire, True, idle_ns)  # type: ignore[method-assign]
        self.remote = VirtualGuard(Guard(owned, plan.outputs, plan.patient.file.lowering))
        link = GuardLink(spare, plan, lambda: self.remote, lambda: self.now_ns)
        link.open()
        devices = Devices(plan.rig, drivers | {"terminal": Terminal(self.body)}, link)
        self.session = Session(plan, devices, recorder)
        self._ticked_ns = 0

    @property
    def over(self) -> bool:
        guard = self.remote.guard
        return self.session.controller.finished or (not self.ticking and guard.phase is Phase.OFF)

    def step(self) -> None:
        now_ns = self.now_ns
        self._wiring.step(now_ns)
        self.hub_wire.pump(now_ns)
        if self.ticking and not self.session.controller.finished:
            if cause := lateness(now_ns - self._ticked_ns, STEP_NS):
                self.session.report(cause)
            self._ticked_ns = now_ns
            self.session.step(now_ns)
        self.remote.step(now_ns)
        while self.remote.guard.cues:
            self.body.announce(now_ns, self.remote.guard.cues.pop(0))
        self.stimulator_wire.pump(now_ns)
        self.now_ns += STEP_NS

    def run(self, seconds: float) -> None:
        for _ in range(round(seconds * 1e9 / STEP_NS)):
            self.step()

    def _deliver(self, pulse: Delivered) -> None:
        self.pulses.append(pulse)
        self._wiring.pulse(pulse)

    def _hear_hub(self, now_ns: int, cue: str) -> None:
        if cue == "alarm":  # its other cues repeat the terminal's
            self.body.announce(now_ns, cue)
