"""A session's events as log lines, for a person or as JSON."""

import sys
from typing import Any

import structlog


def make_logger(as_json: bool) -> Any:
    renderer: Any = structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty(), sort_keys=False)
    return structlog.wrap_logger(
        structlog.PrintLogger(sys.stderr),
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso" if as_json else "%H:%M:%S", utc=as_json),
            structlog.processors.JSONRenderer() if as_json else renderer,
        ],
    )


def log_event(log: Any, time_ns: int, topic: str, message: dict[str, Any]) -> None:
    fields = {"time_s": round(time_ns / 1e9, 3)} | message
    if topic == "/transitions":
        log.info("transition", **fields)
    elif topic == "/commands" and fields["refused"]:
        log.warning("command refused", **fields)
    elif topic == "/commands":
        log.info("command", time_s=fields["time_s"], command=fields["command"])
    elif topic == "/servo" and fields["phase"] == "move":
        log.info("stretch", **fields)
    elif topic == "/changes":
        log.info("changed", **fields)
    elif topic == "/faults" and fields["response"] == "warn":
        log.warning(fields.pop("message"), **fields)
    elif topic == "/faults":
        log.error(fields.pop("message"), **fields)
        if sys.stderr.isatty():
            print("\a", end="", file=sys.stderr, flush=True)
