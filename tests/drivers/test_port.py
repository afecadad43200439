import os
import select
import termios
from types import SimpleNamespace

import pytest
import serial
from serial.tools import list_ports

from fesgait.drivers.base import DeviceError, Setup
from fesgait.drivers.emulators.sensors import TextEmulator
from fesgait.drivers.emulators.terminal import Terminal
from fesgait.drivers.port import Line, SerialPort, find_port
from fesgait.drivers.registry import load_driver
from fesgait.drivers.sensors.text import TextOptions, TextSensor
from tests.support.tick_bench import MS

LINE = Line(115_200)


@pytest.fixture
def terminal():
    return Terminal(TextEmulator())


def test_only_one_can_hold_a_port(terminal):
    first = SerialPort(terminal.path, LINE)
    with pytest.raises(DeviceError, match="Another program holds it"):
        SerialPort(terminal.path, LINE)
    first.close()
    SerialPort(terminal.path, LINE).close()


@pytest.mark.parametrize(
    ("path", "words"), [("missing", "Plug it in"), ("file", "Is it a serial port")]
)
def test_a_port_that_cannot_be_opened(tmp_path, path, words):
    (tmp_path / "file").touch()
    with pytest.raises(DeviceError, match=words):
        SerialPort(str(tmp_path / path), LINE)


def test_unplugging_is_a_device_error_whichever_call_meets_it(terminal):
    port = SerialPort(terminal.path, LINE)
    assert port.read() == b""
    terminal.unplug()
    for call in (port.read, lambda: port.write(b"x"), port.discard_unsent):
        with pytest.raises(DeviceError, match="unplugged"):
            call()
    port.close()


def test_writing_to_a_device_that_does_not_read_never_blocks(terminal):
    port = SerialPort(terminal.path, LINE)
    for _ in range(200):
        port.write(bytes(4096))
    assert 0 < len(os.read(terminal.fileno(), 10**6)) < 200 * 4096


def test_the_last_bytes_leave_before_the_port_closes(terminal):
    port = SerialPort(terminal.path, LINE)
    port.write(b"stop")
    port.close()
    assert os.read(terminal.fileno(), 10) == b"stop"


@pytest.mark.parametrize(
    ("name", "baud", "two_stop_bits", "flow_control"),
    [
        ("rehastim2", 460_800, False, False),
        ("p24", 3_000_000, True, True),
        ("rehamove3", 3_000_000, True, True),
        ("rehastim1", 115_200, True, True),
        ("motionstim8", 115_200, False, False),
    ],
)
def test_line_settings_and_low_latency(
    terminal, monkeypatch, name, baud, two_stop_bits, flow_control
):
    asked = []
    monkeypatch.setattr(serial.Serial, "set_low_latency_mode", lambda _, on: asked.append(on))
    port = SerialPort(terminal.path, load_driver(name).line)
    flags = termios.tcgetattr(port.fileno())[2]
    assert (bool(flags & termios.CSTOPB), bool(flags & termios.CRTSCTS)) == (
        two_stop_bits,
        flow_control,
    )
    assert (port._serial.baudrate, asked) == (baud, [True])


def test_ports_by_usb_id_or_serial_number(monkeypatch):
    plugged = [
        ("/dev/a", 0x403, 0x6001, "A1"),
        ("/dev/b", 0x403, 0x6001, "B2"),
        ("/dev/c", 0x16C0, 0x483, None),
    ]
    ports = [
        SimpleNamespace(device=d, vid=v, pid=p, serial_number=s, description="")
        for d, v, p, s in plugged
    ]
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    names = ("serial:B2", "usb:0403:6001:A1", "USB:16C0:0483", "/dev/x")
    assert [find_port(name) for name in names] == ["/dev/b", "/dev/a", "/dev/c", "/dev/x"]
    for name, words in (
        ("usb:0403:6001", "/dev/a and /dev/b"),
        ("serial:Z", "no port"),
        ("usb:403", "should read"),
    ):
        with pytest.raises(DeviceError, match=words):
            find_port(name)


def test_the_text_driver_reads_a_terminal(terminal):
    sensor, readings = (
        TextSensor(TextOptions(port=terminal.path, columns=["heel", "toe"]), Setup()),
        [],
    )
    sensor.open()
    for now_ns in (0, 100 * MS, 300 * MS):
        terminal.pump(now_ns)
        select.select([sensor.port], [], [], 30)
        readings += sensor.read(now_ns)
    sensor.close()
    assert readings == [(100 * MS, {"heel": 740, "toe": 35}), (300 * MS, {"heel": 740, "toe": 835})]
