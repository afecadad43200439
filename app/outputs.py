"""Where a command's files go."""

from itertools import count
from pathlib import Path
from typing import BinaryIO

from fesgait.states.problems import ConfigError


def create_recording(folder: Path, stem: str, overwrite: bool = False) -> tuple[Path, BinaryIO]:
    """Unless `overwrite`, a name that is taken gets a number, so no session is ever lost."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        paths = (folder / f"{stem}{f'-{n}' if n > 1 else ''}.mcap" for n in count(1))
        path = next(path for path in paths if overwrite or not path.exists())
        return path, path.open("wb") if overwrite else path.open("xb")
    except OSError as error:
        raise unwritable(folder, error) from None


def unwritable(path: Path, error: OSError) -> ConfigError:
    message = f"cannot write here ({error.strerror}). Choose another place with --out."
    return ConfigError.about(str(path), message)
