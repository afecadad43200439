"""Builds for a Mega 2560 with Debian's Arduino core, using the flags of the core's platform.txt."""

import re
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest

from tests.support.files import ROOT

HERE, FIRMWARE = ROOT / "tests" / "firmware", ROOT / "firmware" / "hub"
SKETCH = FIRMWARE / "hub.ino"
ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
CORE = ARDUINO / "cores" / "arduino"
BOOTLOADER = ARDUINO / "bootloaders" / "stk500v2" / "stk500boot_v2_mega2560.hex"
STRICT = ["-Wall", "-Wextra", "-Werror"]

needs_compiler = pytest.mark.skipif(
    not (shutil.which("cc") and shutil.which("c++")), reason="no C compiler"
)
needs_core = pytest.mark.skipif(
    not (shutil.which("avr-g++") and CORE.is_dir()),
    reason="install Debian's arduino-core-avr and gcc-avr",
)
needs_simavr = pytest.mark.skipif(
    not Path("/usr/include/simavr/sim_avr.h").exists(), reason="install Debian's libsimavr-dev"
)

_C = ["-std=gnu11"]
_CPP = ["-std=gnu++11", "-fpermissive", "-fno-exceptions", "-fno-threadsafe-statics"]
_OPTIMISE = ["-Os", "-flto", "-ffunction-sections", "-fdata-sections"]
_CORE_USED = (
    *("main.cpp", "HardwareSerial.cpp", "HardwareSerial0.cpp", "Print.cpp", "abi.cpp"),
    *("wiring.c", "wiring_analog.c", "wiring_digital.c", "hooks.c"),
)


def target(chip="atmega2560", variant="mega", clock_hz=16_000_000):
    includes = [f"-I{CORE}", f"-I{ARDUINO / 'variants' / variant}"]
    return [f"-mmcu={chip}", f"-DF_CPU={clock_hz}L", "-DARDUINO=10819", *includes, *_OPTIMISE]


def compile_sketch(source, output, board=None, **settings):
    """The compiler's errors, which are empty if it worked."""
    defines = [f"-DHUB_{name.upper()}={value}" for name, value in settings.items()]
    command = ["avr-g++", *(board or target()), *_CPP, *STRICT, *defines, "-include", "Arduino.h"]
    command += ["-x", "c++", "-c", source, "-o", output]
    return subprocess.run(command, capture_output=True, text=True).stderr


def compile_core(folder):
    for name in _CORE_USED:
        language = _C if name.endswith(".c") else _CPP
        command = ["avr-gcc", *target(), *language, "-w", "-c", CORE / name]
        subprocess.run([*command, "-o", folder / f"{name}.o"], check=True)
    return [folder / f"{name}.o" for name in _CORE_USED]


def build_hex(source, core, folder, **settings):
    sketch, elf, image = (folder / f"sketch.{kind}" for kind in ("o", "elf", "hex"))
    assert compile_sketch(source, sketch, **settings) == ""
    link = ["avr-gcc", *target(), "-w", "-fuse-linker-plugin", "-Wl,--gc-sections"]
    subprocess.run([*link, sketch, *core, "-lm", "-o", elf], check=True)
    subprocess.run(["avr-objcopy", "-O", "ihex", "-R", ".eeprom", elf, image], check=True)
    return image


def build_on_stub(source, folder):
    """A program for this machine, with our own Arduino.h in place of the core."""
    command = ["c++", *STRICT, "-include", HERE / "Arduino.h", "-x", "c++", source]
    subprocess.run([*command, "-o", folder / "stubbed"], check=True)
    return folder / "stubbed"


@cache
def chip_pins():
    """Each number printed on the board, as mega.c numbers the chip's pins."""
    table = (ARDUINO / "variants" / "mega" / "pins_arduino.h").read_text()
    found = re.findall(r"// P([A-L]) (\d) \*\* (\d+) \*\*", table)
    return {int(pin): 8 * (ord(port) - ord("A")) + int(bit) for port, bit, pin in found}
