"""Modes, patients, rigs and recordings, as the tests make and read them."""

import textwrap
from functools import cache
from pathlib import Path

import pytest

from fesgait import configs
from fesgait.controller.setup.patient import read_patient
from fesgait.controller.setup.rig import read_rig
from fesgait.drivers.readers.recording import Recording
from fesgait.states.modes.load import mode_from_sources
from fesgait.states.text.problems import ConfigError
from fesgait.states.text.yaml_reading import Source

ROOT = Path(__file__).parents[2]


def shipped_text(kind, name, *changes):
    """A shipped file with each (old, new) change made once."""
    text = configs.shipped(kind)[name].read_text()
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new, 1)
    return text


def mode_of(text, *parents):
    sources = [Source(f"{name}.yaml", shipped_text("mode", name)) for name in parents]
    return mode_from_sources([*sources, Source("test.yaml", textwrap.dedent(text))])


@cache  # reading a file costs more than most tests, and what it gives is never changed
def patient_of(*changes):
    return read_patient(Source("patient.yaml", shipped_text("patient", "simulated", *changes)))


@cache
def patient_with(lines):
    return read_patient(Source("patient.yaml", shipped_text("patient", "simulated") + lines))


@cache
def rig_of(*changes):
    return read_rig(Source("rig.yaml", shipped_text("rig", "sim", *changes)))


def problems_of(function, *arguments):
    with pytest.raises(ConfigError) as caught:
        function(*arguments)
    return caught.value.problems


def line_of(text, fragment):
    return text[: text.index(fragment)].count("\n") + 1


def messages(path, topic):
    return [(time_ns / 1e9, body) for _, time_ns, body in Recording(Path(path)).messages([topic])]
