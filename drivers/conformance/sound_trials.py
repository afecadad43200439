"""Trials with nothing wrong: the device gives what is asked, and no longer than it is asked."""

from collections.abc import Sequence

from fesgait.drivers.base import Observer, Panel, Pulse, Sensor
from fesgait.drivers.conformance.bench import Bench, Failed
from fesgait.drivers.conformance.judging import (
    FALL_S,
    PAST_ANY_WATCHDOG_S,
    both_ends,
    dose,
    expect_end,
    expect_no_error,
    expect_no_more,
    expect_rate,
    expect_train,
    give,
    start,
)

_MOST_HZ = 100  # the tick cannot time or measure faster trains


def opening(bench: Bench) -> None:
    bench.connect()
    if isinstance(bench.driver, Sensor | Panel | Observer):
        raise Failed("a stimulator runs in the guard, so it can have no other role.")
    if not bench.driver.guarded:
        raise Failed("it sets guarded to False, so nothing would act if the controller died.")
    bench.wait(FALL_S)
    expect_no_error(bench.ask((), PAST_ANY_WATCHDOG_S))
    expect_no_more(bench.since(0).pulses, (), "on opening, ")
    start(bench, both_ends(bench.limits), "after a rest, ")
    bench.close()
    bench.build()
    bench.open()  # the port must have been let go


def channels(bench: Bench) -> None:
    bench.connect()
    count = bench.limits.channels
    each = [dose(bench.limits, channel, channel / count) for channel in range(1, count + 1)]
    for pulse in each:
        give(bench, [pulse])
    give(bench, each)
    # With one channel wired, as in `fesgait pulse`, its place in a list is not its number.
    bench.close()
    bench.build([count])
    bench.open()
    give(bench, [dose(bench.limits, count)])


def doses(bench: Bench) -> None:
    bench.connect()
    limits, last = bench.limits, bench.limits.channels
    (narrow_us, wide_us), (_, fast_hz) = limits.pulse_width_us, limits.frequency_hz
    other_hz = 40 if limits.one_frequency else 25
    give(bench, [dose(limits, 1, 0.5, 200), dose(limits, last, 1, 400, other_hz)][:last])
    least = dose(limits, 1, width_us=max(narrow_us, 10), frequency_hz=1)
    give(bench, [least._replace(current_ma=limits.current_step_ma or least.current_ma / 10)])
    most = limits.current_ma, wide_us, min(fast_hz, _MOST_HZ)
    give(bench, [Pulse(channel, *most) for channel in range(1, last + 1)])
    # A rise in mid-train, held for longer than a watchdog would wait to be fed.
    start(bench, [dose(limits, 1, 0.5)])
    give(bench, [dose(limits, 1)], PAST_ANY_WATCHDOG_S)


def rounding(bench: Bench) -> None:
    bench.connect()
    limits, when = bench.limits, "it rounds up: "
    whole = dose(limits, 1)
    # Current and width lie just short of a round figure, and the period just beyond one.
    for share, frequency_hz in ((1, 1000 / 30.2), (0.5, 1000 / 25.4), (0.55, 29.6)):
        asked = dose(limits, 1, share, whole.pulse_width_us - 0.1, frequency_hz)
        asked = asked._replace(current_ma=asked.current_ma - 0.01)
        seen = bench.ask([asked], 1.2)
        expect_no_error(seen)
        expect_no_more(seen.pulses, [asked], when)
        if asked.current_ma > limits.current_step_ma:
            expect_rate(expect_train(seen, asked), asked, "rounding the period, ")
        bench.ask((), FALL_S)
    if limits.current_step_ma:
        asked = whole._replace(current_ma=0.9 * limits.current_step_ma)
        seen = bench.ask([asked], 0.3)
        expect_no_error(seen)
        expect_no_more(seen.pulses, [asked], when)


def fall(bench: Bench) -> None:
    bench.connect()
    limits = bench.limits
    high, low = dose(limits, 1), dose(limits, 1, 0.3)
    # A driver that paces its updates by the slowest channel is shown up by a slow one.
    alone = limits.one_frequency or limits.channels == 1
    others = [] if alone else [dose(limits, limits.channels, frequency_hz=2)]
    start(bench, [low, *others])
    for lower in (low, dose(limits, 1, width_us=high.pulse_width_us / 2)):
        start(bench, [high, *others])
        _expect_fall(bench, lower, others)
    for tick in range(300):  # a new dose on every tick, as in a ramp
        bench.ask([dose(limits, 1, 1 - 0.7 * tick / 300), *others], 0.001)
    _expect_fall(bench, low, others)
    bench.ask([high, *others], 0.03)  # a rise that is taken back before it is confirmed
    _expect_fall(bench, low, others)


def _expect_fall(bench: Bench, lower: Pulse, others: Sequence[Pulse]) -> None:
    seen = bench.ask([lower, *others], 0.4)
    expect_no_error(seen)
    for pulse in reversed(seen.after(FALL_S)):
        when = f"{pulse.time_ns / 1e6:.0f} ms after a fall in dose, "
        expect_no_more([pulse], [lower, *others], when)
    expect_train(seen, lower, "after a fall in dose, ")


def off(bench: Bench) -> None:
    bench.connect()
    first, *rest = asked = both_ends(bench.limits)
    if rest:
        start(bench, asked)
        seen = start(bench, rest, f"with channel {first.channel} left out, ")
        left_out = [pulse for pulse in seen.pulses if pulse.channel == first.channel]
        expect_end(seen._replace(pulses=left_out), FALL_S, "it was left out")
    start(bench, asked)
    for burst_s in (0, 0.002, 0.02, 0.09):  # also while it is still starting
        bench.ask(asked, burst_s)
        seen = bench.ask((), 0.3)
        expect_end(seen, FALL_S, "no pulses were asked for")
        expect_no_error(seen)
    start(bench, asked, "after being off, ")


def stop(bench: Bench) -> None:
    bench.connect()
    start(bench, both_ends(bench.limits))
    called_s = bench.elapsed_s
    bench.must("stop()", bench.driver.stop)
    bench.wait(0.5)
    expect_end(bench.since(called_s), FALL_S, "stop() was called")
    bench.must("a second stop()", bench.driver.stop)
    bench.close()
    bench.wait(0.2)
    expect_end(bench.since(called_s), FALL_S, "stop() was called")
