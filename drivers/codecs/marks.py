"""The command `mark TEXT`, as it is typed, announced and recorded."""

MARK = "mark"


def mark_text(command: str) -> str | None:
    """The text of a mark, which may be empty. None for any other command."""
    verb, *text = command.split(maxsplit=1) or [""]
    return "".join(text) if verb.lower() == MARK else None
