import os
import select
import termios
import threading
import time
from types import SimpleNamespace

import pytest
import serial
from serial.tools import list_ports

from fesgait.drivers import port as ports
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
    listed = [
        SimpleNamespace(device=d, vid=v, pid=p, serial_number=s, description="")
        for d, v, p, s in plugged
    ]
    monkeypatch.setattr(list_ports, "comports", lambda: listed)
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


class Plug:
    """A name that is pointed at one terminal after another."""

    def __init__(self, path):
        self.path, self.name = path, str(path)
        self.insert()

    def insert(self):
        self.terminal = Terminal(TextEmulator())
        self.path.symlink_to(self.terminal.path)

    def pull(self):
        self.path.unlink()
        self.terminal.unplug()


@pytest.fixture
def plug(tmp_path, monkeypatch):
    monkeypatch.setattr(ports, "_SEEK_EVERY_S", 0.002)
    return Plug(tmp_path / "device")


def comes_back(read, patience_s=30):
    deadline_s = time.monotonic() + patience_s
    while time.monotonic() < deadline_s:
        try:
            read()
        except DeviceError:
            time.sleep(0.002)
        else:
            return True
    return False


def test_a_port_comes_back_under_its_name_and_is_held_again(plug):
    port = SerialPort(plug.name, LINE)
    for _ in range(2):
        plug.pull()
        with pytest.raises(DeviceError, match="Plug the same device in again"):
            port.write(b"old")
        plug.insert()
        time.sleep(0.02)
        with pytest.raises(DeviceError):  # however late the reader comes, it learns of the break
            port.read()
        assert comes_back(port.read)
        port.write(b"new")
        assert os.read(plug.terminal.fileno(), 10) == b"new"
        with pytest.raises(DeviceError, match="Another program holds it"):
            SerialPort(plug.name, LINE)
    port.close()
    SerialPort(plug.name, LINE).close()


def test_a_search_that_hangs_holds_up_no_call(plug, monkeypatch):
    port, searching, release = SerialPort(plug.name, LINE), threading.Event(), threading.Event()
    monkeypatch.setattr(ports, "find_port", lambda name: (searching.set(), release.wait(), name)[2])
    plug.pull()
    for call in (port.read, port.read, port.discard_unsent, lambda: port.write(b"x")):
        with pytest.raises(DeviceError, match="unplugged"):
            call()
        assert searching.wait(30)
    release.set()
    port.close()


def test_another_device_under_the_same_path_is_left_alone(plug, monkeypatch):
    def listed():
        device = {"device": plug.terminal.path, "serial_number": number, "description": ""}
        return [SimpleNamespace(vid=0x403, pid=0x6001, **device)]

    monkeypatch.setattr(list_ports, "comports", listed)
    monkeypatch.setattr(ports, "is_pseudo", lambda path: False)
    number = "A1"
    port = SerialPort(plug.name, LINE)
    plug.pull()
    number = "B2"
    plug.insert()
    assert not comes_back(port.read, 0.1)
    number = "A1"
    assert comes_back(port.read)
    port.close()


def test_an_emulator_is_never_replaced_by_hardware(plug, monkeypatch):
    port = SerialPort(plug.name, LINE)
    plug.pull()
    monkeypatch.setattr(ports, "is_pseudo", lambda path: False)
    plug.insert()
    assert not comes_back(port.read, 0.1)
    port.close()


def test_a_bare_pseudo_terminal_is_not_sought_since_its_number_goes_to_others(plug, monkeypatch):
    port, sought = SerialPort(plug.terminal.path, LINE), []
    monkeypatch.setattr(ports, "find_port", lambda name: sought.append(name) or plug.name)
    plug.pull()
    with pytest.raises(DeviceError, match="Start a new session"):
        port.read()
    assert (comes_back(port.read, 0.05), sought) == (False, [])
    port.close()


def test_half_a_line_from_before_a_replug_joins_none_from_after_it(plug):
    sensor = TextSensor(TextOptions(port=plug.name, columns=["heel", "toe"]), Setup())
    sensor.open()

    def hear(data):
        os.write(plug.terminal.fileno(), data)
        select.select([sensor.port], [], [], 30)
        return [reading.values for reading in sensor.read(0)]

    assert hear(b"\n74") == []
    plug.pull()
    plug.insert()
    assert comes_back(lambda: sensor.read(0))
    assert hear(b"40,35\n1,2\n") == [{"heel": 1, "toe": 2}]
    sensor.close()
