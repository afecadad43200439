"""What the readers of recorded files share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

TOO_LARGE = "it needs more memory than there is for it. Split it, or export less."


class FileError(Exception):
    """A recorded file that cannot be used. Line 0 means no line."""

    def __init__(self, path: Path, line: int, message: str) -> None:
        super().__init__(f"{path}{f':{line}' if line else ''}: {message}")
        self.file, self.line, self.message = str(path), line, message

    def __reduce__(self) -> tuple[type, tuple[Path, int, str]]:
        """So that it can come from another process."""
        return FileError, (Path(self.file), self.line, self.message)


def open_binary(path: Path) -> BinaryIO:
    try:
        if path.exists() and not path.is_file():
            raise FileError(path, 0, "this is not an ordinary file. Name a recording.")
        return path.open("rb")
    except OSError as error:
        raise FileError(path, 0, f"cannot be read ({error.strerror}). Check the path.") from None


@contextmanager
def unpacking(path: Path, kind: str) -> Iterator[None]:
    """Within this, whatever a damaged field leads to becomes an error for the user."""
    try:
        yield
    except FileError:
        raise
    except MemoryError:
        raise FileError(path, 0, TOO_LARGE) from None
    except Exception as error:
        why = str(error)[:100] or type(error).__name__
        raise FileError(path, 0, f"this {kind} file is damaged ({why}). Export it again.") from None
