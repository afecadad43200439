"""The Hasomed P24."""

from fesgait.drivers.base import StimulatorLimits
from fesgait.drivers.codecs import sciencemode3, sciencemode4
from fesgait.drivers.codecs.sciencemode4 import Command, Report
from fesgait.drivers.stimulators.mid_level import MidLevelStimulator


class P24(MidLevelStimulator):
    model = "P24"
    advice = "Is it a P24, on a USB port that can supply 2.4 A?"
    version_request = Command.GET_EXTENDED_VERSION
    protocol_major = sciencemode4.PROTOCOL_MAJOR
    poll_selection = sciencemode4.CURRENT_DATA_SELECTION

    def limits(self) -> StimulatorLimits:
        # Eight such trains just fit one after another, which the device demands.
        return StimulatorLimits(8, 130, (10, 500), (1, 100), current_step_ma=0.5)

    def read_report(self, answer: bytes) -> Report | None:
        # The older, short form is never taken for health, but it can name a lost electrode.
        return sciencemode4.read_current_data(answer) or sciencemode3.read_current_data(answer)
