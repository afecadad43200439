import random

import pytest
from mcap.reader import make_reader
from mcap.writer import Writer

from fesgait.drivers.readers.errors import FileError
from fesgait.drivers.readers.recording import Recording
from tests.support.files import ROOT

SAMPLE = ROOT / "tests" / "samples" / "v1" / "recording.mcap"
WHOLE = list(Recording(SAMPLE).messages())


def read(tmp_path, data):
    (path := tmp_path / "r.mcap").write_bytes(data)
    recording = Recording(path)
    return list(recording.messages()), recording.complete


@pytest.mark.long
def test_a_file_cut_anywhere_opens_up_to_the_chunk_that_was_cut(tmp_path):
    with SAMPLE.open("rb") as stream:
        chunks = make_reader(stream).get_summary().chunk_indexes
    assert max(c.message_end_time - c.message_start_time for c in chunks) <= 0.5e9
    rng = random.Random(0)
    for chunk in rng.sample(chunks[1:], 8):
        size = chunk.chunk_start_offset + rng.randrange(chunk.chunk_length)
        found, complete = read(tmp_path, SAMPLE.read_bytes()[:size])
        assert found == [message for message in WHOLE if message[1] < chunk.message_start_time]
        assert not complete


@pytest.mark.long
def test_damage_ends_the_reading_and_never_changes_a_value(tmp_path):
    rng = random.Random(0)
    for _ in range(8):
        data = bytearray(SAMPLE.read_bytes())
        place = rng.randrange(len(data) // 4, len(data) // 2)
        data[place : place + 4000] = rng.randbytes(4000)
        found, complete = read(tmp_path, data)
        assert (found == WHOLE[: len(found)], len(found) > 0, complete) == (True, True, False)


@pytest.mark.parametrize(
    ("metadata", "words"), [({}, "not a fesgait recording"), ({"format_version": "2"}, "Upgrade")]
)
def test_other_mcap_files_are_refused(tmp_path, metadata, words):
    writer = Writer(str(path := tmp_path / "r.mcap"))
    writer.start()
    writer.add_metadata("fesgait", metadata)
    writer.finish()
    with pytest.raises(FileError, match=words):
        Recording(path)


def flaws(tmp_path, data):
    (path := tmp_path / "r.mcap").write_bytes(data)
    list((recording := Recording(path)).messages())
    return recording.flaws()


def test_a_cut_damage_and_a_changed_attachment_are_told_apart(tmp_path):
    whole = SAMPLE.read_bytes()
    middle = len(whole) // 2
    assert flaws(tmp_path, whole) == []
    [cut] = flaws(tmp_path, whole[:middle])
    assert cut.startswith("the recording is cut short at ")
    [damage] = flaws(tmp_path, whole[:middle] + bytes(4000) + whole[middle + 4000 :])
    assert damage.startswith("the recording is damaged at ")
    [changed] = flaws(tmp_path, whole.replace(b"mass: 70 kg", b"mass: 90 kg", 1))
    assert changed.startswith("the recording's copy of patients/")
