"""One stream of Lab Streaming Layer. It is a sensor and no panel, so it can give no command."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from fesgait.drivers.base import DeviceError, DriverOptions
from fesgait.drivers.lsl.launch import launch
from fesgait.drivers.relay import Relay, RelayedSensor
from fesgait.states.text.fields import within

MOST_CHANNELS = 64


class LslOptions(DriverOptions):
    stream: str = Field(min_length=1)
    host: str | None = None
    source_id: str | None = None
    wait_s: Annotated[float, within("s", 1, 120)] = Field(5, alias="wait")
    timestamps: bool = True  # false stamps each sample when it arrives


class LslSensor(RelayedSensor):
    """A signal's `channel` is a label of the stream's, or a number from 1."""

    Options = LslOptions
    options: LslOptions
    has_any_channel = True

    def channels(self) -> Sequence[str]:
        if len(names := sorted(self.setup.channels or ())) > MOST_CHANNELS:
            raise DeviceError(f"up to {MOST_CHANNELS} channels of a stream can be read.")
        return names

    def _start(self) -> Relay:
        brief = {
            key: str(value) if isinstance(value, str) else value
            for key, value in self.options.model_dump().items()
        }
        brief |= {"channels": self.channels(), "emg_rates_hz": dict(self.setup.emg_rates_hz)}
        return launch("inlet", brief, self.options.wait_s)
