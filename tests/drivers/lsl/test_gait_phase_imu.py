"""A real outlet in another process drives gait-phase-imu from a real walk, and is then killed."""

import csv

import numpy as np
import pytest

from tests.support.boards import rig_text
from tests.support.files import messages
from tests.support.lsl import confined, outlet
from tests.support.processes import daemon

STRIDES = 8
_KINDS = (("gyro", "gyr", "deg/s"), ("acc", "acc", "m/s2"))


def table(path):
    with path.open(newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.mark.long
@pytest.mark.realtime
@confined
def test_a_stream_of_a_real_walk_drives_the_mode_and_its_death_is_a_stale_sensor(tmp_path, data):
    signals = {
        f"shank_{ours}_{axis}": {"channel": f"left_shank_{theirs}_{axis}", "unit": unit}
        for ours, theirs, unit in _KINDS
        for axis in "xyz"
    } | {"file_time": {"channel": "time_s"}}
    labels = [signal["channel"] for signal in signals.values()]
    walk = table(data / "walking_imu_stroke" / "pp09.csv")
    rows = [[float(row[label]) for label in labels] for row in walk]
    device = {"driver": "lsl", "options": {"stream": "Shank", "wait": "30 s"}}
    # The outlet has no priority, and a busy machine must not pass for its death.
    lenient = {name: signal | {"max_age": "1 s"} for name, signal in signals.items()}
    (rig := tmp_path / "rig.yaml").write_text(rig_text(device, lenient))
    arguments = "gait-phase-imu", "--rig", rig, "--patient", "simulated", "--out", tmp_path
    with (
        outlet("Shank", labels, 100, rows, form="double64") as sender,
        daemon(*arguments) as running,
    ):
        for _ in range(STRIDES):
            running.wait_for(to="stance")
        assert [line for line in running.log if line.get("kind", "").startswith("sensor")] == []
        sender.kill()
        stale = running.wait_for(kind="sensor_stale")
        running.type("quit")
        running.result()

    read = [r for _, m in messages(running.recording, "/inputs") for r in m["readings"]]
    got = [[values[label] for label in labels] for *_, values in read]
    assert got == rows[(first := rows.index(got[0])) : first + len(got)]
    assert 1 < stale["time_s"] - read[-1][1] / 1e9 < 1.3

    # Each transition, at the file's time of the newest sample, against the model-labelled events.
    ticks_s, seen = zip(*messages(running.recording, "/signals"), strict=True)
    events = [
        e for e in table(data / "walking_imu_stroke" / "pp09_events.csv") if e["side"] == "left"
    ]
    errors_s = []
    for time_s, move in messages(running.recording, "/transitions"):
        kind = {"swing": "toe_off", "stance": "contact"}[move["to"]]
        at_s = seen[np.searchsorted(ticks_s, time_s, "right") - 1]["file_time"]
        errors_s.append(min(abs(at_s - float(e["time_s"])) for e in events if e["event"] == kind))
    assert len(errors_s) >= 2 * STRIDES
    assert np.median(errors_s) < 0.05
    assert np.mean(np.array(errors_s) < 0.1) >= 0.85
