"""The drivers of a rig: build and check them, gather their inputs, hand them the outputs."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from fesgait.controller.guard.link import GuardLink
from fesgait.controller.runtime.sync import SyncPulses
from fesgait.controller.safety.faults import Cause, stimulator_cause
from fesgait.controller.setup.frequencies import device_problems
from fesgait.controller.setup.patient import Patient
from fesgait.controller.setup.plan import Plan
from fesgait.controller.setup.rig import DeviceSection, Rig, SignalSection
from fesgait.controller.tick.conditioning import DeviceReading, as_numbers
from fesgait.controller.tick.controller import Inputs, Outputs
from fesgait.controller.tick.outbox import Event
from fesgait.drivers.base import (
    Actuator,
    DeviceError,
    Driver,
    Observer,
    Panel,
    Sensor,
    Setup,
    Stimulator,
    StimulatorLimits,
    describe_error,
)
from fesgait.drivers.registry import driver_names, load_driver
from fesgait.drivers.roles import ParsingSensor, SyncOutput
from fesgait.states.text.fields import validate
from fesgait.states.text.problems import ConfigError, Problem, Text, refuse, shown, suggest


def build_drivers(
    plan: Plan, seed: int = 0, options: Mapping[str, Any] | None = None
) -> dict[str, Driver]:
    """Make each driver, unopened, and check the wiring. `options` add to those of a simulator."""
    setup = Setup(seed=seed, gait=plan.mode.gait)
    drivers = _build_all(plan.rig, plan.patient, plan.signals, setup, options or {})
    if (wired := plan.rig.file.stimulator) and isinstance(one := drivers[wired.device], Stimulator):
        refuse(p for mode in plan.modes.values() for p in device_problems(mode, one.limits()))
    return drivers


def check_drivers(rig: Rig, patient: Patient | None) -> None:
    _build_all(rig, patient, rig.file.signals, Setup(), {})


def stimulator_limits(rig: Rig) -> StimulatorLimits | None:
    section = rig.file.stimulator
    driver = section and _build(rig.file.devices[section.device], Setup(), {})
    return driver.limits() if isinstance(driver, Stimulator) else None


def _build_all(
    rig: Rig,
    patient: Patient | None,
    signals: Mapping[Text, SignalSection],
    setup: Setup,
    options: Mapping[str, Any],
) -> dict[str, Driver]:
    muscles = {
        c: str(m) for m, c in rig.channels.items() if patient is None or m in patient.muscles
    }
    setup = replace(setup, muscles=muscles)
    if patient:
        file, body = patient.file, patient.file.simulated_body.shares()
        body["stroke"]["side"] = file.affected_side or "left"
        setup = replace(
            setup, body_mass_kg=file.mass_kg, body_height_m=file.height_m, simulated_body=body
        )
    drivers = {}
    for name, section in rig.file.devices.items():
        read = frozenset(str(s.channel or n) for n, s in signals.items() if s.device == name)
        emg_rates_hz = {
            str(s.channel or n): s.emg.rate_hz
            for n, s in signals.items()
            if s.device == name and s.emg
        }
        own = options if section.driver == "sim" else {}
        drivers[str(name)] = _build(
            section, replace(setup, channels=read, emg_rates_hz=emg_rates_hz), own
        )
    if (wired := rig.file.orthosis or rig.file.servo) and not isinstance(
        drivers[wired.device], Actuator
    ):
        refuse([Problem.at(wired.device, f"'{wired.device}' has no motor. Name one that has.")])
    if (sync := rig.file.sync) and not isinstance(drivers[sync.device], SyncOutput):
        message = f"'{sync.device}' has no sync output. Name a hub, or a port with the driver rts."
        refuse([Problem.at(sync.device, message)])
    refuse([*_sensor_problems(rig, drivers), *_stimulator_problems(rig, drivers, patient)])
    return drivers


def _build(section: DeviceSection, setup: Setup, options: Mapping[str, Any]) -> Driver:
    name = section.driver
    try:
        if name not in driver_names():
            raise DeviceError(
                f"no driver {shown(name)} is installed. {suggest(name, driver_names())}"
            )
        driver = load_driver(name)
        built = driver(validate(driver.Options, {**section.options, **options}, name), setup)
        # Asked here first, where a bug in either becomes a message.
        if isinstance(built, Sensor):
            set(built.channels())
        if isinstance(built, Stimulator):
            built.limits().objection(0, 0, 0)
        return built
    except ConfigError:
        raise
    except Exception as error:
        raise ConfigError([Problem.at(name, describe_error(error))]) from None


def _sensor_problems(rig: Rig, drivers: Mapping[str, Driver]) -> Iterator[Problem]:
    for name, signal in rig.file.signals.items():
        driver, channel = drivers[signal.device], signal.channel or name
        if not isinstance(driver, Sensor):
            yield Problem.at(signal.device, f"'{signal.device}' has no sensors. Name one that has.")
        elif isinstance(driver, ParsingSensor) and driver.has_any_channel:
            continue
        elif channel not in driver.channels():
            advice = suggest(channel, driver.channels())
            yield Problem.at(
                channel, f"'{signal.device}' has no channel {shown(channel)}. {advice}"
            )


def _stimulator_problems(
    rig: Rig, drivers: Mapping[str, Driver], patient: Patient | None
) -> Iterator[Problem]:
    if (section := rig.file.stimulator) is None:
        return
    if not isinstance(driver := drivers[section.device], Stimulator):
        yield Problem.at(section.device, f"'{section.device}' is no stimulator. Name one that is.")
        return
    limits, title = driver.limits(), f"the stimulator of rig {rig.file.name}"
    if driver.guarded and isinstance(driver, Sensor | Panel | Observer):
        yield Problem.at(
            section.device, "a stimulator runs in the guard, so it can have no other role."
        )
    for channel in section.channels:
        if int(channel) > limits.channels:
            yield Problem.at(channel, f"'{section.device}' has channels 1 to {limits.channels}.")
    muscles = [patient.muscles[name] for name in driver.setup.muscles.values()] if patient else []
    for muscle in muscles:
        objection = limits.objection(muscle.maximum_ma, muscle.pulse_width_us, muscle.frequency_hz)
        if muscle.threshold_us and not objection:
            objection = limits.objection(0, muscle.threshold_us, muscle.frequency_hz)
        if muscle.maximum_ma < limits.current_step_ma:
            objection = f"has steps of {limits.current_step_ma:g} mA, and would give nothing."
        elif limits.one_frequency and muscle.frequency_hz != muscles[0].frequency_hz:
            objection = f"has one frequency for all channels. Use that of {muscles[0].name}."
        if objection:
            yield Problem.at(muscle.name, f"{muscle.name}: {title} {objection}")


class Devices:
    """A driver that raises becomes a fault for the next tick. It never ends the loop."""

    def __init__(
        self, rig: Rig, drivers: Mapping[str, Driver], guard: GuardLink | None = None
    ) -> None:
        """With a `guard`, the stimulator is the guard's to open and drive."""
        wired = rig.file.stimulator.device if rig.file.stimulator else None
        self._guard, self._wired = guard, str(wired)
        self.unclosed: list[str] = []  # what went wrong in closing, which must hide no result
        self._drivers = drivers = {n: d for n, d in drivers.items() if not (guard and n == wired)}
        self._sensors = {n: d for n, d in drivers.items() if isinstance(d, Sensor)}
        self._parsers = {n: d for n, d in drivers.items() if isinstance(d, ParsingSensor)}
        self._panels = {n: d for n, d in drivers.items() if isinstance(d, Panel)}
        self._observers = {n: d for n, d in drivers.items() if isinstance(d, Observer)}
        self._stimulators = {
            n: d for n, d in drivers.items() if n == wired and isinstance(d, Stimulator)
        }
        moved = (motor := rig.file.orthosis or rig.file.servo) and motor.device
        self._motor_fault = "servo_fault" if rig.file.servo else "orthosis_fault"
        self._actuators = {
            n: d for n, d in drivers.items() if n == moved and isinstance(d, Actuator)
        }
        self._reports: list[Cause] = []
        self._sync: tuple[str, SyncPulses] | None = None
        if (sync := rig.file.sync) and isinstance(output := drivers.get(sync.device), SyncOutput):
            self._sync = str(sync.device), SyncPulses(sync, output)

    @contextmanager
    def opened(self) -> Iterator[None]:
        """However the block ends, the stimulator is seen to before anything is closed."""
        with ExitStack() as stack:
            for name, driver in self._drivers.items():
                _call(name, driver.open)
                stack.callback(self._close, name, driver)
            if self._guard:
                _call(self._wired, self._guard.open)
            stack.callback(self.stop)
            yield

    def _close(self, name: str, driver: Driver) -> None:
        try:
            _call(name, driver.close)
        except DeviceError as error:
            self.unclosed.append(str(error))

    def stop(self) -> None:
        if self._guard:
            self._guard.close()
        for name, stimulator in self._stimulators.items():
            _call(name, stimulator.stop)

    def poll(self, now_ns: int) -> Inputs:
        readings: list[DeviceReading] = []
        commands: list[str] = []
        reports, self._reports = self._reports, []
        for name, sensor in self._sensors.items():
            try:
                for time_ns, values in sensor.read(now_ns):
                    readings.append((name, int(time_ns), as_numbers(values)))
            except Exception as error:
                reports.append(Cause("device_error", name, describe_error(error)))
        for name, parser in self._parsers.items():
            while parser.dropped:
                channel, why = parser.dropped.popitem()
                reports.append(Cause("input_dropped", f"{name}.{channel}".rstrip("."), why))
        for name, panel in self._panels.items():
            try:
                commands += map(str, panel.commands(now_ns))
            except Exception as error:
                reports.append(Cause("device_error", name, describe_error(error)))
        if not self._guard:
            return Inputs(readings, commands, reports)
        return Inputs(readings, commands, reports + self._guard.poll(now_ns), self._guard.given)

    def apply(self, now_ns: int, outputs: Outputs) -> None:
        if self._guard:
            self._guard.apply(now_ns, outputs)
        for name, stimulator in self._stimulators.items():
            try:
                stimulator.stimulate(now_ns, outputs.pulses)
            except Exception as error:
                self._reports.append(stimulator_cause(error, name))
        if drive := outputs.drive:
            for name, actuator in self._actuators.items():
                try:
                    actuator.sound(now_ns, drive.pitch_hz, drive.clicks_hz)
                    actuator.drive(now_ns, drive.motor, drive.brake)
                except Exception as error:
                    self._reports.append(Cause(self._motor_fault, name, describe_error(error)))
        for cue in outputs.cues:
            self.announce(now_ns, cue)
        if self._sync:
            name, pulses = self._sync
            try:
                pulses.step(now_ns, outputs)
            except Exception as error:
                self._reports.append(Cause("sync_lost", name, describe_error(error)))

    def announce(self, now_ns: int, cue: str) -> None:
        for name, panel in self._panels.items():
            try:
                panel.announce(now_ns, cue)
            except Exception as error:
                self._reports.append(Cause("device_error", name, describe_error(error)))

    def observe(self, now_ns: int) -> list[Event]:
        events: list[Event] = []
        for name, observer in self._observers.items():
            try:
                events += [("/observations", dict(seen)) for seen in observer.observe(now_ns)]
            except Exception as error:
                self._reports.append(Cause("recorder", name, describe_error(error)))
        return events


def _call(device: str, method: Any) -> None:
    try:
        method()
    except Exception as error:
        raise DeviceError(f"device '{device}': {describe_error(error)}") from error
