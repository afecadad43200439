"""The simulator as a driver. This is the controller's only way to it."""

from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property
from typing import Annotated, Any

from pydantic import Field

from fesgait.drivers.base import (
    Actuator,
    DeviceError,
    DriverOptions,
    Observer,
    Panel,
    Pulse,
    Reading,
    Sensor,
    Setup,
    Stimulator,
    StimulatorLimits,
)
from fesgait.sim.body.anatomy import Build
from fesgait.sim.body.dynamics import Body
from fesgait.sim.body.muscles import Physique
from fesgait.sim.people.gains import Gains, tuned_gains
from fesgait.sim.people.staff import Therapist
from fesgait.sim.sensors.capture import motion_capture
from fesgait.sim.sensors.electrodes import EMG_CHANNELS, Electrodes
from fesgait.sim.sensors.mishaps import parse_mishap
from fesgait.sim.sensors.worn import CHANNELS, Sensors, needs_accelerometers
from fesgait.sim.stroke.world import AnyWorld, StrokeWorld, stroke_world
from fesgait.sim.world import World

_MOST_MISHAPS = 20
_OBSERVE_EVERY_NS = 20_000_000
_Share = Annotated[float, Field(ge=0, le=3)]


class SensorError(DriverOptions):
    offset: float = 0.0
    scale: float = 1.0


class SimOptions(DriverOptions):
    # Given `strides`, a simulated therapist runs the session, by the next three as well.
    strides: int | None = Field(None, ge=0)
    seconds: float = Field(default=0.0, ge=0)
    then: list[str] = []
    exercise: str | None = None
    sway_s: float = Field(default=0.0, ge=0)  # of shifting weight, before the first stride
    faults: list[str] = []
    # These two replace what the patient file says of its simulated body.
    strength: dict[str, _Share] = {}
    reflex_latency: _Share = 1.0
    lag_s: float = Field(default=0.0, ge=0, le=1)
    sensor_errors: dict[str, SensorError] = {}
    gains: Gains | None = None


class SimDriver(Sensor, Stimulator, Actuator, Panel, Observer):
    """Like a RehaStim 1, the stimulator does not report an electrode that has come off."""

    guarded = False
    Options = SimOptions
    options: SimOptions

    def __init__(self, options: SimOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        try:
            self._mishaps = [parse_mishap(spec) for spec in options.faults]
        except ValueError as error:
            raise DeviceError(str(error)) from None
        self._wired = CHANNELS if setup.channels is None else setup.channels
        self._delivered: Sequence[Pulse] = ()
        self._observed = -1  # counted in intervals

    # Each is made when it is first wanted, so that checking a rig needs no physics.
    @cached_property
    def world(self) -> AnyWorld:
        options, setup = self.options, self.setup
        size = setup.body_mass_kg, setup.body_height_m
        build = Build(*size, on_plinth=setup.gait == "seated")
        given = options.model_fields_set & {field.name for field in fields(Physique)}
        physique = Physique(**{**setup.simulated_body, **options.model_dump(include=given)})
        if setup.gait == "drop-foot":
            session = setup.seed, options.strides, options.seconds, options.then
            return stroke_world(build, physique, needs_accelerometers(self._wired), *session)
        therapist = None
        if options.strides is not None:
            therapist = Therapist(
                options.strides, options.seconds, options.then, options.exercise, options.sway_s
            )
        body, gains = Body(build, needs_accelerometers(self._wired)), options.gains or tuned_gains()
        world = World(body, physique, gains, setup.gait, setup.seed, therapist)
        world.person.sway_s = options.sway_s
        return world

    @cached_property
    def sensors(self) -> Sensors:
        errors = {name: (e.offset, e.scale) for name, e in self.options.sensor_errors.items()}
        return Sensors(self.world, self._wired, self.setup.seed, errors)

    @cached_property
    def electrodes(self) -> Electrodes:
        return Electrodes(self.world, self._wired, self.setup.emg_rates_hz, self.setup.seed)

    def open(self) -> None:
        """Make them all now, and not within the first tick."""
        _ = self.sensors, self.electrodes

    def channels(self) -> Sequence[str]:
        return (*CHANNELS, *EMG_CHANNELS)

    def read(self, now_ns: int) -> Sequence[Reading]:
        world, readings = self.world, []
        while world.time_ns <= now_ns:
            time_ns = world.time_ns
            values: dict[str, Any] = self.sensors.measure()
            if self.electrodes.by_name:
                values |= self.electrodes.measure()
            for mishap in self._mishaps:
                if mishap.time_ns <= time_ns:
                    mishap.spoil(time_ns, values)
                    mishap.push(time_ns, world.body)
                    mishap.detach(self.electrodes)
            readings.append(Reading(time_ns, values))
            world.step()
        return readings

    def limits(self) -> StimulatorLimits:
        return StimulatorLimits(8, 130, pulse_width_us=(20, 500), frequency_hz=(1, 100))

    def stimulate(self, now_ns: int, pulses: Sequence[Pulse]) -> None:
        muscles = self.setup.muscles
        for mishap in self._mishaps:
            if mishap.time_ns <= now_ns and mishap.kind == "stimulator-fault":
                self.stop()
                raise DeviceError("simulated failure of the output stage")
            if mishap.time_ns <= now_ns and mishap.kind == "electrode-off":
                pulses = [pulse for pulse in pulses if muscles[pulse.channel] not in mishap.targets]
        if pulses != self._delivered:
            self._delivered = pulses
            self.world.stimulate({muscles[pulse.channel]: pulse for pulse in pulses})

    def stop(self) -> None:
        self._delivered = ()
        self.world.stimulate({})

    def drive(self, now_ns: int, motor: float, brake: bool) -> None:
        self.world.wears_orthosis = True
        self.world.hand.drive(motor, brake)

    def sound(self, now_ns: int, pitch_hz: float, clicks_hz: float) -> None:
        self.world.hand.pitch_hz, self.world.hand.clicks_hz = pitch_hz, clicks_hz

    def control(self, words: str) -> None:
        """From the console: `fault KIND:TARGET`, `mend`, `switch by hand|itself` or `press`."""
        verb, _, rest = words.partition(" ")
        if verb == "fault" and len(self._mishaps) < _MOST_MISHAPS:
            self._mishaps.append(parse_mishap(f"{rest}@{self.world.time_ns / 1e9:.3f}"))
        elif verb == "mend":
            self._mishaps = [mishap for mishap in self._mishaps if mishap.kind == "push"]
            for electrode in self.electrodes.by_name.values():
                electrode.loose = electrode.saturated = False
        elif words in ("switch by hand", "switch by itself", "press"):
            if isinstance(self.world, StrokeWorld):
                raise ValueError("the walker after stroke has no hand switch.")
            self.world.person.strides_granted = {"switch by hand": 0, "press": 1}.get(words)
        else:
            raise ValueError(
                "write sim fault KIND:TARGET, sim mend, sim press or sim switch by itself."
            )

    def commands(self, now_ns: int) -> Sequence[str]:
        given, self.world.commands = self.world.commands, []
        return given

    def announce(self, now_ns: int, cue: str) -> None:
        self.world.sound(cue)

    def observe(self, now_ns: int) -> Sequence[dict[str, Any]]:
        # The world is a step ahead of `now_ns`. At these moments its pose is wanted anyway.
        moment = self.world.time_ns // _OBSERVE_EVERY_NS
        if moment == self._observed:
            return ()
        self._observed = moment
        return [motion_capture(self.world)]
