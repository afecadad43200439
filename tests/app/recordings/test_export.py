"""Marks on their way out, the doses in full, the body as C3D and the session as a GIF."""

import csv
import json
import shutil
from io import BytesIO
from pathlib import Path

import edfio
import ezc3d
import numpy as np
import pytest
from PIL import Image

from fesgait.analysis.pictures import animation
from fesgait.analysis.reports import c3d
from fesgait.analysis.reports.edf import Edf
from fesgait.analysis.reports.export import Export
from fesgait.app.common.config_files import open_mode
from fesgait.app.recordings import exporting
from fesgait.app.recordings.exporting import export
from fesgait.app.recordings.replay import ReplayOptions, replay
from fesgait.app.recordings.reporting import report_session
from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.recording import Recording
from fesgait.states.text.problems import ConfigError
from tests.support.files import ROOT, messages
from tests.support.processes import fesgait

pytestmark = pytest.mark.long
TEXTS = ["stop", "<b>Étape!</b>, =1+1"]


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    marks = ["--command", f"mark {TEXTS[0]}@0", "--command", f"Mark {TEXTS[1]}@8.5"]
    out = tmp_path_factory.mktemp("walk")
    done = fesgait("sim", "swing-through", "--strides", 2, *marks, "--json", "--out", out)
    result = json.loads(done.stdout)
    assert (result["completed"], result["strides"], result["faults"]) == (True, 2, [])
    return Path(result["recording"])


def test_marks_are_replayed_and_reported(walk, tmp_path):
    again = replay(open_mode("swing-through"), walk, ReplayOptions())
    assert again["marks"] == [{"time_s": 0, "text": TEXTS[0]}, {"time_s": 8.5, "text": TEXTS[1]}]
    assert again["matches_recording"]
    page = Path(report_session(walk, tmp_path)["report"]).read_text()
    assert "<td>2</td><td>0:08.5</td><td>&lt;b&gt;Étape!&lt;/b&gt;, =1+1</td>" in page


def test_the_whole_dose_the_marks_and_the_padding_are_exported(walk, tmp_path):
    result = export(walk, ["csv", "edf"], tmp_path)
    with Path(result["csv"]).open(newline="", encoding="utf-8") as stream:
        rows = {float(row["time (s)"]): row for row in csv.DictReader(stream)}
    edf = edfio.read_edf(result["edf"])
    for column, label, key in (
        ("pulse_width (us)", "quadriceps L us", "pulse_width_us"),
        ("frequency (Hz)", "quadriceps L Hz", "frequency_hz"),
    ):
        given = {t: m.get("quadriceps_left", {key: 0})[key] for t, m in messages(walk, "/output")}
        assert max(given.values()) > 0
        in_csv = [float(rows[t][f"quadriceps_left_{column}"]) for t in given]
        in_edf = edf.get_signal(label).data[[round(200 * t) for t in given]]
        assert in_csv == pytest.approx([*given.values()])
        assert in_edf == pytest.approx([*given.values()], abs=0.01)
    assert "mark <b>Étape!</b>  =1+1" in rows[8.5]["events"]
    assert (8.5, None, f"mark {TEXTS[1]}") in edf.annotations
    end_s, (note,) = max(rows) + 0.005, result["notes"]
    assert edf.annotations[-1] == pytest.approx((end_s, edf.duration - end_s, "padding"))
    assert f"its last {edf.duration - end_s:.3f} s, from {end_s:.3f} s" in note


def test_an_old_recordings_start_is_not_trusted():
    old = Recording(ROOT / "tests" / "samples" / "v1" / "recording.mcap")
    old.metadata["started"] = "2026-01-02T09:00:00.250000+00:00"  # as a real session had it
    assert "may be some seconds early" in Edf(Export(old, "sit", [])).write(BytesIO())[-1]


