"""A recording's time zero against the wall clock, and marks from outside."""

import asyncio
import time
from statistics import median

import edfio
import pytest

from fesgait.app.live.session_link import Link
from fesgait.app.recordings.exporting import export
from fesgait.drivers.readers.recording import Recording
from tests.support.files import messages
from tests.support.processes import daemon


async def mark_beside_a_console(pid):
    """The wall clock before and after each mark."""
    console, script, spans_s = Link(pid), Link(pid), []
    console.hold(True)
    while await script.command("reset") != "someone else has the controls":
        await asyncio.sleep(0.05)
    for number in range(7):
        before_s = time.time()
        assert await script.command(f"mark {number}: emergency stop!") is None
        spans_s.append((before_s, time.time()))
        await asyncio.sleep(0.06)
    console.close()
    script.close()
    return spans_s


@pytest.mark.long
@pytest.mark.realtime
def test_a_mark_falls_at_its_time_by_the_wall_clock_in_the_recording_and_its_edf(tmp_path):
    with daemon("gait-phase", "--rig", "sim", "--out", tmp_path) as running:
        spans_s = asyncio.run(mark_beside_a_console(running.process.pid))
        running.type("quit")
        assert running.result()["faults"] == []
    zero_s = Recording(running.recording).started.timestamp()
    commands = messages(running.recording, "/commands")
    marks_s = [zero_s + time_s for time_s, m in commands if m["command"].startswith("mark")]
    # Each was taken by a tick that began after it was sent, and before it was answered.
    pairs = list(zip(marks_s, spans_s, strict=True))
    assert median(at_s - before_s for at_s, (before_s, _) in pairs) > -0.002
    assert min(after_s - at_s for at_s, (_, after_s) in pairs) > -0.002
    result = export(running.recording, ["edf"], tmp_path)
    assert [note for note in result["notes"] if "early" in note] == []
    edf = edfio.read_edf(result["edf"])
    start = edf.startdatetime.replace(tzinfo=Recording(running.recording).started.tzinfo)
    in_edf_s = [start.timestamp() + n.onset for n in edf.annotations if n.text.startswith("mark")]
    assert in_edf_s == pytest.approx(marks_s, abs=1e-4, rel=0)
