"""Tell a text file's encoding from its first bytes."""

import codecs

_ZERO_SHARE = 0.4  # of all bytes: in UTF-16, every other byte of mostly Latin text is zero


def detect_encoding(start: bytes) -> str | None:
    """None means some code page, and the bytes cannot say which."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        # A file with a long comment in another script still begins with an ASCII character.
        if high_bytes.count(0) > _ZERO_SHARE * len(start) or high_bytes.startswith(b"\0"):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)  # it may end within a character
    except UnicodeDecodeError:
        return None
    return "utf-8"
