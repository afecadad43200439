"""The parallel model of joint stiffness, and its fit.

torque = I a + B v + K angle + offset + a reflex for each direction, where a reflex is
G w^2 / (s^2 + 2 z w s + w^2) of the speed in that direction, delayed.

It is fitted in these continuous parameters, within physical bounds. A discrete filter that is
fitted freely and converted afterwards need not stand for any physical system.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import fft
from scipy.optimize import least_squares

from fesgait.analysis.assessments.series import Mask
from fesgait.drivers.readers.signals import Array

INTRINSIC = ("inertia_kg_m2", "damping_nm_s_rad", "stiffness_nm_rad")
REFLEX = {  # with bounds
    "gain_nm_s_rad": (0.0, np.inf),
    "delay_ms": (15.0, 150.0),
    "natural_frequency_rad_s": (3.0, 100.0),
    "damping_ratio": (0.1, 3.0),
}
_STARTS = list(product((25.0, 45.0, 70.0, 100.0), (8.0, 18.0, 40.0), (0.5, 1.0)))
_WORTH_SHARE, _SURE = 0.002, 4.0  # of the torque's variance, and in standard errors
Key = tuple[int, str]  # the direction, or 0, and the name


class Estimate(NamedTuple):
    value: float
    error: float  # standard
    at_bound: bool


@dataclass(frozen=True)
class Record:
    """On one clock, all through one filter."""

    rate_hz: float
    torque_nm: Array
    motion: Array  # columns of acceleration, speed and angle
    stretching: Mapping[int, Array]  # by direction: the speed while it is that way, and else 0
    fitted: Mask
    blocks: Any  # numbers. Errors within one block may be related


class Model:
    def __init__(self, record: Record, delays_ms: Mapping[int, float]) -> None:
        """`delays_ms` are those that are already known, by direction."""
        self._record, self._known = record, {(way, "delay_ms"): ms for way, ms in delays_ms.items()}
        self._size = fft.next_fast_len(len(record.torque_nm) + round(3 * record.rate_hz), real=True)
        self._s = 2j * np.pi * fft.rfftfreq(self._size, 1 / record.rate_hz)
        self._spectra = {
            way: fft.rfft(speed, self._size) for way, speed in record.stretching.items()
        }
        self.estimates: dict[Key, Estimate] = {}
        self._values = self._fit(self._with({}))
        self.intrinsic_nm = self.predict()  # by the best fit that has no reflex
        for _ in record.stretching:
            self._try_a_reflex()
        self.estimates, self.error = self._estimates(self._values), self._error(self._values)

    @property
    def directions(self) -> list[int]:
        return sorted({way for way, _ in self._values if way})

    def predict(self, values: Mapping[Key, float] | None = None) -> Array:
        values = self._values if values is None else values
        torque_nm = (
            self._record.motion @ [values[0, name] for name in INTRINSIC] + values[0, "offset"]
        )
        for way in {way for way, _ in values if way}:
            gain, *shape = (values[way, name] for name in REFLEX)
            torque_nm = torque_nm + gain * self._response(way, *shape)
        return np.asarray(torque_nm)

    def _response(self, way: int, delay_ms: float, frequency_rad_s: float, ratio: float) -> Array:
        s = self._s / frequency_rad_s
        spectrum = (
            self._spectra[way] * np.exp(-self._s * delay_ms / 1000) / (s * s + 2 * ratio * s + 1)
        )
        return np.asarray(fft.irfft(spectrum, self._size)[: len(self._record.torque_nm)])

    def _residual(self, values: Mapping[Key, float]) -> Array:
        return (self.predict(values) - self._record.torque_nm)[self._record.fitted]

    def _error(self, values: Mapping[Key, float]) -> float:
        return float(np.mean(self._residual(values) ** 2))

    def _with(self, shapes: Mapping[int, tuple[float, ...]]) -> dict[Key, float]:
        """The best gains for reflexes of these shapes."""
        record = self._record
        responses = [self._response(way, *shape) for way, shape in shapes.items()]
        design = np.column_stack([record.motion, np.ones(len(record.motion)), *responses])[
            record.fitted
        ]
        found = np.linalg.lstsq(design, record.torque_nm[record.fitted], rcond=None)[0].tolist()
        values = {
            (0, name): max(0.0, value) for name, value in zip(INTRINSIC, found, strict=False)
        } | {(0, "offset"): found[3]}
        for (way, shape), gain in zip(shapes.items(), found[4:], strict=True):
            values |= {
                (way, name): v for name, v in zip(REFLEX, (max(0.0, gain), *shape), strict=True)
            }
        return values

    def _try_a_reflex(self) -> None:
        kept = {
            way: tuple(self._values[way, name] for name in list(REFLEX)[1:])
            for way in self.directions
        }
        best = None
        for way in self._spectra.keys() - kept.keys():
            shapes = {(self._known.get((way, "delay_ms"), ms), *rest) for ms, *rest in _STARTS}
            values = self._fit(
                min((self._with(kept | {way: shape}) for shape in sorted(shapes)), key=self._error)
            )
            gain = self._estimates(values, only_gains=True)[way, "gain_nm_s_rad"]
            worth = _WORTH_SHARE * np.var(self._record.torque_nm[self._record.fitted])
            if gain.value > _SURE * gain.error and self._error(values) < self._error(
                best or self._values
            ) - worth * (not best):
                best = values
        self._values = best or self._values

    def _fit(self, start: dict[Key, float]) -> dict[Key, float]:
        keys = [key for key in start if key not in self._known]
        low, high = zip(*map(_bounds, keys), strict=True)

        def given(point: Array) -> dict[Key, float]:
            return start | dict(zip(keys, point.tolist(), strict=True))

        point = np.clip([start[key] for key in keys], np.add(low, 1e-9), high)
        return given(
            least_squares(
                lambda p: self._residual(given(p)),
                point,
                bounds=(low, high),
                x_scale="jac",
                ftol=1e-6,
                max_nfev=40,
            ).x
        )

    def _estimates(self, values: dict[Key, float], only_gains: bool = False) -> dict[Key, Estimate]:
        """The errors come from how the blocks disagree, so they allow for coloured noise."""
        keys = [
            k
            for k in values
            if k not in self._known and (not only_gains or k[1] not in list(REFLEX)[1:])
        ]
        residual, blocks = self._residual(values), self._record.blocks[self._record.fitted]
        steps = [1e-5 * max(abs(values[key]), 1e-3) for key in keys]
        slopes = np.column_stack(
            [
                (self._residual(values | {k: values[k] + h}) - residual) / h
                for k, h in zip(keys, steps, strict=True)
            ]
        )
        scales = np.linalg.norm(slopes, axis=0) + 1e-30
        slopes /= scales
        pulls = np.array(
            [residual[blocks == block] @ slopes[blocks == block] for block in np.unique(blocks)]
        )
        moves = np.linalg.solve(slopes.T @ slopes + 1e-12 * np.eye(len(keys)), pulls.T)
        errors = np.sqrt((moves**2).sum(axis=1) * len(pulls) / (len(pulls) - 1)) / scales
        found = {
            key: Estimate(values[key], float(error), _at_bound(key, values[key]))
            for key, error in zip(keys, errors, strict=True)
        }
        return found | {
            key: Estimate(values[key], np.nan, False) for key in values.keys() & self._known
        }


def _bounds(key: Key) -> tuple[float, float]:
    return REFLEX.get(key[1], (-np.inf if key[1] == "offset" else 0.0, np.inf))


def _at_bound(key: Key, value: float) -> bool:
    low, high = _bounds(key)
    return value <= 1.01 * low + 1e-7 or value >= 0.99 * high
