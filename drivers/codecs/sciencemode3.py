"""Where ScienceMode3, the protocol of the Hasomed RehaMove 3, differs from ScienceMode4."""

from collections.abc import Collection

from fesgait.drivers.codecs.sciencemode4 import ChannelState, Report, Result
from fesgait.drivers.codecs.stuffing import channel_mask

PROTOCOL_MAJOR = 3
CHANNELS = range(1, 5)
CURRENT_DATA_SELECTION = b"\x02"
_RUNNING = 0x10


def current_data(running: bool, loose: Collection[int], result: int = Result.OK) -> bytes:
    """The answer to ML_GET_CURRENT_DATA. `loose` channels have an electrode fault."""
    return bytes([result, *CURRENT_DATA_SELECTION, _RUNNING * running | channel_mask(loose)])


def read_current_data(answer: bytes) -> Report | None:
    """None for any other form. One bit says that it runs, and that stands for every channel."""
    if len(answer) != 3 or answer[1:2] != CURRENT_DATA_SELECTION:
        return None
    states = {c: ChannelState.ELECTRODE_FAULT * (answer[2] >> (c - 1) & 1) for c in CHANNELS}
    return Report(CHANNELS if answer[2] & _RUNNING else (), states)
