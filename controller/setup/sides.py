"""Choose the legs that a mode with 'side: affected' runs on."""

from collections.abc import Collection
from functools import lru_cache

from fesgait.controller.setup.patient import Patient
from fesgait.states.modes.load import mode_from_sources
from fesgait.states.modes.mode import Mode
from fesgait.states.modes.muscles import SIDES
from fesgait.states.text.yaml_reading import Source


def for_patient(mode: Mode, patient: Patient | None, wired: Collection[str] | None = None) -> Mode:
    """A file that names no affected side is taken to mean each that is dosed and `wired`."""
    if mode.side != "affected":
        return mode
    if patient and (affected := patient.file.affected_side):
        return _on(mode.sources, "each" if affected == "both" else affected)
    lacking = {
        muscle.rpartition("_")[2]
        for muscle in set(mode.muscles) - mode.optional_muscles
        if (patient and muscle not in patient.muscles)
        or (wired is not None and muscle not in wired)
    }
    ready = [side for side in SIDES if side not in lacking]
    return _on(mode.sources, ready[0] if len(ready) == 1 else "each")


@lru_cache(maxsize=16)
def _on(sources: tuple[Source, ...], side: str) -> Mode:
    return mode_from_sources(sources, side)
