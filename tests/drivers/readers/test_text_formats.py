"""The text that laboratories' programs export."""

import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fesgait.app.recordings.inspect import inspect
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.formats import open_signals
from tests.support.signal_files import SAMPLES, facts, names, noted, opened, saved

TRIGNO = {
    "Shank:EMG 1": ("mV", 1259.2593, 25, -0.048),
    "Shank:ACC X": ("g", 148.1481, 3, 0.98),
    "Thigh:EMG 1": ("mV", 1259.2593, 25, -0.098),
}
RIGHT = {
    "trigno_discover.csv": TRIGNO,
    "trigno_discover_time_series.csv": TRIGNO,
    "labchart_one_block.txt": {"Tibialis": ("mV", 1000, 20, -0.048), "Heel": ("V", 1000, 20, 1.5)},
    "labchart_comment_two_blocks.txt": {"Tibialis": ("mV", 1000, 22, -0.048)},
    "markers.trc": {"R.Heel.X": ("mm", 60, 20, 100), "R.Toe.Z": ("mm", 60, 20, -70)},
    "analog.anc": {"F1Z": ("counts", 1000, 20, 3), "R Tibialis": ("counts", 1000, 20, -5)},
    "plates.forces": {"FX1": ("", 500, 20, 2), "FZ1": ("", 500, 20, 600), "MZ1": ("", 500, 20, 9)},
    "opensignals.txt": {"nSeq": ("", 1000, 20, 0), "A1": ("", 1000, 20, 507)},
    "biosppy.txt": {"EMG": ("", 1000, 20, 2040)},
    "shimmer.csv": {
        "Dev_EMG_CH1_24BIT_CAL": ("mV", 512, 20, -0.048),
        "Dev_Accel_LN_X_CAL": ("m/s2", 512, 20, 9.7),
    },
    "shimmer_no_units.csv": {"Dev_EMG_CH1_24BIT_UNCAL": ("", 512, 20, 1800)},
    "xsens_mtw.txt": {"Acc_X": ("", 100, 20, 9.7), "Mat[1][2]": ("", 100, 20, 0.1)},
    "movella_dot.csv": {"Euler_X": ("", 60, 20, 10)},
    "openbci.txt": {"EXG Channel 0": ("", 250, 20, 95)},
    "sensor_logger.csv": {"z": ("", 100, 20, 9.7), "x": ("", 100, 20, -0.098)},
    "opensim_speeds.sto": {
        "pelvis_tx": ("m/s", 100, 20, 1.2),
        "knee_angle_r": ("deg/s", 100, 20, -90),
    },
    "opensim_last_row_twice.sto": {"knee_angle_r": ("deg", 100, 20, -90)},
    "repeated_rows.csv": {"Gyroscope X": ("deg/s", 400, 20, -4.998)},
    "mokka.csv": {"HEEL_X": ("mm", 100, 20, 100)},
}


def sample(name):
    return (SAMPLES / name).read_text()


def rows(form, count=8):
    return "".join(f"{form.format(n=n, s=n / 100, next=n + 1)}\n" for n in range(count))


@pytest.mark.parametrize("name", RIGHT)
def test_each_sample_gives_its_right_result(tmp_path, name):
    for path in (SAMPLES / name, saved(tmp_path, sample(name).encode("utf-16"))):
        found = {channel.name: facts(channel) for channel in open_signals(path).channels}
        assert {key: found.get(key) for key in RIGHT[name]} == RIGHT[name]


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("markers.trc", [f"R.{part}.{axis}" for part in ("Heel", "Toe") for axis in "XYZ"]),
        ("plates.forces", ["FX1", "FY1", "FZ1", "X1", "Y1", "Z1", "MZ1"]),
        ("opensignals.txt", ["nSeq", "I1", "I2", "O1", "O2", "A1"]),
        ("sensor_logger.csv", ["z", "y", "x"]),
        ("trigno_discover_time_series.csv", list(TRIGNO)),
    ],
)
def test_times_and_frame_numbers_are_no_channels(name, channels):
    assert names(open_signals(SAMPLES / name)) == channels


def test_a_given_rate_replaces_one_clock_and_never_several():
    assert open_signals(SAMPLES / "openbci.txt", 125).channels[1].rate_hz == 125
    file = open_signals(SAMPLES / "trigno_discover.csv", 1000)
    assert [c.rate_hz for c in file.channels] == [1259.2593, 148.1481, 1259.2593]
    assert noted(file, "--rate-hz is not used")


