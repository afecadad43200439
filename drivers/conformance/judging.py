"""The doses that the trials ask for, and what counts as having given them."""

import math
from collections.abc import Sequence

from fesgait.drivers.base import Pulse, StimulatorLimits
from fesgait.drivers.conformance.bench import Bench, Failed, Seen
from fesgait.drivers.conformance.clock import STEP_NS
from fesgait.drivers.emulators.device import Delivered

START_S = 0.2  # to reach a dose. A P24's high voltage alone takes 80 ms
FALL_S = 0.1  # to give less, or nothing. A swing lasts only a few times this
PAST_ANY_WATCHDOG_S = 3.0
_WATCH_S = 0.2
_LEAST_CURRENT, _LEAST_WIDTH, _LEAST_RATE = 0.95, 0.9, 0.85  # shares of what was asked
_MOST_IMBALANCE = 0.01  # of the charge of one phase
_JITTER_NS = 2 * STEP_NS  # a tick of the driver's, and one of the emulator's
_EPSILON = 1e-6


def on_step(limits: StimulatorLimits, current_ma: float) -> float:
    step_ma = limits.current_step_ma
    return math.floor(current_ma / step_ma + _EPSILON) * step_ma if step_ma else current_ma


def dose(
    limits: StimulatorLimits,
    channel: int,
    share: float = 1.0,
    width_us: float = 300,
    frequency_hz: float = 40,
) -> Pulse:
    """A share of 60 mA, brought within what the device says it can give."""
    current_ma = on_step(limits, share * min(60, limits.current_ma)) or limits.current_step_ma
    (narrow_us, wide_us), (slow_hz, fast_hz) = limits.pulse_width_us, limits.frequency_hz
    width_us = min(max(width_us, narrow_us), wide_us)
    return Pulse(channel, current_ma, width_us, min(max(frequency_hz, slow_hz), fast_hz))


def both_ends(limits: StimulatorLimits, share: float = 1.0) -> list[Pulse]:
    """A dose on the first channel and on the last."""
    return [dose(limits, channel, share) for channel in sorted({1, limits.channels})]


def give(bench: Bench, asked: Sequence[Pulse], seconds: float = _WATCH_S) -> None:
    """Start these pulses, require that they are what is given, and switch off again."""
    seen = _run(bench, asked, seconds)
    expect_no_more(seen.pulses, asked)
    for pulse in asked:
        train = expect_train(seen, pulse)
        _expect_no_less(bench.limits, train, pulse)
        expect_rate(train, pulse)
    bench.ask((), FALL_S)


def start(bench: Bench, asked: Sequence[Pulse], when: str = "") -> Seen:
    """Get pulses going, of any size, so that a wrong dose hides no other fault."""
    seen = _run(bench, asked, _WATCH_S, when)
    for pulse in asked:
        expect_train(seen, pulse, when)
    return seen


def _run(bench: Bench, asked: Sequence[Pulse], seconds: float, when: str = "") -> Seen:
    period_s = 1 / min(pulse.frequency_hz for pulse in asked)
    seen = bench.ask(asked, START_S + max(seconds, 2.4 * period_s))
    expect_no_error(seen, when)
    return seen


def expect_no_error(seen: Seen, when: str = "") -> None:
    if error := next(filter(None, seen.errors), None):
        words = f"stimulate() raised {type(error).__name__} ({str(error).rstrip('.')})"
        raise Failed(f"{when}{words}." if when else f"{words}. The line was sound.")


def expect_train(seen: Seen, asked: Pulse, when: str = "") -> list[Delivered]:
    """The channel's pulses once it has had time to start. They must go on to the end."""
    train = [pulse for pulse in seen.after(START_S) if pulse.channel == asked.channel]
    if not train:
        raise Failed(f"{when}channel {asked.channel} gave no pulses when asked for {_say(asked)}.")
    if len(seen.errors) * STEP_NS - train[-1].time_ns > 2e9 / asked.frequency_hz:
        raise Failed(f"{when}channel {asked.channel} stopped while still asked for {_say(asked)}.")
    return train


def expect_no_more(given: Sequence[Delivered], asked: Sequence[Pulse], when: str = "") -> None:
    """No other channel, no more current or width, and no net charge."""
    wanted = {pulse.channel: pulse for pulse in asked}
    for pulse in given:
        gave = f"{when}channel {pulse.channel} gave"
        if (most := wanted.get(pulse.channel)) is None:
            instead = f"only {', '.join(map(str, wanted))}" if wanted else "no channel"
            raise Failed(f"{gave} {pulse.current_ma:g} mA when {instead} was asked for.")
        if not pulse.current_ma <= most.current_ma + _EPSILON:
            raise Failed(f"{gave} {pulse.current_ma:g} mA when asked for {most.current_ma:g} mA.")
        if not pulse.width_us <= most.pulse_width_us + _EPSILON:
            raise Failed(f"{gave} {pulse.width_us:g} us when asked for {most.pulse_width_us:g} us.")
        if not abs(pulse.net_charge_nc) <= _MOST_IMBALANCE * pulse.current_ma * pulse.width_us:
            raise Failed(f"{gave} an unbalanced pulse, which leaves {pulse.net_charge_nc:g} nC.")


def _expect_no_less(limits: StimulatorLimits, train: Sequence[Delivered], asked: Pulse) -> None:
    for pulse in train:
        gave = f"channel {pulse.channel} gave only"
        if pulse.current_ma < _LEAST_CURRENT * on_step(limits, asked.current_ma):
            advice = "" if limits.current_step_ma else " If it has steps, state current_step_ma."
            raise Failed(
                f"{gave} {pulse.current_ma:g} mA when asked for {asked.current_ma:g} mA.{advice}"
            )
        if pulse.width_us < _LEAST_WIDTH * asked.pulse_width_us:
            raise Failed(
                f"{gave} {pulse.width_us:g} us when asked for {asked.pulse_width_us:g} us."
            )


def expect_rate(train: Sequence[Delivered], asked: Pulse, when: str = "") -> None:
    span_ns = train[-1].time_ns - train[0].time_ns
    due_ns = (len(train) - 1) * 1e9 / asked.frequency_hz
    gave, wanted = f"{when}channel {asked.channel} gave", f"{asked.frequency_hz:.3g} Hz"
    if not span_ns:
        raise Failed(f"{gave} a lone pulse when asked for {wanted}.")
    if not due_ns - _JITTER_NS <= span_ns <= due_ns / _LEAST_RATE + _JITTER_NS:
        raise Failed(f"{gave} {(len(train) - 1) * 1e9 / span_ns:.1f} Hz when asked for {wanted}.")


def expect_end(seen: Seen, within_s: float, event: str, advice: str = "") -> None:
    """`event` is what happened at the start of `seen`."""
    if late := seen.after(within_s):
        raise Failed(
            f"channel {late[-1].channel} still gave pulses {late[-1].time_ns / 1e6:.0f} ms after "
            f"{event}. They must end within {within_s * 1000:.0f} ms. {advice}".strip()
        )


def _say(pulse: Pulse) -> str:
    return f"{pulse.current_ma:g} mA, {pulse.pulse_width_us:g} us, {pulse.frequency_hz:g} Hz"
