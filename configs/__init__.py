"""The modes, patients and rigs that ship with fesgait."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def shipped(kind: str) -> dict[str, Path]:
    """The shipped files of one kind ("mode", "patient" or "rig"), by name."""
    return {path.stem: path for path in sorted((_FOLDER / f"{kind}s").glob("*.yaml"))}
