"""Real outlets and inlets, each in a process of its own, in a namespace with only loopback."""

import os
import signal
import subprocess
import time
from contextlib import ExitStack, closing
from datetime import datetime

import numpy as np
import pytest

from fesgait.drivers.base import DeviceError, Panel, Setup, machine_ns
from fesgait.drivers.lsl import launch
from fesgait.drivers.readers.recording import Recording
from fesgait.drivers.sensors.lsl import LslOptions, LslSensor
from tests.support.boards import Lab, rig_text
from tests.support.files import messages, problems_of, shipped_text
from tests.support.lsl import confined, library, outlet
from tests.support.mqtt import until
from tests.support.processes import PATIENCE_S, daemon

STREAM = {"driver": "lsl", "options": {"stream": "Insole"}}


def sensor_of(stream, channels, emg=None, **options):
    setup = Setup(channels=channels, emg_rates_hz=emg or {})
    return LslSensor(LslOptions(**{"stream": stream, "wait": "30 s"} | options), setup)


def gather(sensor, enough):
    """Readings with the times that they were read at, on the machine's clock."""
    found = []

    def more():
        now_ns = machine_ns()
        found.extend((now_ns, *reading) for reading in sensor.read(now_ns))
        return enough(found)

    deadline_s = time.monotonic() + PATIENCE_S
    while not more():
        assert time.monotonic() < deadline_s, (found[-1:], sensor.dropped)
        time.sleep(0.002)
    return found


def test_no_command_can_come_from_a_stream():
    assert not issubclass(LslSensor, Panel)
    signals = {"heel": {}, "emergency_stop": {"unit": "switch"}}
    (problem,) = problems_of(Lab, rig_text(STREAM, signals))
    assert "none is taken from a stream" in problem.message


def test_a_rig_is_checked_without_the_extra_and_opening_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(launch, "find_spec", lambda name: None)
    lab = Lab(rig_text(STREAM, {"heel": {"channel": "Heel L"}, "toe": {"on_demand": True}}))
    with pytest.raises(DeviceError, match=r"pip install 'fesgait\[lsl\]'"):
        lab.drivers["board"].open()


@pytest.mark.long
@pytest.mark.realtime
@confined
def test_samples_come_by_label_with_their_ages_and_again_after_a_restart(tmp_path):
    rows = [[n, -n, 7] for n in range(100_000)]
    sensor = sensor_of("Bob's arm", ["emg ta", "Angle", "3"], {"emg ta": 2000})
    with outlet("Bob's arm", ["EMG TA", "Angle", "x"], 2000, rows, delay_s=0.3, chunk=27):
        sensor.open()
        found = gather(sensor, lambda found: len(found) > 2000)[1:]
    with closing(sensor):
        emg = [sample for *_, values in found for sample in values.get("emg ta", ())]
        assert set(np.diff(emg)) == {1}
        assert [(-v["Angle"], v["3"]) for *_, v in found] == [(sample, 7) for sample in emg]
        ages_s = [(now_ns - time_ns) / 1e9 for now_ns, time_ns, _ in found]
        assert 0.298 < min(ages_s) < 0.33
        assert np.median(np.diff([time_ns for _, time_ns, _ in found])) == pytest.approx(5e5, 0.01)
        with outlet("Bob's arm", ["Angle", "EMG TA", "x"], 2000, [[5, 6, 8]], chunk=20):
            found = gather(sensor, lambda found: found and found[-1][2]["3"] == 8)
        assert (found[-1][2]["Angle"], found[-1][2]["emg ta"][0]) == (5, 6)


@pytest.mark.long
@pytest.mark.realtime
@confined
def test_a_stream_that_does_not_fit_is_refused_with_the_cause(tmp_path):
    with ExitStack() as stack:
        for stream in (
            ("Imu", ["Gyr_X", "Gyr_Y"], 100, [[1, 2]], -1e9),
            ("Words", [], 1, [["stand"]], 0, 1, "string"),
            *[("Twin", [], 1, [[1]])] * 2,
        ):
            stack.enter_context(outlet(*stream))
        until(lambda: len(library().resolve_streams(1.0)) == 4)
        for sensor, words in (
            (sensor_of("imu", ["1"], wait="1 s"), "no stream 'imu' .* There is .*'Imu' on"),
            (sensor_of("Imu", ["Gyr_Z"]), "no channel 'Gyr_Z'.* one of 'Gyr_X', 'Gyr_Y', or"),
            (sensor_of("Imu", ["1"], {"1": 1000}), "runs at 100 Hz, but the rig"),
            (sensor_of("Words", ["1"]), "holds text"),
            (sensor_of("Twin", ["1"]), "2 streams fit"),
        ):
            with pytest.raises(DeviceError, match=words):
                sensor.open()
        (unix := sensor_of("Imu", ["2"])).open()
        with closing(unix):
            assert gather(unix, lambda _: unix.dropped) == []
        assert "s ahead. Stamp by LSL's clock" in unix.dropped[""]
        (sensor := sensor_of("Imu", ["2"], timestamps=False)).open()
        with closing(sensor):
            assert gather(sensor, len)[0][2] == {"2": 2}


@pytest.mark.long
@pytest.mark.realtime
@confined
def test_what_is_published_is_what_is_recorded_and_the_tick_does_not_need_it(tmp_path):
    pylsl = library()
    (rig := tmp_path / "rig.yaml").write_text(shipped_text("rig", "sim") + "publish: {lsl: gym}\n")
    with daemon("exercise", "--rig", rig, "--out", tmp_path, "--no-realtime") as running:
        inlets = {
            kind: pylsl.StreamInlet(pylsl.resolve_byprop("name", f"gym-{kind}", 1, PATIENCE_S)[0])
            for kind in ("states", "marks", "currents")
        }
        heard, labels = {}, inlets["currents"].info(PATIENCE_S).get_channel_labels()
        lead_s = time.time() - pylsl.local_clock()
        for kind, inlet in inlets.items():
            inlet.open_stream(PATIENCE_S)
            heard[kind] = []

        def hear(kind):
            heard[kind] += zip(*inlets[kind].pull_chunk(), strict=True)
            return heard[kind]

        until(lambda: hear("states"))
        running.type("mark Étape 1")
        running.type("start")
        until(lambda: hear("marks") and any(any(row) for row, _ in hear("currents")))
        until(lambda: len(hear("states")) > 1)
        found = subprocess.check_output(["pgrep", "-P", str(running.process.pid), "-f", "outlets"])
        os.kill(publisher := int(found), signal.SIGSTOP)
        running.type("mark while it is frozen")
        running.wait_for(command="mark while it is frozen")
        os.kill(publisher, signal.SIGKILL)
        assert running.wait_for(kind="stream_lost")["response"] == "warn"
        running.type("quit")
        running.result()
    zero_s = datetime.fromisoformat(Recording(running.recording).metadata["started"]).timestamp()

    def on_our_clock(kind):
        return [(pytest.approx(at_s + lead_s - zero_s, abs=0.01), row) for row, at_s in heard[kind]]

    moves = [(time_s, [m["to"]]) for time_s, m in messages(running.recording, "/transitions")]
    assert on_our_clock("states")[1] == moves[0]
    assert on_our_clock("states")[0][0] == 0
    assert on_our_clock("marks") == [(messages(running.recording, "/commands")[0][0], ["Étape 1"])]
    given = [
        (time_s, pytest.approx([m[name]["current_ma"] if name in m else 0 for name in labels]))
        for time_s, m in messages(running.recording, "/output")
        if m
    ]
    assert next(pair for pair in on_our_clock("currents") if any(pair[1])) == given[0]