def test_the_c3d_holds_the_recorded_body(walk, tmp_path):
    for _ in range(2):  # the second replaces the first
        file = ezc3d.c3d(export(walk, ["c3d"], tmp_path)["c3d"])
    seen = [message for _, message in messages(walk, "/observations")]
    point, analogue, event = (file["parameters"][key] for key in ("POINT", "ANALOG", "EVENT"))
    assert (point["RATE"]["value"], point["UNITS"]["value"]) == (50, ["mm"])
    for name in ("toe_left", "seat_back"):  # the chair comes and goes
        x, _, z = file["data"]["points"][:3, point["LABELS"]["value"].index(name), : len(seen)]
        expected = 1000 * np.array([s["points_m"].get(name, [np.nan] * 2) for s in seen])
        np.testing.assert_allclose(np.c_[x, z], expected, atol=0.01)
    at = analogue["LABELS"]["value"].index("heel_left_load")
    assert analogue["UNITS"]["value"][at] == "N"
    assert [*file["data"]["analogs"][0, at, : len(seen)]] == [
        s["loads_n"]["heel_left"] for s in seen
    ]
    at = event["LABELS"]["value"].index(f"mark {TEXTS[1]}")
    assert [*event["TIMES"]["value"][:, at]] == [0, 8.5]


def test_a_c3d_that_would_overflow_is_thinned_and_keeps_its_marks(walk, tmp_path, monkeypatch):
    monkeypatch.setattr(c3d, "MOST_FRAMES", 700)
    monkeypatch.setattr(c3d, "MOST_EVENTS", 2)
    result = export(walk, ["c3d"], tmp_path)
    parameters = ezc3d.c3d(result["c3d"])["parameters"]
    assert parameters["POINT"]["RATE"]["value"] == 25
    assert parameters["EVENT"]["LABELS"]["value"] == [f"mark {text}" for text in TEXTS]
    assert ["thinned to 25 Hz" in result["notes"][0], "leaves out" in result["notes"][1]] == [
        True
    ] * 2


def test_without_the_extra_a_c3d_says_how_to_get_it(walk, tmp_path, monkeypatch):
    monkeypatch.setattr(exporting, "find_spec", lambda name: None)
    with pytest.raises(ConfigError, match=r"pip install 'fesgait\[c3d\]'"):
        export(walk, ["c3d"], tmp_path)


def test_a_session_with_no_body_has_no_c3d_but_has_a_gif(walk, tmp_path):
    again = Path(replay(open_mode("swing-through"), walk, ReplayOptions(out=tmp_path))["recording"])
    with pytest.raises(FileError, match="holds no simulated body"):
        export(again, ["c3d"], tmp_path)
    assert list(tmp_path.glob("*c3d*")) == []
    assert Image.open(export(again, ["gif"], tmp_path, (8, 9))["gif"]).n_frames > 10


def test_the_gif_keeps_the_sessions_pace_or_says_that_it_does_not(walk, tmp_path, monkeypatch):
    done = fesgait("export", walk, "--format", "gif", "--span", "8:10", "--out", tmp_path, "--json")
    gif = Image.open(json.loads(done.stdout)["gif"])
    assert gif.n_frames * gif.info["duration"] == pytest.approx(2000, abs=160)
    stage = np.array(gif.convert("L"))[50:280, :400]
    gif.seek(12)
    assert (np.array(gif.convert("L"))[50:280, :400] != stage).sum() > 1000  # the body has moved
    monkeypatch.setattr(animation, "MOST_FRAMES", 10)
    assert "times the session's pace" in export(walk, ["gif"], tmp_path)["notes"][0]
    with pytest.raises(ConfigError, match="Choose a span within it"):
        export(walk, ["gif"], tmp_path, (100, 110))


@pytest.mark.parametrize("kind", ["c3d", "gif"])
def test_someone_elses_file_is_not_replaced(walk, kind, tmp_path):
    Image.new("P", (2, 2)).save((tmp_path / walk.name).with_suffix(f".{kind}"), "GIF")
    with pytest.raises(ConfigError, match="not ours"):
        export(Path(shutil.copy(walk, tmp_path)), [kind], tmp_path)
