"""The Hasomed RehaMove 3."""

from fesgait.drivers.base import StimulatorLimits
from fesgait.drivers.codecs import sciencemode3
from fesgait.drivers.codecs.sciencemode4 import Command, Report
from fesgait.drivers.stimulators.mid_level import MidLevelStimulator


class RehaMove3(MidLevelStimulator):
    model = "RehaMove 3"
    advice = "Is it a RehaMove 3, switched on and charged?"
    version_request = Command.GET_VERSION
    protocol_major = sciencemode3.PROTOCOL_MAJOR
    poll_selection = sciencemode3.CURRENT_DATA_SELECTION

    def limits(self) -> StimulatorLimits:
        # The maker's sources give 10 and 20 us as the least width. The most are the P24's.
        return StimulatorLimits(4, 130, (20, 500), (1, 100), current_step_ma=0.5)

    def read_report(self, answer: bytes) -> Report | None:
        return sciencemode3.read_current_data(answer)