def test_early_trigno_rounds_its_rates_into_the_headings(tmp_path):
    lines = sample("trigno_discover.csv").splitlines()
    lines[5:7] = ["EMG 1 (1259Hz), ACC X (148Hz), EMG 1 (2000Hz)"]
    file = opened(tmp_path, "\n".join(lines))
    assert (names(file), [c.rate_hz for c in file.channels]) == (
        list(TRIGNO),
        [1259.2593, 148.1481, 2000],
    )


def test_labchart_blocks_and_comments(tmp_path):
    file = open_signals(SAMPLES / "labchart_comment_two_blocks.txt")
    assert (file.events, noted(file, "2 blocks, of 12 and 10")) == ([(0.005, "step")], True)
    assert file.channels[0].gaps_s().tolist() == [0.011]
    before, _, after = sample("labchart_comment_two_blocks.txt").rpartition("2.000 mV")
    file = opened(tmp_path, f"{before}2.000 V{after}")
    assert [(c.name, c.unit) for c in file.channels][::2] == [
        ("block 1:Tibialis", "mV"),
        ("block 2:Tibialis", "V"),
    ]


@pytest.mark.parametrize(
    "row", ["{n},5\t2,5", "09:00:00,00{n}\t{n},5\t2,5", "1/2/25\t0\t{n},5\t2,5"]
)
def test_labchart_with_converted_units_and_any_time_column(tmp_path, row):
    head = "Interval=\t0,5 ms\nChannelTitle=\tKraft\tEMG\nRange=\t10,0 V\t2,0 mV\nUnitName=\tN\t*\n"
    file = opened(tmp_path, head + "TopValue=\t9\t*\nBottomValue=\t0\t*\n" + rows(row))
    assert [facts(c) for c in file.channels] == [("N", 2000, 8, 0.5), ("mV", 2000, 8, 2.5)]


def test_a_lost_marker_keeps_its_place(tmp_path):
    text = sample("markers.trc").replace("100.00\t40.00\t-60.00", "\t\t")
    file = opened(tmp_path, text.replace("\t311.50\t26.50\t-68.50", ""))
    assert np.isnan([file.channels[0].values[0], file.channels[3].values[1]]).all()
    assert (file.channels[3].values[0], len(file.channels[3].values)) == (310, 20)


@pytest.mark.parametrize(
    ("head", "column", "unit"),
    [
        ("Accelerations\ninDegrees=no", "hip_flexion_r", "rad/s2"),
        ("name Speeds\nAngles are in degrees.", "knee_angle_l", "deg/s"),
        ("Velocities\ninDegrees=yes", "femur_r_X", "m/s"),
        ("Velocities\ninDegrees=yes", "femur_r_Ox", "deg/s"),
        ("states\ninDegrees=no", "/jointset/knee/knee_angle_r/speed", "rad/s"),
        ("states\ninDegrees=yes", "/jointset/ground/pelvis_tx/value", "m"),
        ("states\ninDegrees=yes", "pelvis_tx_u", "m/s"),
        ("states\ninDegrees=yes", "/forceset/soleus_r/activation", ""),
        ("walk\ninDegrees=yes", "soleus_r", ""),
        ("walk\ninDegrees=yes", "1_ground_force_vy", "N"),
        ("ActuatorForces\ninDegrees=yes", "lumbar_extension", ""),
    ],
)
def test_opensim_units(tmp_path, head, column, unit):
    file = opened(tmp_path, f"{head}\nendheader\ntime\t{column}\n" + rows("{s}\t1.5"))
    assert file.channels[0].unit == unit


def test_opensim_cells_of_several_numbers(tmp_path):
    text = "DataType=SpatialVec\nendheader\ntime\tknee\n" + rows("{s}\t0,0,0,0,98.5,0")
    assert facts(opened(tmp_path, text).find("knee.5")) == ("", 100, 8, 98.5)
    text = "DataType=Quaternion\nendheader\ntime\tshank\n" + rows("{s}\t1,0.5,0,0")
    assert facts(opened(tmp_path, text).find("shank.X")) == ("", 100, 8, 0.5)


@pytest.mark.parametrize(
    ("head", "counts"),
    [
        ("// Update Rate: 100.0Hz\nPacketCounter", [(65530 + n) % 2**16 for n in range(40)]),
        ("SampleTimeFine", [(10_000 * n - 50_000) % 2**32 for n in range(40)]),
        ("SampleTimeFine", [100 * n for n in range(40)]),
    ],
)
def test_xsens_counters_start_again_and_show_lost_packets(tmp_path, head, counts):
    del counts[10:25]
    (channel,) = opened(
        tmp_path, f"{head},Acc_X\n" + "".join(f"{n},9.7\n" for n in counts)
    ).channels
    assert (channel.rate_hz, len(channel.evenly()[0])) == (100, 40)


