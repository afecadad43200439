"""The recorder's process, frozen and killed."""

import os
import signal

import pytest

from fesgait.app.common.config_files import open_plan
from fesgait.controller.recording import writer_link
from fesgait.controller.recording.mcap_file import make_header
from tests.support.files import messages
from tests.support.tick_bench import MS


@pytest.fixture
def recorder(tmp_path):
    header = make_header(open_plan("sit-stand", "sim", None))
    recorder = writer_link.BackgroundRecorder((tmp_path / "r.mcap").open("wb"), header, True)
    yield recorder
    recorder.process.kill()


def entry(tick):
    return tick * 10 * MS, [("d", 0, {"x" * 500: float(tick)})], [], [], None, None, []


def test_a_frozen_recorder_never_blocks_the_tick_and_the_gap_is_marked(
    recorder, tmp_path, monkeypatch
):
    monkeypatch.setattr(writer_link, "MAX_BACKLOG_BYTES", 50_000)
    recorder.process.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, recorder.process.pid, os.WSTOPPED)
    replies = [recorder.record(entry(tick)) for tick in range(2000)]
    assert (replies[0], replies[-1]) == (None, "the disk is too slow")
    recorder.process.send_signal(signal.SIGCONT)
    monkeypatch.undo()
    assert recorder.record(entry(2000)) is None
    recorder.close()
    ((_, gap),) = messages(tmp_path / "r.mcap", "/gaps")
    assert gap["ticks_lost"] + len(messages(tmp_path / "r.mcap", "/inputs")) == 2001
    assert recorder.error


def test_a_dead_recorder_is_reported(recorder):
    recorder.process.kill()
    recorder.process.wait()
    assert "has ended" in recorder.record(entry(0))
    recorder.close()
