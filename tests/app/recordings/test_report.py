"""Reports, trends and exports."""

import csv
import json
import re
import shutil

import edfio
import numpy as np
import pytest

from fesgait.analysis.reports import timeline
from fesgait.app.recordings.reporting import timeline_of
from fesgait.drivers.readers.formats import open_signals
from fesgait.drivers.readers.recording import Recording
from tests.support.files import ROOT, messages
from tests.support.processes import fesgait

MARKUP = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    commands = ["--command", "set reflex_level=64%@4", "--command", f"set =1+1,{MARKUP}@4.5"]
    done = fesgait(
        "sim",
        "swing-through",
        "--strides",
        3,
        "--fault",
        "stuck:crutch_left@17",
        *commands,
        "--json",
        "--out",
        tmp_path_factory.mktemp("s"),
    )
    return json.loads(done.stdout)


@pytest.fixture
def recording(session, tmp_path):
    return tmp_path / shutil.copy(session["recording"], tmp_path / "walk.mcap")


@pytest.mark.long
def test_a_report_holds_everything_and_needs_nothing(session, recording):
    recording.with_suffix(".notes.txt").write_text(f"Tired {MARKUP}")
    assert fesgait("report", recording).returncode == 0
    page = recording.with_suffix(".html").read_text()
    figures = f"{session['speed_m_s']:.2f} m/s", f"{session['charge_mc']['quadriceps_left']:.1f} mC"
    for words in (
        *figures,
        "A sensor is stuck",
        "from 62 % to 64 %",
        "Simulated",
        "Tired &lt;script&gt;",
        "<svg",
    ):
        assert words in page
    assert re.findall(r"<script|<link|https?://|src=\"(?!data:)", page) == []


@pytest.mark.long
def test_a_trend_says_what_it_left_out(recording, tmp_path):
    shutil.copy(recording, tmp_path / "again.mcap")
    (tmp_path / "broken.mcap").write_bytes(b"nothing")
    (tmp_path / "odd.assessment.json").write_text("[]")
    result = json.loads(fesgait("report", tmp_path, "--json").stdout)
    assert (result["sessions"], result["assessments"]) == (2, 0)
    assert "Left out: broken.mcap" in (tmp_path / "simulated-trend.html").read_text()
    done = fesgait("report", tmp_path, "--patient", "../x")
    assert (done.returncode, "Choose one with --patient: simulated" in done.stderr) == (2, True)


@pytest.mark.long
def test_exports_hold_the_recorded_values(recording):
    assert fesgait("export", recording).returncode == 0
    recorded = np.array([row["knee_left"] for _, row in messages(recording, "/signals")])
    with recording.with_suffix(".csv").open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    assert [float(row["knee_left (deg)"]) for row in rows] == pytest.approx(recorded)
    assert max(float(row["quadriceps_left_current (mA)"]) for row in rows) == 90
    cells = {
        part for row in rows for key in ("state", "events") for part in re.split("[,;]", row[key])
    }
    assert [cell for cell in cells if cell[:1] in tuple("=+-@")] == []
    edf = edfio.read_edf(recording.with_suffix(".edf"))
    knee = edf.get_signal("knee_left")
    assert (knee.sampling_frequency, knee.physical_dimension) == (200, "deg")
    assert knee.data[: len(recorded)] == pytest.approx(recorded, abs=0.002)
    assert [note.text for note in edf.annotations].count("state early_swing") == 3
    for ending in (".csv", ".edf"):
        assert open_signals(recording.with_suffix(ending)).find("knee_left").rate_hz == 200


@pytest.mark.long
def test_a_long_timeline_keeps_its_peaks_in_few_frames(recording, monkeypatch):
    whole = timeline_of(Recording(recording))
    monkeypatch.setattr(timeline, "MOST_FRAMES", 50)
    brief = timeline_of(Recording(recording))
    assert len(brief.frames) <= 51 < len(whole.frames)
    assert (
        np.max([f.highs for f in brief.frames], axis=0).tolist()
        == np.max([f.highs for f in whole.frames], axis=0).tolist()
    )


@pytest.mark.long
@pytest.mark.parametrize("command", ["report", "export"])
def test_cut_old_and_foreign_files(command, recording, tmp_path):
    recording.write_bytes(recording.read_bytes()[: recording.stat().st_size // 2])
    samples = shutil.copytree(ROOT / "tests" / "samples", tmp_path / "samples")
    for path in (recording, *samples.glob("v*/*.mcap")):
        assert fesgait(command, path, "--out", tmp_path).returncode == 0
    assert fesgait(command, ROOT / "README.md", "--out", tmp_path).returncode == 2
