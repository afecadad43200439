"""Where a command's files go."""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

from fesgait.states.text.problems import ConfigError

ASSESSMENT_ENDING = ".assessment.json"
_HEAD_BYTES = 65_536


def create_recording(folder: Path, stem: str, overwrite: bool = False) -> tuple[Path, BinaryIO]:
    """Unless `overwrite`, a name that is taken gets a number, so no session is ever lost."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        paths = (folder / f"{stem}{f'-{n}' if n > 1 else ''}.mcap" for n in count(1))
        path = next(path for path in paths if overwrite or not path.exists())
        return path, path.open("wb") if overwrite else path.open("xb")
    except OSError as error:
        raise unwritable(folder, error) from None


def simulation_path(folder: Path, header: Mapping[str, Any]) -> Path:
    """Named for its inputs, so that only a run of the very same session writes over it."""
    facts, digest = header["metadata"], hashlib.sha256(json.dumps(header).encode()).hexdigest()
    stem = f"{facts['mode']}-seed{facts['seed']}-{digest[:6]}"
    path, stream = create_recording(folder, stem, overwrite=True)
    stream.close()
    return path


def replace_file(path: Path, text: str) -> Path | None:
    """Write a whole file or none of it. Returns where its previous version was kept."""
    path, previous, newline = (
        Path(os.path.realpath(path)) if path.is_symlink() else path,
        None,
        "\n",
    )
    scratch = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        if path.exists():
            names = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
            shutil.copy2(path, previous := next(name for name in names if not name.exists()))
            newline = "\r\n" if b"\r\n" in path.read_bytes() else newline
        with scratch.open("w", encoding="utf-8", newline=newline) as stream:
            stream.write(text)
            stream.flush()
            os.fsync(stream.fileno())
        if previous:
            shutil.copymode(previous, scratch)
        scratch.replace(path)
    except OSError as error:
        scratch.unlink(missing_ok=True)
        message = f"cannot be written ({error.strerror}). Save this by hand:\n{text}"
        raise ConfigError.about(str(path), message) from None
    return previous


@contextmanager
def whole_file(path: Path, ours: bytes = b"") -> Iterator[BinaryIO]:
    """It appears all at once, or not at all, and only over a file that begins as `ours`."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as old:
                if not re.match(ours, old.read(_HEAD_BYTES)):
                    message = "will not write over this, which is not ours. Move it, or use --out."
                    raise ConfigError.about(str(path), message)
    scratch = path.with_name(f".{path.name[:200]}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("wb") as stream:
            yield stream
        scratch.replace(path)
    except OSError as error:
        raise unwritable(path.parent, error) from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def unwritable(path: Path, error: OSError) -> ConfigError:
    message = f"cannot write here ({error.strerror}). Choose another place with --out."
    return ConfigError.about(str(path), message)
