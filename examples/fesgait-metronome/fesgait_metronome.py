"""An example sensor driver: a make-believe foot that lands on every beat."""

from collections.abc import Sequence

from pydantic import Field

from fesgait.drivers.base import DriverOptions, Reading, Sensor


class MetronomeOptions(DriverOptions):
    beat_s: float = Field(1.0, gt=0)


class Metronome(Sensor):
    Options = MetronomeOptions
    options: MetronomeOptions

    def channels(self) -> Sequence[str]:
        return ("heel", "toe")

    def read(self, now_ns: int) -> Sequence[Reading]:
        share = now_ns / 1e9 / self.options.beat_s % 1
        return [Reading(now_ns, {"heel": float(share < 0.4), "toe": float(0.2 < share < 0.6)})]
