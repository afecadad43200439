"""Workbooks, MATLAB and XDF, whose libraries run in another process; and what is not read."""

import datetime
import gzip
import io
import os
import sys
import zipfile

import numpy as np
import pytest

from fesgait.drivers.readers.binary import matlab, workbook, xdf
from fesgait.drivers.readers.binary.apart import apart
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.formats import open_signals
from tests.support import signal_files
from tests.support.processes import fesgait
from tests.support.signal_files import SAMPLES, book, facts, mat, names, noted, opened, saved

RAMP = np.arange(20.0) + 0.5


@pytest.fixture
def in_this_process(monkeypatch):
    """Quicker, where the test is of what is made of a file."""
    for module in (matlab, workbook, xdf):
        monkeypatch.setattr(module, "apart", lambda unpack, path, kind: unpack(path))


def with_sheet_changed(data, change):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet2" in name else old.read(name))
    return stream.getvalue()


def streams():
    labels = "".join(f"<channel><label>{n}</label><unit>microvolts</unit></channel>" for n in "ab")
    form = "<name>{}</name><channel_count>{}</channel_count><nominal_srate>{}</nominal_srate>"
    form += "<channel_format>{}</channel_format>"
    emg = form.format("EMG", 2, 100, "float32") + f"<desc><channels>{labels}</channels></desc>"
    return signal_files.xdf(
        [
            (emg, "f", 50 + np.arange(20) / 100, [[value, -value] for value in RAMP]),
            (form.format("Marks", 1, 0, "string"), None, [50.05], [["step"]]),
        ]
    )


WALK = [["Walk 3"], [], ["time (s)", "knee (deg)"], *([n / 100, n + 0.125] for n in range(9))]


def test_each_sheet_is_read_as_its_text_would_be(tmp_path, in_this_process):
    file = opened(tmp_path, book(walk=WALK, about=[["Nothing but words"]]))
    assert (file.kind, facts(file.find("knee"))) == ("workbook", ("deg", 100, 9, 0.125))
    assert file.notes == ["sheet 'about' was left out: holds no rows of numbers"]
    clocked = [["Time", "x"], *([datetime.time(9, 0, 0, 20_000 * n), n] for n in range(9))]
    markers = [line.split("\t") for line in (SAMPLES / "markers.trc").read_text().splitlines()]
    file = opened(tmp_path, book(left=clocked, right=markers))
    assert (file.find("left:x").rate_hz, facts(file.find("R.Heel.X"))) == (50, ("mm", 60, 20, 100))


def test_a_bad_cell_is_named_by_its_row(tmp_path, in_this_process):
    with pytest.raises(FileError, match=r":14: 'lost' in column 'knee"):
        opened(tmp_path, book(walk=[[], *WALK, [0.09, "lost"]]))


@pytest.mark.parametrize(
    ("variables", "name", "right"),
    [
        ({"emg": RAMP, "Fs": 2000}, "emg", ("", 2000, 20, 0.5)),
        ({"emg": RAMP, "time_ms": 5 * RAMP}, "emg", ("", 200, 20, 0.5)),
        ({"emg": RAMP, "t": 5 * RAMP}, "emg", ("", None, 20, 0.5)),
        ({"x": np.int16([RAMP, RAMP + 7]), "dt": 0.01}, "x:2", ("", 100, 20, 7)),
        (
            {
                "trial": np.array([RAMP, RAMP[1:]], object),
                "time": np.array([RAMP / 9, RAMP[1:] / 8], object),
            },
            "trial{2}",
            ("", 8, 19, 1.5),
        ),
        ({"points": np.ones((20, 2, 3))}, "points:2,3", ("", None, 20, 1)),
        ({"trials": np.array([RAMP, RAMP[1:]], object), "fs": 50}, "trials{2}", ("", 50, 19, 1.5)),
        (
            {
                "fs": 1,
                "trial": {
                    "data": np.transpose([RAMP, -RAMP]),
                    "SamplingRate": 1000,
                    "labels": np.array(["TA", "soleus"], object),
                    "units": ["V ", "mV"],
                },
            },
            "soleus",
            ("mV", 1000, 20, -0.5),
        ),
        (
            {"data": RAMP[:, None], "isi": 0.5, "isi_units": "ms", "labels": "EMG", "units": "mV"},
            "EMG",
            ("mV", 2000, 20, 0.5),
        ),
    ],
)
def test_matlab_variables(tmp_path, in_this_process, variables, name, right):
    assert facts(opened(tmp_path, mat(variables, do_compression=True)).find(name)) == right


