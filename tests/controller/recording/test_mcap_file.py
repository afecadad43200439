import tracemalloc
from contextlib import closing

from fesgait.controller.recording.mcap_file import FileRecorder, Header
from tests.support.files import messages


def test_memory_does_not_grow_with_the_number_of_chunks(tmp_path):
    header = Header(
        metadata={"format_version": "1"}, files=[], initial="idle", signals=["knee"], muscles={}
    )
    path = tmp_path / "long.mcap"
    with closing(FileRecorder(path.open("wb"), header)) as recorder:
        tracemalloc.start()
        try:
            for second in range(1, 1001):
                recorder.record((second * 10**9, [], (), [], [second], None, []))
            kept_bytes, _ = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
    assert kept_bytes < 30_000  # an index of these chunks would take ten times that
    assert len(messages(path, "/signals")) == 1000
