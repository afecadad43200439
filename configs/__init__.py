"""The modes, patients, rigs and protocols that ship with fesgait."""

from pathlib import Path

_FOLDER = Path(__file__).parent


def shipped(kind: str) -> dict[str, Path]:
    """The shipped files of one kind such as "mode", by name."""
    return {path.stem: path for path in sorted((_FOLDER / f"{kind}s").glob("*.yaml"))}
