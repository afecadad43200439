import contextlib
import json

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fesgait.app.recordings.inspect import inspect
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.formats import open_signals
from tests.support.signal_files import SAMPLES, c3d, facts, names, noted, opened, saved

COUNTS = np.arange(60).reshape(10, 6) + 100
SCALED = [
    ("ANALOG:LABELS", (2, 6), "FxFyFzMxMyMz"),
    ("ANALOG:UNITS", (2, 6), "µVV V V V V "),
    ("ANALOG:OFFSET", (6,), [90] * 6),
    ("ANALOG:SCALE", (6,), [0.25] * 6),
    ("ANALOG:GEN_SCALE", (), [-2.0]),
]
PLATE = [
    ("FORCE_PLATFORM:USED", (), [1]),
    ("FORCE_PLATFORM:TYPE", (1,), [4]),
    ("FORCE_PLATFORM:CHANNEL", (6, 1), [1, 2, 3, 4, 5, 6]),
]


@pytest.mark.parametrize("block", [2, 11])
@pytest.mark.parametrize("processor", [84, 85, 86], ids=["Intel", "DEC", "MIPS"])
def test_c3d_from_any_processor(tmp_path, processor, block):
    listed = [("EVENT:TIMES", (2, 1), [1.0, 0.5]), ("EVENT:LABELS", (3, 1), "Off")]
    file = opened(tmp_path, c3d(processor, COUNTS, SCALED + listed, [(0.06, "RHS")], block))
    assert facts(file.find("Fx")) == ("uV", 100, 10, -5)
    np.testing.assert_array_equal(file.find("HEEL.X").values, [0, np.nan, 1, 1.5, 2])
    assert (file.events, file.notes) == ([(0.06, "RHS"), (60.5, "Off")], [])


def test_unsigned_counts(tmp_path):
    parameters = [("ANALOG:FORMAT", (8,), "UNSIGNED"), ("ANALOG:OFFSET", (6,), [-32768] * 6)]
    file = opened(tmp_path, c3d(84, COUNTS + 32768 - 103, parameters))
    assert [channel.values[0] for channel in file.channels[:6]] == [-3, -2, -1, 0, 1, 2]


def test_a_plate_without_its_matrix_is_not_said_to_give_newtons(tmp_path):
    file = opened(tmp_path, c3d(84, COUNTS, [("ANALOG:UNITS", (1, 6), "NNNNNN"), *PLATE]))
    assert (file.channels[2].unit, noted(file, "no calibration matrix")) == ("", True)


def test_a_calibration_matrix_gives_the_loads_that_ezc3d_finds(tmp_path):
    import ezc3d

    matrix = np.diag([2.0, 2, 6, 700, 700, 400]) + np.random.default_rng(0).random((6, 6))
    corners = [1.0, 1, 0, -1, 1, 0, -1, -1, 0, 1, -1, 0]  # the plate's axes are the laboratory's
    more = [
        ("FORCE_PLATFORM:CAL_MATRIX", (6, 6, 1), matrix.ravel("F").tolist()),
        ("FORCE_PLATFORM:CORNERS", (3, 4, 1), corners),
        ("FORCE_PLATFORM:ORIGIN", (3, 1), [0.0, 0, 0]),
        ("POINT:USED", (), [1]),
        ("POINT:FRAMES", (), [5]),
        ("POINT:RATE", (), [50.0]),
        ("POINT:SCALE", (), [0.5]),
        ("ANALOG:RATE", (), [100.0]),
    ]
    file = opened(tmp_path, c3d(84, COUNTS, SCALED + PLATE + more))
    (plate,) = ezc3d.c3d(str(file.path), extract_forceplat_data=True)["data"]["platform"]
    loads = [channel.values for channel in file.channels[:6]]
    np.testing.assert_allclose(loads, [*plate["force"], *plate["moment"]], rtol=1e-6)
    assert [channel.unit for channel in file.channels[2:4]] == ["N", "Nmm"]


def test_one_analogue_channel():
    file = open_signals(SAMPLES / "one_analogue.c3d")
    assert names(file) == ["emg0", "heel.X", "heel.Y", "heel.Z"]
    assert (file.channels[0].rate_hz, file.channels[0].values.tolist()) == (100, list(range(100)))


@pytest.mark.long
@pytest.mark.parametrize("count", [65_535, 70_001])
def test_more_frames_than_the_header_can_count(tmp_path, count):
    import ezc3d

    written = ezc3d.c3d()
    written["parameters"]["POINT"]["RATE"]["value"] = [100]
    written["parameters"]["POINT"]["LABELS"]["value"] = ("heel",)
    written["data"]["points"] = np.ones((4, 1, 1)) * np.arange(count)
    written.write(str(tmp_path / "long.c3d"))
    assert open_signals(tmp_path / "long.c3d").channels[0].values.tolist() == list(range(count))


