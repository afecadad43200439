"""Drivers that misbehave, and the realtime loop around them."""

import time
from types import SimpleNamespace

import pytest

from fesgait.app.common.config_files import open_plan
from fesgait.controller.guard.motor_guard import GuardedActuator
from fesgait.controller.runtime.devices import Devices, build_drivers
from fesgait.controller.runtime.loop import Histogram, RealtimeLoop
from fesgait.controller.runtime.timer import PortableTimer, make_timer
from fesgait.controller.tick.session import Session
from fesgait.drivers.base import DeviceError, Reading, machine_ns
from tests.support.tick_bench import MS


@pytest.fixture
def parts():
    plan = open_plan("swing-through", "sim", None)
    drivers = build_drivers(plan)
    devices = Devices(plan.rig, drivers)
    return Session(plan, devices), devices, drivers["body"]


def stand(session):
    session.command("stand")
    for tick in range(800):
        session.step(tick * 5 * MS)


def throw(*_):
    raise OSError("unplugged")


@pytest.mark.parametrize(
    ("method", "replacement", "fault"),
    [
        ("read", throw, ("device_error", "hold")),
        ("read", lambda now_ns: [Reading(now_ns, {"crutch_left": None})], ("device_error", "hold")),
        ("commands", throw, ("device_error", "hold")),
        ("stimulate", throw, ("stimulator_fault", "off")),
    ],
)
def test_a_driver_that_throws_is_a_fault_not_a_crash(parts, method, replacement, fault):
    session, _, body = parts
    stand(session)
    setattr(body, method, replacement)
    session.step(4000 * MS)
    pulses = session.step(4005 * MS).pulses
    assert [(f["kind"], f["response"]) for f in session.faults] == [fault]
    assert len(pulses) == (4 if fault[1] == "hold" else 0)


def test_an_exception_in_the_loop_ends_it_and_stops_the_stimulator(parts):
    session, devices, body = parts
    stand(session)
    assert body.world.muscles["quadriceps_left"].drive > 0
    session.step = throw
    with pytest.raises(OSError, match="unplugged"), devices.opened():
        RealtimeLoop(session, 200, None).run()
    assert body.world.muscles["quadriceps_left"].drive == 0


def test_a_device_that_will_not_open_is_named(parts):
    _, devices, body = parts
    body.open = throw
    with pytest.raises(DeviceError, match=r"device 'body'.*unplugged"), devices.opened():
        pytest.fail("the session began")


@pytest.mark.long
@pytest.mark.parametrize("timer", [make_timer, PortableTimer])
def test_late_ticks_are_skipped_and_counted_and_a_stall_is_a_fault(parts, timer):
    session, step, times_ns = parts[0], parts[0].step, []

    def stalling_step(now_ns):
        times_ns.append(now_ns)
        if len(times_ns) == 3:
            time.sleep(0.3)
        if len(times_ns) == 10:
            session.command("quit")
        return step(now_ns)

    session.step = stalling_step
    loop = RealtimeLoop(session, 100, None, timer)
    loop.run()
    assert len({time_ns // (10 * MS) for time_ns in times_ns}) == loop.ticks == 10
    assert loop.missed_ticks >= 30
    assert session.faults[0]["kind"] == "stalled"


def test_percentiles():
    histogram = Histogram()
    for microseconds in [*range(1, 100), 10**9]:
        histogram.add(microseconds * 1000)
    assert [histogram.percentile_us(p) for p in (50, 99, 100)] == [50, 99, 50_000]


def test_what_a_motors_guard_read_before_the_start_is_dropped(parts):
    motor, now_ns = GuardedActuator(parts[2]), machine_ns()
    sensed = [(now_ns - 10**9, {"a": 1}), (now_ns + 10**9, {"a": 2})]
    motor.guard = SimpleNamespace(receive=lambda: [(sensed, None)])
    assert [reading.values for reading in motor.read(0)] == [{"a": 2}]
