"""The charge that each muscle was given."""

from collections.abc import Mapping, Sequence


class DoseMeter:
    """Counts one phase of each pulse. The other takes the same charge back."""

    def __init__(self) -> None:
        self._charge_mc: dict[str, float] = {}
        self._flow_ma: dict[str, float] = {}
        self._since_s = 0.0

    def change(self, time_s: float, trains: Mapping[str, Sequence[float]]) -> None:
        """From now on each muscle gets this current in mA, width in us and frequency in Hz."""
        for muscle, flow_ma in self._flow_ma.items():
            before_mc = self._charge_mc.get(muscle, 0.0)
            self._charge_mc[muscle] = before_mc + flow_ma * (time_s - self._since_s)
        self._flow_ma = {muscle: ma * us * 1e-6 * hz for muscle, (ma, us, hz) in trains.items()}
        self._since_s = time_s

    def charge_mc(self, end_s: float) -> dict[str, float]:
        rest_s = max(0.0, end_s - self._since_s)
        return {
            muscle: round(self._charge_mc.get(muscle, 0) + self._flow_ma.get(muscle, 0) * rest_s, 3)
            for muscle in sorted({*self._charge_mc, *self._flow_ma})
        }
