"""Where the simulated EMG electrodes sit, and what each of them picks up."""

from collections.abc import Collection, Mapping

from fesgait.sim.body.anatomy import SIDES
from fesgait.sim.sensors.emg import Electrode, Train
from fesgait.sim.stroke.world import AnyWorld
from fesgait.sim.world import World

EMG_CHANNELS = ("emg_forearm", "emg_shoulder", *(f"emg_quadriceps_{side}" for side in SIDES))
_USUAL_RATE_HZ = 1000.0
_FAR_UV_MA, _NEAR_UV_MA = 15.0, 100.0  # of artefact: from another limb, and from this muscle
_M_WAVE_UV = 3000.0


class Electrodes:
    def __init__(
        self, world: AnyWorld, channels: Collection[str], rates_hz: Mapping[str, float], seed: int
    ) -> None:
        self._world = world
        self.by_name = {
            name: Electrode(rates_hz.get(name, _USUAL_RATE_HZ), [seed, 1000 + number])
            for number, name in enumerate(EMG_CHANNELS)
            if name in channels
        }
        self.on_jig: dict[str, float] = {}  # the effort asked for in a calibration

    def measure(self) -> dict[str, list[float]]:
        """All channels pulse together, at the rate of the strongest."""
        world, blocks = self._world, {}
        strongest = max(world.pulses.values(), key=lambda pulse: pulse.current_ma, default=None)
        far = strongest and Train(1 / strongest.frequency_hz, _FAR_UV_MA * strongest.current_ma, 0)
        for name, electrode in self.by_name.items():
            train, site = far, name.removeprefix("emg_")
            if muscle := world.muscles.get(site):
                activation = muscle.stretch_reflex
                if own := world.pulses.get(site):
                    evoked_uv = _NEAR_UV_MA * own.current_ma, _M_WAVE_UV * muscle.recruited
                    train = Train(1 / own.frequency_hz, *evoked_uv)
            elif site == "forearm":
                activation = world.grasping.effort
            else:
                activation = world.person.shrug if isinstance(world, World) else 0.0
            activation = self.on_jig.get(name, activation)
            blocks[name] = electrode.sample(world.time_ns, activation, train)
        return blocks