def test_labchart_in_matlab_4(tmp_path, in_this_process):
    variables = {"data": RAMP, "datastart": [[1.0], [17]], "dataend": [[16.0], [20]]}
    variables |= {"titles": ["EMG ", "Heel"], "samplerate": [[400.0], [100]], "tickrate": 400.0}
    variables |= {"unittext": ["N ", "V "], "unittextmap": [[2.0], [1]]}
    variables |= {"com": [[-1.0, 1, 8, 1, 1]], "comtext": "step"}
    file = opened(tmp_path, mat(variables, format="4"))
    assert [facts(c) for c in file.channels] == [("V", 400, 16, 0.5), ("N", 100, 4, 16.5)]
    assert file.events == [(0.02, "step")]


def test_matlab_7_3(tmp_path, in_this_process):
    import h5py

    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["trial/emg"], file["trial/fs"] = [RAMP, -RAMP], [[500.0]]
        file["trial/labels"] = np.transpose([[*b"TA"], [*b"GM"]]).astype("u2")
        file["trial/labels"].attrs["MATLAB_class"] = np.bytes_("char")
    file = opened(tmp_path, b"MATLAB 7.3".ljust(124) + b"\0\2IM" + path.read_bytes()[128:])
    assert facts(file.find("trial.emg:GM")) == ("", 500, 20, -0.5)


def test_matlab_without_signals_and_with_a_named_time(tmp_path, in_this_process):
    with pytest.raises(FileError, match="no array of 5 or more real numbers"):
        opened(tmp_path, mat({"name": "walk", "spectrum": RAMP * 1j}))
    file = opened(tmp_path, mat({"emg": RAMP, "when": RAMP / 50}), time="when")
    assert (names(file), file.channels[0].rate_hz) == (["emg"], 50)


def test_xdf_streams_and_markers(tmp_path, in_this_process):
    file = opened(tmp_path, streams())
    assert (names(file), facts(file.find("b"))) == (["EMG:a", "EMG:b"], ("uV", 100, 20, -0.5))
    assert (file.channels[0].time_s[0], file.events) == (pytest.approx(50), [(50.05, "step")])
    assert noted(opened(tmp_path, streams()[:-12]), "cut short")


def test_a_missing_library_gives_the_command_that_installs_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyxdf", None)
    with pytest.raises(FileError, match=r"pip install 'fesgait\[files\]'"):
        opened(tmp_path, streams())


@pytest.mark.long
@pytest.mark.parametrize("make", [streams, lambda: book(a=WALK), lambda: mat({"x": RAMP})])
def test_through_another_process_whole_and_cut_short(tmp_path, make):
    assert len(opened(tmp_path, make()).channels[0].values) in (9, 20)
    done = fesgait("inspect", saved(tmp_path, make()[:150]))
    assert (done.returncode, "damaged" in done.stderr, "Traceback" in done.stderr) == (2, 1, 0)


@pytest.mark.long
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda xml: xml.replace(b"<sheetData>", b"<sheetData>" + b" " * 2**25), "would unpack"),
        (lambda xml: xml.replace(b'r="B12"', b'r="XFD1048576"'), "spans more than|more memory"),
    ],
)
def test_a_small_workbook_that_would_fill_the_memory(tmp_path, change, words):
    with pytest.raises(FileError, match=words):
        opened(tmp_path, with_sheet_changed(book(a=WALK), change))


class Crash:
    def __reduce__(self):
        return os.abort, ()


@pytest.mark.long
def test_a_crash_in_the_other_process_is_a_refusal(tmp_path):
    with pytest.raises(FileError, match="crashed the library"):
        apart(Crash(), saved(tmp_path, "x"), "MATLAB")


@pytest.mark.parametrize(
    ("content", "name", "words"),
    [
        (gzip.compress(b"1,2\n", mtime=0), "a.csv", "compressed.*Unpack it"),
        (b"\x89HDF\r\n\x1a\n", "a.csv", "an HDF5 file"),
        (b"TDSm\x0e\0\0\0", "a", "LabVIEW TDMS"),
        (b'<?xml version="1.0"?>\n<mvnx version="4">1 2 3', "a", "MVNX.*export it as"),
        (b'{"emg": [1, 2, 3]}', "a.txt", "JSON"),
        (b"\1\0\0\0" * 9, "walk.ADICHT", "In LabChart, export it"),
        (b"\1\0\0\0" * 9, "walk.bin", "this is not text"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, content, name, words):
    with pytest.raises(FileError, match=words):
        open_signals(saved(tmp_path, content, name))


def test_the_name_of_a_file_does_not_outweigh_its_text(tmp_path):
    path = saved(tmp_path, "Pos,b\n1,2\n3,4\n".encode("utf-16-be"), "a.acq")
    assert names(open_signals(path)) == ["Pos", "b"]
