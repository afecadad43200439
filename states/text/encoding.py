"""Tell a text file's encoding from its bytes."""

import codecs
import re

_ZERO_SHARE = 0.4  # of all bytes: in UTF-16, every other byte of mostly Latin text is zero
_FROM_WINDOWS = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}
# Signs and letters whose bytes mean the same in Western and in Central European Windows.
_SURE = {
    c
    for c in bytes(range(128, 256)).decode("cp1252", "ignore")
    if c.encode("cp1250", "ignore") == c.encode("cp1252")
}
_SURE |= set("²³")  # elsewhere these are letters, which no unit ends in
_OTHER_SCRIPT = re.compile(r"[^\x00-\xbf\u2010-\u2122]{3}|\ufffd")  # Latin words have no such run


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


def decode_loosely(data: bytes) -> str:
    """As UTF-8, and any byte that is not part of that as Windows-1252."""
    return data.decode(errors="surrogateescape").translate(_FROM_WINDOWS)


def is_surely_western(text: str) -> bool:
    """Whether text that was decoded as Windows-1252 can hardly have meant anything else.

    In a sentence, any accent is allowed: a wrong one would change no name and no number.
    """
    if _OTHER_SCRIPT.search(text):
        return False
    return len(text.split()) > 1 or all(c.isascii() or c in _SURE for c in text)