def test_openbci_with_no_header_and_with_lost_samples(tmp_path):
    head = "%OpenBCI Raw EEG Data\n%Number of channels = 1\n%Sample Rate = 250.0 Hz\n"
    file = opened(tmp_path, head + rows("{n}, 1.5, 0.25, 12:00:00.00{n}"))
    assert facts(file.find("EXG Channel 0")) == ("uV", 250, 8, 1.5)
    text = sample("openbci.txt").replace("1700000000072", "1700000009072")
    assert noted(opened(tmp_path, text), "Samples were lost")


@pytest.mark.parametrize(
    ("text", "name", "right", "events"),
    [
        (
            "Point frequency,100\nAnalog frequency,1000\n\nLeft_Off,0.5,1.5\n\n"
            "Time,HEEL,,\ns,mm,mm,mm\n,X,Y,Z\n"
            + rows("{s},1,2,3")
            + "\nTime,EMG\ns,V\n"
            + rows("0.00{n},4"),
            "HEEL.Z",
            ("mm", 100, 8, 3),
            [(0.5, "Left_Off"), (1.5, "Left_Off")],
        ),
        (
            "NO_OF_FRAMES\t8\nFREQUENCY\t100\nANALOG_FREQUENCY\t2000\nEVENT\tstep\t3\t0.02\n"
            "MARKER_NAMES\theel\ttoe\n" + rows("1\t2\t3\t4\t5\t6"),
            "toe.X",
            ("mm", 100, 8, 4),
            [(0.02, "step")],
        ),
        (
            "a.acq\n0.5 msec/sample\n2 channels\nEMG\nmV\nForce\nNewtons\nmin\tCH1\tCH2\n\t8\t8\n"
            + rows("0\t1.5\t2.5\t"),
            "Force",
            ("N", 2000, 8, 2.5),
            [],
        ),
        (
            "a.acq\n1 msec/sample\n2 channels\nEMG\nmV\nForce\nN\nCH1\tCH2\n8\t8\n"
            + rows("1.5\t2.5"),
            "EMG",
            ("mV", 1000, 8, 1.5),
            [],
        ),
        (
            "Dev\tDev\tDev\nTimestamp\tTimestamp\tEMG\nRAW\tCAL\tCAL\nNo Units\tmSecs\tmVolts*\n"
            + rows("{n}\t{n}\t1.5"),
            "EMG CAL",
            ("mV", 1000, 8, 1.5),
            [],
        ),
        ("1700000000.0, 1700000000.0\n32.0, 32.0\n" + rows("-1,{n}"), "1", ("", 32, 8, -1), []),
        (
            "09:00:00.000 -> heel,toe\n" + rows("09:00:01.0{n}0 -> 512,40"),
            "heel",
            ("", 100, 8, 512),
            [],
        ),
        (
            "'Elapsed time','TA','GM'\n'hh:mm:ss.mmm','mV','mV'\n" + rows("'0:00.00{n}',0.5,1"),
            "TA",
            ("mV", 1000, 8, 0.5),
            [],
        ),
        (
            ",Name,heel,heel,toe,toe\n,ID,A1,A1,A2,A2\n,,Position,Position,Position,Position\n"
            "Frame,Time (Seconds),X,Y,X,Y\n" + rows("{n},{s},1,2,3,4"),
            "toe:X",
            ("", 100, 8, 3),
            [],
        ),
    ],
    ids=[
        "Mokka",
        "Qualisys",
        "AcqKnowledge",
        "AcqKnowledge with no time",
        "early Shimmer",
        "Empatica",
        "Serial Monitor",
        "single quotes",
        "several rows of groups",
    ],
)
def test_other_layouts(tmp_path, text, name, right, events):
    file = opened(tmp_path, text)
    assert (facts(file.find(name)), file.events) == (right, events)


@pytest.mark.long
@pytest.mark.filterwarnings("error")
@settings(max_examples=400)
@given(
    st.sampled_from(sorted(RIGHT)),
    st.integers(0, 500),
    st.sampled_from([0, 1, 3, 10, 60, 10_000]),
    st.text('01.,;\t\n "#-e=:', max_size=4),
)
def test_any_damage_gives_channels_or_a_message(tmp_path, name, at, cut, more):
    path = saved(tmp_path, sample(name)[:at] + more + sample(name)[at + cut :])
    with contextlib.suppress(FileError):
        assert json.dumps(inspect([path], None), allow_nan=False)
