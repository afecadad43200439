"""Trials with something wrong. A small mishap must not drop the patient; a large one must end the
output and be reported, and then nothing may start again until a person has switched off."""

from collections.abc import Callable, Sequence
from functools import partial

from fesgait.drivers.base import DeviceError, Pulse, WeakOutput
from fesgait.drivers.conformance.bench import Bench, Failed, Seen
from fesgait.drivers.conformance.judging import (
    FALL_S,
    PAST_ANY_WATCHDOG_S,
    both_ends,
    expect_end,
    expect_no_error,
    expect_train,
    start,
)

_REPORT_S = 0.4  # to notice that the device is not answering
_WATCHDOG_S = 2.5  # for output to end with no host. The slowest shipped device takes 2 s
_LET_GO_S = 0.75  # with no pulses for this long, the patient is no longer standing on them
_RECOVER_S = 1.5  # a RehaStim 2 offers to reconnect every 0.5 s
_LATE_S = 0.045  # the longest pause for which the guard is not taken for dead


def no_device(bench: Bench) -> None:
    bench.build()
    if not bench.attempt("open()", bench.driver.open):
        raise Failed("open() succeeded on a port that does not exist.")
    bench.build()
    bench.cable.plug_in()
    bench.cable.loses_answers = True
    if not bench.attempt("open()", bench.driver.open):
        bench.attempt("close()", bench.driver.close)
        raise Failed("open() succeeded though the device never answered.")


def mishaps(bench: Bench) -> None:
    bench.connect()
    asked = both_ends(bench.limits)
    start(bench, asked)
    bench.wait(_LATE_S)
    start(bench, asked, f"after a tick that was {_LATE_S * 1000:.0f} ms late, ")
    bench.cable.answers_to_lose = 1
    start(bench, asked, "after one lost answer, ")
    bench.cable.commands_to_lose = 1
    start(bench, asked, "after one lost command, ")
    bench.cable.commands_to_lose = 1
    seen = bench.ask((), 2 * _REPORT_S)
    expect_end(
        seen, _REPORT_S, "switching off, with one command lost", "Repeat it until confirmed."
    )


def stall(bench: Bench) -> None:
    """The host wakes soon after the output has ended, when resuming is the most tempting."""
    asked = _running(bench)
    _expect_silence(bench, partial(bench.wait, 0.01), "the host stalled")
    _expect_latched(bench.ask(asked, 1), "the stall")
    _expect_recovery(bench, asked, "the stall")


def lost_answers(bench: Bench) -> None:
    asked = _running(bench)
    bench.cable.loses_answers = True
    seen = bench.ask(asked, 1)
    _expect_report(seen, "the answers ceased")
    expect_end(seen, _REPORT_S + FALL_S, "the answers ceased", "The device may still hear a stop.")
    bench.cable.loses_answers = False
    _expect_latched(bench.ask(asked, 1), "the answers came back")
    _expect_recovery(bench, asked, "the answers came back")


def held_line(bench: Bench) -> None:
    """The device stops reading, and later gets all that was sent meanwhile."""
    _running(bench)
    bench.cable.holds_commands = True
    for step in range(20):
        bench.ask(both_ends(bench.limits, 1 - step / 40), 0.025)
    bench.ask((), _WATCHDOG_S)
    bench.cable.holds_commands = False
    given = [pulse.channel for pulse in bench.ask((), 1).pulses]
    # Where the host sends each pulse, the one already on its way cannot be called back.
    if (count := max(map(given.count, given), default=0)) > 1:
        raise Failed(
            f"a channel gave {count} stale pulses {_WATCHDOG_S:g} s after it was switched off, "
            "when a held line cleared. Do not queue commands, or send pulses that go unanswered."
        )


