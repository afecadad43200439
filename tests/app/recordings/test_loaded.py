import sys

import numpy as np
import pytest

from fesgait.app.api import FileError, load
from fesgait.drivers.readers import recorded_signals
from fesgait.drivers.readers.recording import Recording
from tests.support.files import ROOT, messages
from tests.support.signal_files import SAMPLES, saved

RECORDING = ROOT / "tests" / "samples" / "v1" / "recording.mcap"


def test_signals_by_name_with_arrays_of_their_own():
    data = load(str(SAMPLES / "labchart_comment_two_blocks.txt"))
    emg = data["tibialis"]
    assert (list(data), emg.unit, emg.rate_hz) == (["Tibialis", "Heel"], "mV", 1000)
    assert (emg.values[0], data.events[0].label, data.kind) == (-0.048, "step", "LabChart")
    emg.time_s[:] += 1
    assert (data["Heel"].time_s[0], "knee" in data) == (0, False)
    with pytest.raises(KeyError, match="Did you mean 'Tibialis'"):
        data["tibalis"]


def test_a_recording_has_the_currents_that_were_given():
    data, outputs = load(RECORDING), messages(RECORDING, "/output")
    time_s, trains = next((s, trains) for s, trains in outputs if trains)
    muscle = next(iter(trains))
    current = data[f"{muscle}_ma"]
    assert current.values[current.time_s == time_s] == [trains[muscle]["current_ma"]]
    assert not current.values[current.time_s < time_s].any()
    assert current.values.max() == max(t[muscle]["current_ma"] for _, t in outputs if muscle in t)
    assert {"state", "command"} <= {event.label.split()[0] for event in data.events}


def test_events_of_any_topic_are_passed_on(monkeypatch):
    told = [("/marks", 2 * 10**9, {"text": "camera on"})]
    told += [("/faults", 10**9, {"kind": "stale", "target": "heel"})]
    monkeypatch.setattr(recorded_signals, "TOPICS", ("/marks", "/faults"))
    monkeypatch.setattr(Recording, "messages", lambda _, on: (m for m in told if m[0] in on))
    assert load(RECORDING).events == [(1, "fault stale heel"), (2, "mark camera on")]


@pytest.mark.long
def test_a_table_keeps_each_sample_at_its_time(tmp_path):
    text = "time_s,fast (V),time_s,slow\n0,1,0,5\n0.01,2,0.02,6\n0.02,3,,\n"
    table = load(saved(tmp_path, text)).table()
    assert (table.index.tolist(), table.attrs["units"]["fast"]) == ([0, 0.01, 0.02], "V")
    np.testing.assert_array_equal(table, [[1, 5], [2, np.nan], [3, 6]])
    assert load(saved(tmp_path, "a,b\n1,2\n3,4\n")).table("b")["b"].to_dict() == {0: 2, 1: 4}


def test_only_the_table_needs_pandas(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    data = load(SAMPLES / "mokka.csv")
    with pytest.raises(ImportError, match="pip install pandas"):
        data.table()


def test_what_is_not_known_is_said(tmp_path):
    data = load(path := saved(tmp_path, "a,b\n1,2\n3,4\n5,6\n7,lost\n9,1\n"))
    assert (list(data), data["a"].time_s, len(data.notes)) == (["a"], None, 2)
    with pytest.raises(KeyError, match="'lost' in column 'b'"):
        data["b"]
    assert load(path, rate_hz=10)["a"].time_s[1] == 0.1
    for bad in ({"path": tmp_path / "none.csv"}, {"path": path, "rate_hz": 0}):
        with pytest.raises(FileError):
            load(**bad)
