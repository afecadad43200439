"""Rigs that count as acting on a person, though nothing is behind them."""

RADIO = """
from fesgait.drivers.base import DriverOptions, Stimulator, StimulatorLimits

class Radio(Stimulator):
    class Options(DriverOptions):
        port: str = ""

    def limits(self):
        return StimulatorLimits(8, 130, (10, 500), (1, 100))

    def open(self):
        open("opened", "w").close()

    def stimulate(self, now_ns, pulses): ...
    def stop(self): ...
"""


def real_rig(device="p24, options: {port: /dev/null}"):
    return (
        f"version: 1\nname: real\ndevices: {{box: {{driver: {device}}}}}\n"
        "stimulator: {device: box, channels: {1: quadriceps_left, 2: quadriceps_right}}\n"
    )


def install_radio(folder):
    """Another package's stimulator, and radio.yaml for it. Put `folder` on PYTHONPATH."""
    (folder / "radio.py").write_text(RADIO)
    (package := folder / "radio-1.dist-info").mkdir()
    (package / "METADATA").write_text("Name: radio\nVersion: 1\n")
    (package / "entry_points.txt").write_text("[fesgait.drivers]\nradio = radio:Radio\n")
    (folder / "radio.yaml").write_text(real_rig("radio"))
