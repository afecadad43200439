"""The simulator as a driver. This is the controller's only way to it."""

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field

from fesgait.drivers.base import (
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
from fesgait.sim.gains import Gains, tuned_gains
from fesgait.sim.mishaps import parse_mishap
from fesgait.sim.sensors import CHANNELS, Sensors
from fesgait.sim.world import Physique, World

_OBSERVE_EVERY_NS = 20_000_000
_Share = Annotated[float, Field(ge=0, le=3)]


class SimOptions(DriverOptions):
    strides: int | None = Field(None, ge=0)  # given, a simulated therapist runs the session
    faults: list[str] = []
    strength: dict[str, _Share] = {}
    reflex_latency: _Share = 1.0
    lag_s: float = Field(default=0.0, ge=0, le=1)
    gains: Gains | None = None


class SimDriver(Sensor, Stimulator, Panel, Observer):
    """Like a RehaStim 1, the stimulator does not report an electrode that has come off."""

    guarded = False
    Options = SimOptions
    options: SimOptions

    def __init__(self, options: SimOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        physique = Physique(
            setup.body_mass_kg, options.strength, options.reflex_latency, options.lag_s
        )
        self.world = World(physique, options.gains or tuned_gains(), setup.seed, options.strides)
        try:
            self._mishaps = [parse_mishap(spec) for spec in options.faults]
        except ValueError as error:
            raise DeviceError(str(error)) from None
        self._sensors = Sensors(self.world.body, setup.seed)
        self._delivered: Sequence[Pulse] = ()
        self._observations: list[dict[str, Any]] = []

    def channels(self) -> Sequence[str]:
        return CHANNELS

    def read(self, now_ns: int) -> Sequence[Reading]:
        world, readings = self.world, []
        while world.time_ns <= now_ns:
            time_ns = world.time_ns
            values = self._sensors.measure(world.person.gait.switch_pressed)
            for mishap in self._mishaps:
                if mishap.time_ns <= time_ns:
                    mishap.spoil(time_ns, values)
            readings.append(Reading(time_ns, values))
            if time_ns % _OBSERVE_EVERY_NS == 0:
                self._observations = [world.motion_capture()]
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

    def commands(self, now_ns: int) -> Sequence[str]:
        given, self.world.commands = self.world.commands, []
        return given

    def announce(self, now_ns: int, cue: str) -> None:
        self.world.sound(cue)

    def observe(self, now_ns: int) -> Sequence[dict[str, Any]]:
        observations, self._observations = self._observations, []
        return observations
