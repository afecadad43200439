"""What the readers of recorded files share."""

from pathlib import Path
from typing import BinaryIO


class FileError(Exception):
    """A recorded file that cannot be used. Line 0 means no line."""

    def __init__(self, path: Path, line: int, message: str) -> None:
        super().__init__(f"{path}{f':{line}' if line else ''}: {message}")
        self.file, self.line, self.message = str(path), line, message


def open_binary(path: Path) -> BinaryIO:
    try:
        if path.exists() and not path.is_file():
            raise FileError(path, 0, "this is not an ordinary file. Name a recording.")
        return path.open("rb")
    except OSError as error:
        raise FileError(path, 0, f"cannot be read ({error.strerror}). Check the path.") from None
