"""The formats of laboratories. The small files here follow their layouts, with made-up numbers."""

import contextlib
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fesgait.app.recordings.inspect import inspect, onsets
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.formats import open_signals, open_together
from tests.support.files import ROOT
from tests.support.onsets import score_recordings
from tests.support.processes import fesgait
from tests.support.signal_files import saved

VICON = "Devices\n2000\n,,Myon - Voltage,\nFrame,Sub Frame,soleus,biceps\n,,V,V\n" + "".join(
    f"{1 + n // 2},{n % 2},0.{n}5,-1.5\n" for n in range(6)
)
OPENSIM = "Coordinates\nversion=1\ninDegrees=yes\nendheader\ntime\tknee_angle_l\n" + "".join(
    f"0.0{n}\t0.{n}5\n" for n in range(6)
)
BIOMETRICS = (
    "File Name: a.log\nChannel 1: 'RF', 6 values, engineering units: mV, no filters.\n"
    "Channel 5: 'FX', 6 values, engineering units: deg, no filters, "
    "extrapolated from 50 to 1000 samples per second.\n\n"
) + "".join(f"0.{n}5\t12.5\n" for n in range(6))
DELSYS = (
    "Label: A: EMG 1 Sampling frequency: 1.0e+003 Number of points: 6 "
    "start: 0.0e+000 Unit: V Domain Unit: s\n"
    "Label: A: ACC X 1 Sampling frequency: 5.0e+002 Number of points: 3 "
    "start: 0.0e+000 Unit: g Domain Unit: s\n"
    'X[s],"A: EMG 1",X[s],"A: ACC X 1"\n'
) + "".join(f"0.00{n},0.{n}5," + (f"0.00{2 * n},1.5\n" if n < 3 else ",\n") for n in range(6))
EXPORTS = {
    "Vicon": (VICON, "V", 2000),
    "OpenSim": (OPENSIM, "deg", 100),
    "Biometrics": (BIOMETRICS, "mV", 1000),
    "Delsys": (DELSYS, "V", 1000),
}
RESAVED = {
    "as it is": lambda text: text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "european": lambda text: text.replace("\t", ";").replace(",", ";").replace(".", ",").encode(),
    "capitals": lambda text: text.upper().encode(),
    "titled": lambda text: f"Trial of Monday\n\n{text}\n\n".encode(),
}


@pytest.mark.parametrize("how", RESAVED)
@pytest.mark.parametrize("kind", EXPORTS)
def test_an_export_reads_alike_however_it_was_saved(tmp_path, kind, how):
    text, unit, rate_hz = EXPORTS[kind]
    file = open_signals(saved(tmp_path, RESAVED[how](text)))
    first = file.channels[0]
    assert (file.kind, first.unit, first.rate_hz) == (kind, unit, rate_hz)
    assert first.values.tolist() == [0.05, 0.15, 0.25, 0.35, 0.45, 0.55]


def test_channels_keep_their_own_rates(tmp_path):
    channels = inspect([saved(tmp_path, DELSYS)], None)["channels"]
    assert [(c["rate_hz"], c["samples"]) for c in channels] == [(1000, 6), (500, 3)]


@pytest.mark.long
def test_a_rate_that_is_not_stated_is_said_and_asked_for(tmp_path):
    path = saved(tmp_path, "emg\n" + "1\n-2\n" * 300)
    result = json.loads(fesgait("inspect", path, "--json").stdout)
    assert (result["channels"][0]["rate_hz"], "does not state its rate" in result["notes"][0]) == (
        None,
        True,
    )
    done = fesgait("onsets", path, "--channel", "emg")
    assert (done.returncode, "--rate-hz" in done.stderr) == (2, True)


def test_left_and_right_in_separate_files_and_a_gap(tmp_path):
    rows = "time;force\n" + "".join(f"{n / 50 + (n > 5)};{n}\n" for n in range(12))
    file = open_together(
        [saved(tmp_path, rows, f"wrench_Crutch{side}.csv") for side in ("Left", "Right")]
    )
    right = file.find("crutch_right")
    assert (right.name, right.rate_hz, right.gaps_s().tolist()) == (
        "wrench_CrutchRight:force",
        50,
        [0.1],
    )
    assert np.isnan(right.evenly()[1]).sum() == 50


def test_edf(tmp_path):
    import edfio

    signals = [
        edfio.EdfSignal(np.arange(hz) / hz, hz, label=f"at {hz}", physical_dimension="uV")
        for hz in (100, 1000)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(0.5, None, "step")]).write(
        tmp_path / "a.edf"
    )
    file = open_signals(tmp_path / "a.edf")
    assert [(c.unit, c.rate_hz, len(c.values)) for c in file.channels] == [
        ("uV", 100, 100),
        ("uV", 1000, 1000),
    ]
    assert (file.channels[1].values[500], file.events) == (
        pytest.approx(0.5, abs=1e-4),
        [(0.5, "step")],
    )


def test_our_first_recordings_open():
    file = open_signals(ROOT / "tests" / "samples" / "v1" / "recording.mcap")
    assert (file.find("crutch_left").unit, file.find("crutch_left").rate_hz) == ("N", 200)


@pytest.mark.long
@given(
    st.sampled_from([text for text, _, _ in EXPORTS.values()]),
    st.integers(0, 300),
    st.integers(0, 30),
    st.text(max_size=4),
)
def test_any_damage_gives_channels_or_a_message(tmp_path_factory, text, at, cut, more):
    path = saved(tmp_path_factory.getbasetemp(), text[:at] + more + text[at + cut :])
    with contextlib.suppress(FileError):
        assert json.dumps(inspect([path], None), allow_nan=False)


@pytest.mark.long
def test_every_real_signal_file_opens(data):
    lists = ("_events.csv", "_bursts.csv", "index.csv", "onsets.csv", ".md", ".yaml")
    paths = [path for path in data.rglob("*.*") if not path.name.endswith(lists)]
    assert len(paths) > 90
    for path in paths:
        result = inspect([path], None)
        assert max(channel["samples"] for channel in result["channels"]) > 50, path


@pytest.mark.parametrize(
    ("name", "rate_hz"),
    [
        ("delsys_emgworks.csv", 1259.26),
        ("emg_biosemi.edf", 2048),
        ("gait_motion_analysis.c3d", 1000),
        ("gait_vicon_overground.c3d", 1000),
        ("opensim_inverse_dynamics.sto", 100),
        ("vicon_nexus_devices.csv", 2000),
    ],
)
def test_real_exports_have_their_rates_and_cut_short_give_no_traceback(
    data, tmp_path, name, rate_hz
):
    path = data / "lab_formats" / name
    assert open_signals(path).channels[0].rate_hz == pytest.approx(rate_hz, abs=0.05)
    for size in (300, 2000, 20_000):
        with contextlib.suppress(FileError):
            inspect([saved(tmp_path, path.read_bytes()[:size])], None)


@pytest.mark.long
def test_marked_onsets_in_real_walking(data):
    score = score_recordings(data / "walking_emg_labelled")["all"]
    assert (score.found >= 0.85, np.median(score.errors_s) <= 0.025) == (True, True)


@pytest.mark.long
def test_real_contractions_under_stimulation_and_nothing_else(data):
    found = onsets([data / "emg_during_stimulation" / "stim_on.csv"], "emg", None, 50, 3, None)
    assert [burst["onset_s"] for burst in found["bursts"]] == pytest.approx([80.3, 91.3], abs=0.4)
    assert all(80 < s < 84 or 91 < s < 94 for s in found["onsets_s"])
