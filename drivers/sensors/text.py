"""Any microcontroller that prints a line of numbers for each sample."""

from collections.abc import Sequence

from pydantic import Field

from fesgait.drivers.base import DeviceError, Reading, Sensor, Setup
from fesgait.drivers.codecs.lines import Decoder
from fesgait.drivers.port import Line, Port, PortOptions, SerialPort


class TextOptions(PortOptions):
    columns: list[str] = Field(min_length=1, max_length=64)
    baud: int = Field(115_200, gt=0)
    decimal_comma: bool = False


class TextSensor(Sensor):
    """Lines carry no time, so each is stamped when it arrives."""

    Options = TextOptions
    options: TextOptions

    def __init__(self, options: TextOptions, setup: Setup) -> None:
        super().__init__(options, setup)
        self.port: Port
        self._decoder = Decoder(options.columns, options.decimal_comma)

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
            self._decoder = Decoder(self.options.columns, self.options.decimal_comma)
            raise
        return [Reading(now_ns, row) for row in self._decoder.feed(data)]
