"""One history: a drawn mode on the real controller, guard, driver and emulator, in virtual time."""

import json
import marshal
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

from fesgait.controller.runtime.devices import Devices
from fesgait.controller.runtime.loop import lateness
from fesgait.controller.runtime.snapshot import Tally
from fesgait.controller.setup.patient import Patient, read_patient
from fesgait.controller.setup.plan import Plan, make_plan
from fesgait.controller.setup.rig import Rig, read_rig
from fesgait.controller.tick.session import Entry, Session
from fesgait.drivers.base import DriverOptions, Reading, Sensor, Setup
from fesgait.drivers.registry import load_driver
from fesgait.states.modes.load import mode_from_sources
from fesgait.states.modes.mode import Mode
from fesgait.states.text.problems import ConfigError
from fesgait.states.text.yaml_reading import Source
from tests.support.histories import monitor
from tests.support.histories.modes import draw_mode, for_each_leg
from tests.support.histories.monitor import Monitor
from tests.support.virtual_bench import STIMULATORS, GuardedDevice

STEP_NS = 20_000_000
HISTORIES_A_MODE = 8
_NAMES = ("even", "odd")  # each drawn mode has a partner, to which a session may change
_WIRED = {1: "quadriceps_left", 2: "quadriceps_right", 3: "gluteals_left", 4: "hamstrings_left"}
_SPELLINGS = {
    "emergency_stop": ("emergency_stop", "emergency stop", "EMERGENCY_STOP", "!", "E-Stop"),
    "stop": ("stop", "stop", "STOP", " Stop. "),
    "sit": ("sit", "sit", "Sit", "sit down"),
}
_WAITS_S = (0, 0.02, 0.06, 0.2, 0.2, 0.5, 0.5, 1, 1, 2, 3)
_DEEDS = {  # and how often
    **{"stand": 10, "walk": 10, "go": 4, "stop": 7, "sit": 9, "arm": 1, "reset": 5, "set": 3},
    **{"press": 12, "knee": 8, "effort": 3, "emergency_stop": 1, "wired stop": 1, "long wait": 0.3},
    **{"sensor fails": 2, "mend": 3, "stop wire cut": 0.7, "stall": 2, "late orders": 1},
    **{"sleep": 0.7, "controller dies": 1.3, "guard dies": 0.7, "mode": 4, "law": 4},
}
_driver = cache(load_driver)


def _source(data: dict[str, Any]) -> Source:
    return Source("drawn", json.dumps(data))


@cache
def _patient(by_width: bool) -> Patient:
    dose = {"threshold": f"{monitor.THRESHOLD_MA} mA", "maximum": f"{monitor.MAXIMUM_MA} mA"}
    dose |= {"pulse_width": "300 us", "frequency": "25 Hz", "electrode_area": "45 cm2"}
    dose |= {"threshold_width": f"{monitor.THRESHOLD_US} us"} if by_width else {}
    lowering = {"support_time": f"{monitor.SUPPORT_S} s", "ramp_down": f"{monitor.RAMP_S} s"}
    file = {"version": 1, "code": "drawn", "mass": "70 kg", "height": "1.7 m", "lowering": lowering}
    muscles = dict.fromkeys(("quadriceps", "gluteals", "hamstrings"), dose)
    return read_patient(_source(file | {"stands_unaided": True, "muscles": muscles}))


@cache
def _rig(stimulator: str) -> Rig:
    units = {"emergency_stop": "switch", "hand_switch": "switch", "knee": "deg", "effort": "%"}
    devices = {
        "stimulator": {"driver": stimulator, "options": {"port": "emulated"}},
        "board": {"driver": "text", "options": {"port": "none", "columns": list(units)}},
    }
    file = {"version": 1, "name": "drawn", "devices": devices}
    file["stimulator"] = {"device": "stimulator", "channels": _WIRED}
    file["signals"] = {name: {"device": "board", "unit": unit} for name, unit in units.items()}
    return read_rig(_source(file))


@lru_cache(maxsize=2)
def checked_mode(number: int) -> tuple[dict[str, Any], Mode]:
    rng = random.Random(f"mode {number}")
    while True:
        with suppress(ConfigError):
            data = draw_mode(rng, _NAMES[number % 2])
            apart = "knees" in data and rng.random() < 0.3
            if (
                mode := mode_from_sources([_source(for_each_leg(data) if apart else data)])
            ).muscles:
                return data, mode


class _Board(Sensor):
    def __init__(self) -> None:
        super().__init__(DriverOptions(), Setup())
        self.values = {"emergency_stop": 0.0, "hand_switch": 0.0, "knee": 90.0, "effort": 0.0}
        self.spoilt: dict[str, float | None] = {}  # None for a signal that has gone silent

    def channels(self) -> Sequence[str]:
        return list(self.values)

    def read(self, now_ns: int) -> Sequence[Reading]:
        values = self.values | self.spoilt
        return [Reading(now_ns, {n: value for n, value in values.items() if value is not None})]


