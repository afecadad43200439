"""The example stimulator, installed as an outside package and used as its author would."""

import json
import shutil
import subprocess
import sys

import pytest

from fesgait.drivers.conformance.loading import load_emulator
from tests.support.emulated import emulated, served
from tests.support.files import ROOT
from tests.support.processes import fesgait

pytestmark = pytest.mark.long
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", "install"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("toystim")
    source = shutil.copytree(ROOT / "examples" / "fesgait-toystim", folder / "source")
    subprocess.run([*PIP, *OFFLINE, "--target", folder / "site", source], check=True)
    return folder


@pytest.fixture(autouse=True)
def installed(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder / "site")
    monkeypatch.setenv("PYTHONPATH", str(folder / "site"))


def test_its_own_test_passes(folder):
    done = subprocess.run(
        [sys.executable, "-m", "pytest"], cwd=folder / "source", capture_output=True, text=True
    )
    assert done.returncode == 0 and "1 passed" in done.stdout, done.stdout


@pytest.mark.realtime
@pytest.mark.serial
def test_it_gives_a_test_burst(tmp_path):
    device, pulses = load_emulator("toystim")(), []
    device.on_pulse = pulses.append
    dose = ("--channel", 3, "--current-ma", 20.5, "--pulse-width-us", 300, "--frequency-hz", 25)
    with served(device) as port:
        stimulator = ("--stimulator", f"toystim:{port}")
        done = fesgait("pulse", *stimulator, *dose, "--seconds", 1, "--json", cwd=tmp_path)
    assert (done.returncode, json.loads(done.stdout)["faults"]) == (0, [])
    assert {(pulse.channel, pulse.width_us) for pulse in pulses} == {(3, 300)}
    assert max(pulse.current_ma for pulse in pulses) == 20


@pytest.mark.realtime
@pytest.mark.serial
def test_its_emulator_is_served_like_ours(tmp_path):
    dose = ("--channel", 3, "--current-ma", 20, "--pulse-width-us", 300, "--frequency-hz", 25)
    with emulated(tmp_path, "toystim") as device:
        stimulator = ("--stimulator", f"toystim:{device.paths['port']}")
        assert fesgait("pulse", *stimulator, *dose, "--seconds", 0.5, cwd=tmp_path).returncode == 0
        assert {pulse["channel"] for pulse in device.wait_for("pulse")} == {3}
