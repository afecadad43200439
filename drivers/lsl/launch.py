"""Start one of the processes that speak Lab Streaming Layer."""

from importlib.util import find_spec
from typing import Any

from fesgait.drivers.base import DeviceError
from fesgait.drivers.relay import Relay

_LOADING_S = 20.0


def launch(module: str, brief: dict[str, Any], wait_s: float = 0.0) -> Relay:
    """`module` is `inlet` or `outlets`, and `brief` the arguments of its class."""
    if find_spec("pylsl") is None:
        raise DeviceError("Lab Streaming Layer is an extra. Run: pip install 'fesgait[lsl]'")
    return Relay(f"{__package__}.{module}", brief, _LOADING_S + wait_s)