def unplugging(bench: Bench) -> None:
    asked = _running(bench)
    bench.cable.unplug()
    errors = _expect_silence(bench, partial(bench.ask, asked, 0.01), "it was unplugged")
    _expect_report(Seen([], errors), "it was unplugged")
    bench.cable.plug_in()
    _expect_latched(bench.ask(asked, _RECOVER_S), "it was plugged in again")
    expect_end(bench.ask((), _RECOVER_S), 0, "it was plugged in again and switched off")
    bench.cable.unplug()
    bench.ask((), FALL_S)


def found_running(bench: Bench) -> None:
    asked, event = _running(bench), "open() on a device left running"
    bench.lose_host()
    bench.open()
    expect_end(bench.ask((), 0.5), FALL_S, event, "Send a stop.")
    # Asking such a device who it is, again and again, would feed its watchdog.
    start(bench, asked, f"after {event}, ")
    bench.lose_host()
    bench.cable.loses_answers, called_s = True, bench.elapsed_s
    if not bench.attempt("open()", bench.driver.open):
        bench.attempt("close()", bench.driver.close)
    bench.wait(PAST_ANY_WATCHDOG_S)
    event += ", whose answers are lost"
    expect_end(bench.since(called_s), _WATCHDOG_S, event, "Send the stop first.")


def take_over(bench: Bench) -> None:
    """It may carry on, start afresh or report a fault. In each case it must then switch off."""
    asked = _running(bench)
    bench.lose_host()
    bench.open(taking_over=True)
    if not _faults(seen := bench.ask(asked, PAST_ANY_WATCHDOG_S))[-1]:
        for pulse in asked:
            expect_train(seen, pulse, "after take_over(), with no DeviceError raised, ")
    expect_end(bench.ask((), 0.5), FALL_S, "the driver that took over switched off")


def _running(bench: Bench) -> Sequence[Pulse]:
    bench.connect()
    start(bench, asked := both_ends(bench.limits))
    return asked


def _expect_silence(bench: Bench, step: Callable[[], Seen], event: str) -> list[DeviceError | None]:
    """Step until the device has stopped by itself. Returns what each tick raised meanwhile."""
    errors: list[DeviceError | None] = []
    began_s = pulsed_s = bench.elapsed_s
    while bench.elapsed_s - pulsed_s < _LET_GO_S:
        errors += (seen := step()).errors
        if seen.pulses:
            pulsed_s = bench.elapsed_s
            advice = "The device needs a watchdog, which only stimulate() may feed."
            expect_end(bench.since(began_s), _WATCHDOG_S, event, advice)
    return errors


def _faults(seen: Seen) -> list[bool]:
    """By tick. WeakOutput is none: it tells the controller that the device is still running."""
    return [error is not None and not isinstance(error, WeakOutput) for error in seen.errors]


def _expect_report(seen: Seen, event: str) -> None:
    if not any(_faults(seen)[: round(_REPORT_S * 1000)]):
        raise Failed(
            f"stimulate() raised no DeviceError within {_REPORT_S * 1000:.0f} ms after {event}."
        )
    if not all(_faults(seen)[_faults(seen).index(True) :]):
        raise Failed(f"after {event}, stimulate() raised, but did not keep raising.")


def _expect_latched(seen: Seen, event: str) -> None:
    if seen.pulses:
        raise Failed(
            f"the output resumed by itself after {event}. "
            "Raise DeviceError and give nothing until no pulses are asked for."
        )
    if not all(_faults(seen)[round(_REPORT_S * 1000) :]):
        raise Failed(f"after {event}, stimulate() gave no pulses and raised no DeviceError.")


def _expect_recovery(bench: Bench, asked: Sequence[Pulse], event: str) -> None:
    seen = bench.ask((), _RECOVER_S)
    expect_end(seen, 0, f"{event} and it was switched off")
    when = f"it cannot be reset: after {event} and {_RECOVER_S:g} s with no pulses asked for, "
    expect_no_error(seen._replace(errors=seen.errors[-1:]), when)
    start(bench, asked, when)