def test_a_cut_c3d_gives_its_whole_frames(tmp_path):
    file = opened(tmp_path, c3d(84, COUNTS, SCALED)[:-40])
    assert (len(file.channels[0].values), noted(file, "3 of its 5 frames")) == (6, True)


@pytest.mark.parametrize(
    ("name", "label"), [("comma_header.edf", "Xtape"), ("latin1_annotation.edf", "étape")]
)
def test_edf_as_programs_write_it(name, label):
    file = open_signals(SAMPLES / name)
    (emg,) = file.channels
    assert (emg.name, facts(emg)[:3], file.events) == ("EMG TA", ("uV", 1000, 5000), [(1.5, label)])
    assert np.abs(emg.values).max() == pytest.approx(100, abs=0.1)
    assert noted(file, "decimal marks") == name.startswith("comma")


def test_bdf_agrees_with_edfio(tmp_path):
    signal = edfio.BdfSignal(np.random.default_rng(0).normal(size=600), 200, label="emg")
    edfio.Bdf([signal]).write(path := tmp_path / "a.bdf")
    values = open_signals(path).channels[0].values
    np.testing.assert_allclose(values, edfio.read_bdf(path).signals[0].data, atol=1e-12)


def test_a_pause_between_records_is_a_gap(tmp_path):
    data = (SAMPLES / "latin1_annotation.edf").read_bytes().replace(b"+4\x14\x14", b"+9\x14\x14")
    (emg,) = opened(tmp_path, data).channels
    assert (emg.gaps_s().tolist(), emg.time_s[4000]) == ([3.999], 9)


def test_a_signal_with_no_range_is_in_counts(tmp_path):
    data = (SAMPLES / "comma_header.edf").read_bytes().replace(b"-1000,0 ", b"unknown ")
    assert opened(tmp_path, data).channels[0].unit == "counts"


@pytest.mark.long
@pytest.mark.filterwarnings("error")
@settings(max_examples=400)
@given(
    st.sampled_from(["one_analogue.c3d", "comma_header.edf", "plate"]),
    st.lists(st.tuples(st.integers(0, 1100), st.sampled_from(b"\0\1\x7f\x80\xff-09e")), max_size=6),
    st.sampled_from([None, None, 300, 700, 1600]),
)
def test_any_damage_gives_channels_or_a_message(tmp_path, name, changes, size):
    whole = c3d(85, COUNTS, SCALED + PLATE) if name == "plate" else (SAMPLES / name).read_bytes()
    data = bytearray(whole)
    for at, byte in changes:
        data[at] = byte
    with contextlib.suppress(FileError):
        assert json.dumps(inspect([saved(tmp_path, bytes(data[:size]))], None), allow_nan=False)


@pytest.fixture
def public(data):
    """Samples of c3d.org, beside the real recordings."""
    return data.parent / "cases" / "files" / "public"


@pytest.mark.parametrize(
    ("name", "channel", "right", "events"),
    [
        ("c3dorg02_pc_int.c3d", "FX1", ("N", 200, 356, -7.74), 9),
        ("c3dorg08_TESTBPI.c3d", "FX1", ("N", 200, 1800, -26.66), 3),
        ("c3dorg15_FP1.c3d", "CH00", ("V", 600, 4800, 0.014648), 4),
        ("c3dorg06_MAC.c3d", "F1X", ("V", 1020, 3060, -3), 0),
    ],
)
def test_public_c3d(public, name, channel, right, events):
    file = open_signals(public / name)
    assert (facts(file.find(channel)), len(file.events)) == (right, events)


def test_public_plate_scale_and_xdf(public):
    vertical = open_signals(public / "c3dorg10_type4.c3d").find("FZ1")
    assert (vertical.unit, np.abs(vertical.values).max()) == ("N", pytest.approx(390.5, abs=0.05))
    file = open_signals(public / "c3dorg06_MAC.c3d")
    assert [channel.rate_hz for channel in file.channels] == [1020] * 16 + [60] * 99
    # Its two scales differ, and only the header's puts the shoulder at a person's height.
    assert np.nanmean(file.find("RSHO.Z").values) == pytest.approx(1460, abs=10)
    file = open_signals(public / "minimal.xdf")
    assert (len(file.channels), facts(file.find("SendDataC:1"))) == (3, ("", 10, 9, 192))
