"""What one tick has to tell: events for the recording, and cues for the room."""

from typing import Any

Event = tuple[str, dict[str, Any]]  # a topic of the recording, and the message


class Outbox:
    def __init__(self) -> None:
        self.empty()

    def empty(self) -> None:
        """With new lists, since the last tick's now belong to its caller."""
        self.events: list[Event] = []
        self.cues: list[str] = []
