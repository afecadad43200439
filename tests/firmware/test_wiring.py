"""The page, its diagram and the sketch must give the same pins."""

import re
from xml.etree import ElementTree

from fesgait.drivers.codecs.hub import ANALOGUE, EMG, SWITCHES
from tests.firmware.documented import documented_pins
from tests.firmware.toolchain import FIRMWARE
from tests.support.files import ROOT

WIRES = {
    "ANALOGUE_PINS": ANALOGUE,
    "EMG_PINS": EMG,
    "EMERGENCY_PIN": SWITCHES[:1],
    "SWITCH_PINS": SWITCHES[1:],
}


def sketch_pins():
    source = (FIRMWARE / "hub_pins.h").read_text()
    pins = {}
    for constant, values in re.findall(r"const uint8_t (\w+)\S* = \{?(.*?)\}?;", source):
        names = WIRES.get(constant, [constant.removesuffix("_PIN").lower()])
        pins |= zip(names, values.split(", "), strict=True)
    return pins


def test_the_table_gives_the_pins_of_the_sketch_and_none_is_used_twice():
    pins = sketch_pins()
    assert documented_pins() == pins
    assert len(set(pins.values())) == len(pins) == 28


def test_the_diagram_gives_the_pins_of_the_sketch():
    diagram = ElementTree.parse(ROOT / "docs" / "images" / "hub-wiring.svg")
    labels = [group.findall("{*}text") for group in diagram.findall("{*}g[@class='pin']")]
    assert {name.text: pin.text for pin, name in labels} == sketch_pins()
