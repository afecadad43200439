"""What a recording's events say, in a few words each."""

from typing import Any

from fesgait.drivers.codecs.marks import MARK, mark_text

TOPICS = ("/transitions", "/commands", "/changes", "/faults", "/sync")
_FORMS = {
    "/transitions": "state {to}",
    "/changes": "change {what} to {to}",
    "/faults": "fault {response} {kind} {target}",
    "/sync": "sync {number} {cause}",
}


def mark_in(topic: str, message: dict[str, Any]) -> str | None:
    """The text of a mark that was accepted."""
    accepted = topic == "/commands" and not message["refused"]
    return mark_text(message["command"]) if accepted else None


def in_words(topic: str, message: dict[str, Any]) -> str:
    """It begins with a word of ours, so that no spreadsheet takes it for a formula."""
    if (text := mark_in(topic, message)) is not None:
        words = f"{MARK} {text}"
    elif topic == "/commands":
        words = f"{'refused' if message['refused'] else 'command'} {message['command']}"
    else:
        words = _FORMS[topic].format(**message)
    return "".join(c if c.isprintable() else " " for c in words).strip()


def aligns(words: str) -> bool:
    """Whether other recordings may be aligned by this event, so that it is the last to go."""
    return words.partition(" ")[0] in (MARK, "sync")
