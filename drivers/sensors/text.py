"""Any microcontroller that prints a line of numbers for each sample."""

from collections.abc import Sequence

from pydantic import Field

from fesgait.drivers.base import DeviceError, Reading, Setup
from fesgait.drivers.codecs.lines import Decoder
from fesgait.drivers.port import Line, Port, PortOptions, SerialPort
from fesgait.drivers.roles import ParsingSensor


class TextOptions(PortOptions):
    columns: list[str] = Field(min_length=1, max_length=64)
    baud: int = Field(115_200, gt=0)
    decimal_comma: bool = False


class TextSensor(ParsingSensor):
    """Each line is stamped when it arrives."""

    Options = TextOptions
    options: TextOptions

    def __init__(self, options: TextOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        self.port: Port
        self._begin()

    def _begin(self) -> None:
        options = self.options
        self._decoder = Decoder(options.columns, options.decimal_comma, self.setup.channels)
        self.dropped = self._decoder.dropped

    def open(self) -> None:
        self.port = SerialPort(self.options.port, Line(self.options.baud))

    def close(self) -> None:
        self.port.close()

    def channels(self) -> Sequence[str]:
        return self.options.columns

    def read(self, now_ns: int) -> Sequence[Reading]:
        try:
            data = self.port.read()
        except DeviceError:  # half a line from before a replug must not join one from after it
            self._begin()
            raise
        return [Reading(now_ns, row) for row in self._decoder.feed(data, now_ns)]