class History:
    def __init__(self, seed: int) -> None:
        self.rng = rng = random.Random(f"history {seed}")
        self.data, mode = checked_mode(seed // HISTORIES_A_MODE)
        partner_data, partner = checked_mode(seed // HISTORIES_A_MODE ^ 1)
        self.drawn = {each["name"]: each for each in (self.data, partner_data)}
        self.monitor, self.log = Monitor(self.data), list[str]()
        self.stimulator = STIMULATORS[seed % len(STIMULATORS)]
        if self.stimulator == "rehastim2" and (mode.tunes or partner.tunes):
            self.stimulator = "p24"  # the RehaStim 2 has one frequency
        self._by_width = rng.random() < 0.2
        plan = make_plan(mode, _patient(self._by_width), _rig(self.stimulator), {}, [partner])
        self._join(replace(plan, disarmed=rng.random() < 0.12))
        self._ticking, self._dead, self._ticked_ns = True, False, 0
        self._typed: list[tuple[str, str]] = []  # what was meant, and how it was spelt
        self._recorded: dict[int, float] = {}
        self._doses_ma: dict[int, float] = {}

    def _join(self, plan: Plan) -> None:
        self.now_ns, self.board = 0, _Board()
        kind = _driver(self.stimulator)
        spare = kind(kind.Options.model_validate({"port": "emulated"}), Setup(_WIRED))
        self.guarded = GuardedDevice(plan, spare, lambda: self.now_ns)
        self.guarded.device.on_pulse = lambda p: self.monitor.pulse(
            p[0] / 1e9, p[1], self._dose_ma(*p[2:4])
        )
        devices = Devices(plan.rig, {"board": self.board}, self.guarded.link)
        self.session = Session(plan, devices, self)
        self._tally = Tally(self.session.controller)

    def _dose_ma(self, current_ma: float, width_us: float) -> float:
        return monitor.like_current_ma(current_ma, width_us) if self._by_width else current_ma

    def record(self, entry: Entry) -> None:
        """Tell the monitor what the recording and the screen say of this tick."""
        watch, typed, self._typed = self.monitor, self._typed, []
        if entry[5] is not None:
            self._recorded = {pulse[0]: pulse[1] for pulse in entry[5]}
            self._doses_ma = {pulse[0]: self._dose_ma(*pulse[1:3]) for pulse in entry[5]}
        if events := entry[6]:
            marshal.dumps(events)  # or they could not reach the recorder
            answers = [message for topic, message in events if topic == "/commands"]
            for topic, message in events:
                if topic == "/faults" and message["response"] == "off":
                    watch.fault("off")  # a reset and a start may follow it within the tick
                if topic != "/guard":
                    self.log.append(f"{watch.now_s:.2f} {list(message.values())[:5]}")
            for meaning, _ in typed:
                answer = next((a for a in answers if a["command"] == meaning), None)
                watch.command(meaning, answer["refused"] if answer else "not understood")
                if meaning.startswith("mode") and answer and not answer["refused"]:
                    watch.changed(self.drawn[meaning.split()[1]])
                answers = [other for other in answers if other is not answer]
            for topic, message in events:
                if topic == "/transitions":
                    watch.moved(message["to"])
            for topic, message in events:  # a move may be what caused these
                if topic == "/faults" and message["response"] != "off":
                    watch.fault(message["response"])
        if self.now_ns // STEP_NS % 10 == 0:
            screen = marshal.loads(marshal.dumps(self._tally.snapshot(self.now_ns)))
            assert {int(c): ma for c, ma in screen["currents_ma"].items()} == self._recorded
            if screen["lowering_s"] is not None:
                watch.countdown(screen["lowering_s"])
        watch.shown(self._doses_ma)
        if entry[5] is not None:
            watch.tuned({pulse[0]: pulse[3] for pulse in entry[5]})

    def run(self, seconds: float) -> None:
        remote = self.guarded.remote
        for _ in range(round(seconds * 1e9 / STEP_NS)):
            self.monitor.now_s = (now_ns := self.now_ns) / 1e9
            if self._ticking:
                if cause := lateness(now_ns - self._ticked_ns, STEP_NS):
                    self.session.report(cause)
                for _, text in self._typed:
                    self.session.command(text)
                self._ticked_ns = now_ns
                self.session.step(now_ns)
            elif self.board.values["emergency_stop"] and "emergency_stop" not in self.board.spoilt:
                remote.guard.emergency_stop(now_ns)
            remote.step(now_ns)
            self.guarded.wire.pump(now_ns)
            self.now_ns += STEP_NS

    def play(self) -> None:
        """Raises monitor.Violation."""
        rng = self.rng
        self.run(0.4)
        for deed in self._deeds():
            self._do(deed)
            self.run(rng.choice(_WAITS_S))
        for _ in range(2):  # whatever has happened, this must end it
            self._do("sit")
            self.run(0.6)
        for _ in range(round(2 * monitor.SIT_S + 4)):
            self.run(0.5)
            if self.monitor.quiet_for(0.5) and not self.session.controller.upright:
                break
            if self._dead and self.guarded.remote.guard.finished and self.monitor.quiet_for(0.5):
                break

    def _deeds(self) -> Iterator[str]:
        rng = self.rng
        yield from rng.choice([[], ["set"], ["arm"], ["arm"], ["arm", "set"], ["press"]])
        yield from rng.choice(
            [[], *[["stand", "knee", "rest"]] * 4, *[["stand", "rest", "walk"]] * 4]
        )
        yield from rng.choices(list(_DEEDS), list(_DEEDS.values()), k=rng.randint(2, 12))

    def _do(self, deed: str) -> None:
        rng, board, remote, watch = self.rng, self.board, self.guarded.remote, self.monitor
        self.log.append(f"{self.now_ns / 1e9:.2f} {deed}")
        watch.now_s, hosted = self.now_ns / 1e9, self._ticking or not remote.dead
        if deed in ("stand", "walk", "go", "arm", "reset", "stop", "sit", "emergency_stop"):
            self._typed.append((deed, rng.choice(_SPELLINGS.get(deed, [deed]))))
            if deed == "emergency_stop" and not remote.dead:
                remote.guard.emergency_stop(self.now_ns)
                watch.emergency_stop()
        elif deed == "set":
            self._typed.append((words := f"set hip_level={rng.choice([0, 30, 60, 100])}%", words))
        elif deed == "law":
            if self.session.controller.plan.law_muscles:
                self.session.hand_levels(
                    {"quadriceps": rng.choice([0.0, 0.0, 0.5, 1.0, 1.0, 10.0])}
                )
        elif deed == "mode":
            self._typed.append((words := f"mode {rng.choice(_NAMES)}", words))
        elif deed in ("press", "wired stop"):
            name = "hand_switch" if deed == "press" else "emergency_stop"
            board.values[name] = 1.0
            if deed == "wired stop" and hosted and name not in board.spoilt:
                watch.emergency_stop()
            self.run(0.06)
            board.values[name] = 0.0
        elif deed == "knee":
            board.values["knee"] = rng.choice([0.0, 0.0, 45.0, 90.0])
        elif deed == "effort":
            board.values["effort"] = rng.choice([0.0, 30.0, 90.0])
            watch.effort()
        elif deed in ("rest", "long wait"):
            self.run(1.5 if deed == "rest" else 26)
        elif deed == "sensor fails":
            name = rng.choice(["hand_switch", "knee", "effort"])
            board.spoilt[name] = rng.choice([None, float("nan")])
        elif deed == "mend":
            board.spoilt.clear()
        elif deed == "stop wire cut":
            board.spoilt["emergency_stop"] = None
            watch.stop_wire_cut()
            self.run(0.2)
        elif self._ticking:
            self._upset_a_process(deed)

    def _upset_a_process(self, deed: str) -> None:
        rng, remote, watch = self.rng, self.guarded.remote, self.monitor
        if deed == "guard dies":
            remote.dead, remote.frozen = (dies := rng.random() < 0.5) or remote.dead, not dies
            watch.running("guard", False)
            self.run(0.2)
        elif deed == "sleep":
            self._ticking, frozen, remote.frozen = False, remote.frozen, True
            watch.running("controller", False)
            watch.running("guard", False)
            self.run(2.6)
            self.now_ns += rng.choice([0, 60, 3600]) * 10**9
            self._ticking, remote.frozen, watch.now_s = True, frozen, self.now_ns / 1e9
            watch.running("guard", not remote.dead)
            watch.running("controller", True)
            watch.woke()
        elif deed == "late orders":
            self._delay_orders()
        else:
            self._ticking, self._dead = False, deed == "controller dies"
            remote.guard.abandoned = self._dead
            seconds = 0 if self._dead else rng.choice([0.04, 0.12, 0.3, 1, 5.5, 7])
            if self._dead or seconds > 0.1:
                watch.running("controller", False)
            if rng.random() < 0.2:
                self._do(rng.choice(["emergency_stop", "wired stop"]))
            if not self._dead:
                self.run(seconds)
                self._ticking = True
                watch.running("controller", True)

    def _delay_orders(self) -> None:
        """For a second, each order is held up on its way for longer than it lasts."""
        remote, held = self.guarded.remote, list[Any]()
        if remote.dead:
            return
        self.monitor.orders_late(True)
        remote.send = held.append  # type: ignore[method-assign]
        for step in range(50):
            if step == 10 and self.rng.random() < 0.7:
                self._do("stand")
            self.run(0.02)
            while held and held[0].time_ns < self.now_ns - 10 * STEP_NS:
                remote.guard.order = held.pop(0)
        del remote.send
        self.monitor.orders_late(False)


def play(seed: int) -> tuple[int, str | None]:
    """How many pulses were judged, and the violation with its history, if there was one."""
    history = History(seed)
    try:
        history.play()
    except monitor.Violation as violation:
        story = "\n".join([*map(json.dumps, history.drawn.values()), *history.log])
        return history.monitor.pulses, f"{violation}, seed {seed}, {history.stimulator}\n{story}"
    return history.monitor.pulses, None
