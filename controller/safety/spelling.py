"""One spelling for each command, so that a stop is a stop however it is typed or sent."""

from collections.abc import Container

EMERGENCY_STOP = "emergency_stop"
STOPS = (EMERGENCY_STOP, "stop", "sit", "release")  # anyone may give these, at any rate
CHANGES = ("set", "mode")
MARK = "mark"
_STOPS_BY_LETTERS = {
    **dict.fromkeys(("emergencystop", "estop"), EMERGENCY_STOP),
    **dict.fromkeys(("sit", "sitdown"), "sit"),
    "stop": "stop",
}


def spelt(text: str, own: Container[str] = ()) -> str:
    """`own` are a mode's commands, which keep their meaning.

    What follows `mark` is only text. Anywhere else, a '!' is an emergency.
    """
    verb, *rest = text.split() or [""]
    if verb.lower() == MARK:
        return " ".join([MARK, *"".join(filter(str.isprintable, " ".join(rest))).split()])
    if "!" in text:
        return EMERGENCY_STOP
    if (name := "_".join([verb, *rest]).lower()) in own:
        return name
    if verb.lower() in CHANGES:  # units and names keep their case
        return " ".join([verb.lower(), *rest])
    return _STOPS_BY_LETTERS.get("".join(filter(str.isalnum, name)), name)
