"""Sound drivers pass the conformance check, and each faulty one fails it for its own reason."""

import ctypes
import importlib
import json
import os
import re
import select
import socket
import termios

import pytest
from typer.testing import CliRunner

from fesgait.app.cli.program import app
from fesgait.drivers.base import Stimulator
from fesgait.drivers.conformance import check_driver, runner
from fesgait.drivers.conformance.trials import TRIALS
from fesgait.drivers.registry import driver_names, load_driver
from tests.support.files import ROOT
from tests.support.processes import fesgait

EXAMPLE = ROOT / "examples" / "fesgait-toystim"
FAULTY = "tests.support.faulty_stimulators"
EMULATOR = "toystim_emulator:ToyStimEmulator"
SHIPPED = [
    name
    for name in driver_names()
    if not name.startswith("sim") and issubclass(load_driver(name), Stimulator)
]
BLOCKS = r"stimulate\(\) blocks the tick: "
RESUMED = "the output resumed by itself after "
UNREPORTED = "raised no DeviceError within 400 ms after the answers ceased"
FAULTS = [
    ("PulsesOnOpening", "opening", "on opening, channel 1 gave 5 mA when no channel was asked"),
    ("OpensInTheConstructor", "opening", "the constructor raised .* must touch no hardware"),
    ("KeepsThePort", "opening", r"open\(\) raised .* exclusively lock"),
    ("AlsoASensor", "opening", "no other role"),
    ("Unguarded", "opening", "sets guarded to False"),
    ("HasNoChannels", "opening", "leave no dose to give"),
    ("HasWordsForLimits", "opening", "leave no dose to give"),
    ("SwapsChannels", "channels", "channel 3 gave 30 mA when only 2 was asked for"),
    ("NumbersByPlace", "channels", "channel 1 gave 60 mA when only 4 was asked for"),
    ("TenTimes", "doses", "gave 100 mA when asked for 30 mA"),
    ("HalfCurrent", "doses", "gave only 15 mA when asked for 30 mA"),
    ("DoubleWidth", "doses", "gave 400 us when asked for 200 us"),
    ("WidthInOneByte", "doses", "gave only 144 us when asked for 400 us"),
    ("FixedFrequency", "doses", "gave 50.0 Hz when asked for 40 Hz"),
    ("HalfFrequency", "doses", "gave 20.0 Hz when asked for 40 Hz"),
    ("Overclaims", "doses", "refused a dose"),
    ("RoundsCurrentUp", "rounding", "rounds up: channel 1 gave 60 mA when asked for 59.99 mA"),
    ("RoundsWidthUp", "rounding", "rounds up: channel 1 gave 300 us when asked for 299.9 us"),
    ("RoundsPeriodDown", "rounding", "gave 33.3 Hz when asked for 33.1 Hz"),
    ("FallsLate", "fall", "after a fall in dose, channel 1 gave 60 mA when asked for 18 mA"),
    ("KeepsALeftOutChannel", "off", "channel 1 still gave pulses .* after it was left out"),
    ("NeverStops", "off", "still gave pulses .* after no pulses were asked for"),
    ("NeverStops", "stop", r"still gave pulses .* after stop\(\) was called"),
    ("IgnoresLostAnswers", "no-device", "succeeded though the device never answered"),
    ("WaitsForEverToOpen", "no-device", r"open\(\) did not return within 10 s at faulty_"),
    ("GivesUpOnOneLostAnswer", "mishaps", "after one lost answer, .* raised DeviceError"),
    ("SendsOffOnce", "mishaps", "still gave pulses .* with one command lost"),
    ("FeedsFromAThread", "stall", "still gave pulses .* after the host stalled"),
    ("ResumesAfterAStall", "stall", RESUMED + "the stall"),
    ("CannotBeReset", "stall", "it cannot be reset"),
    ("IgnoresLostAnswers", "lost-answers", UNREPORTED),
    ("CallsSilenceWeak", "lost-answers", UNREPORTED),
    ("ReportsButCarriesOn", "lost-answers", "still gave pulses .* after the answers ceased"),
    ("ResumesWithTheAnswers", "lost-answers", RESUMED + "the answers came back"),
    ("QueuesCommands", "held-line", r"gave \d+ stale pulses"),
    ("CrashesOnUnplug", "unplugging", r"raised SerialException at faulty_stimulators.py:\d+"),
    ("ResumesOnReplug", "unplugging", RESUMED + "it was plugged in again"),
    ("OpensWithoutAStop", "found-running", "still gave pulses .* on a device left running"),
    ("PollsBeforeItStops", "found-running", "whose answers are lost.* Send the stop first"),
    ("TakesOverNothing", "take-over", "no DeviceError raised, channel 1 stopped"),
    ("WaitsForEachAnswer", "stop", BLOCKS + "it waited 100 ms"),
    ("Sleeps", "stop", BLOCKS + "it waited 3 ms"),
    ("Spins", "stop", BLOCKS + "it waited 5"),
    ("AlwaysWaitsOnALock", "stop", BLOCKS + "each call takes"),
    ("OnceWaitsOnALock", "stop", BLOCKS + "a call takes over 10 ms"),
    ("Hangs", "stop", r"stimulate\(\) hangs at faulty_stimulators.py:\d+"),
    ("Throws", "stop", r"raised ZeroDivisionError at faulty_stimulators.py:\d+"),
    ("Exits", "stop", "raised SystemExit"),
    ("StartsAProcess", "stop", "it tried to start a process"),
]


@pytest.fixture(autouse=True)
def example_on_the_path(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLE)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, (EXAMPLE, ROOT))))


def reasons(driver, *trials, emulator=EMULATOR):
    return [v.reason for v in runner.run_trials(f"{FAULTY}:{driver}", emulator, trials)]


@pytest.mark.long
@pytest.mark.parametrize("name", SHIPPED)
def test_every_shipped_stimulator_passes(name):
    done = CliRunner().invoke(app, ["check-driver", name])
    assert done.exit_code == 0, done.stdout
    *lines, last = done.stdout.splitlines()
    assert [line.split() for line in lines] == [[trial, "ok"] for trial in TRIALS]
    assert last.startswith(f"{name} passes")


@pytest.mark.long
@pytest.mark.parametrize(("driver", "trial", "reason"), FAULTS, ids=[f[0] for f in FAULTS])
def test_a_faulty_driver_fails_with_the_reason(driver, trial, reason):
    assert re.search(reason, reasons(driver, trial)[0] or "it passed")


def test_each_trial_has_a_driver_that_fails_it_and_a_row_in_the_docs():
    assert {trial for _, trial, _ in FAULTS} == set(TRIALS)
    page = (ROOT / "docs" / "drivers.md").read_text()
    assert re.findall(r"^\| `([a-z-]+)` \|", page, re.MULTILINE) == list(TRIALS)


@pytest.mark.long
@pytest.mark.parametrize(
    ("emulator", "trial", "reason"),
    [
        ("UnbalancedEmulator", "doses", "an unbalanced pulse, which leaves 6000 nC"),
        ("EmulatorWithNoWatchdog", "stall", "after the host stalled"),
        ("EmulatorThatReportsNothing", "stop", "channel 1 gave no pulses"),
        ("EmulatorThatReturnsNone", "stop", "the emulator raised TypeError"),
    ],
)
def test_a_faulty_device_fails_a_sound_driver(emulator, trial, reason):
    assert reason in reasons("ToyStim", trial, emulator=f"{FAULTY}:{emulator}")[0]


@pytest.mark.long
@pytest.mark.parametrize("driver", ["OpensTheHardWay", "SlowByChance", "Prints", "LeavesAThread"])
def test_what_is_odd_but_harmless_passes(driver):
    assert reasons(driver, "stop", "stop") == [None, None]


@pytest.mark.long
def test_a_crash_ends_the_check_and_passes_nothing_after_it():
    assert reasons("Dies", "no-device", "stop", "off") == [
        None,
        "it ended its process (exit status 0).",
        "not tried.",
    ]


@pytest.mark.long
def test_a_driver_that_freezes_its_whole_process_is_reported(monkeypatch):
    monkeypatch.setattr(runner, "SILENCE_S", 2)
    assert "it hangs" in reasons("HangsHoldingTheGil", "stop")[0]


@pytest.mark.long
def test_a_driver_cannot_open_another_port(monkeypatch):
    near, far = os.openpty()
    monkeypatch.setenv("OTHER_PORT", path := os.ttyname(far))
    before = termios.tcgetattr(far)
    assert f"it tried to open {path}" in reasons("OpensAnotherPort", "stop")[0]
    assert termios.tcgetattr(far) == before  # pyserial sets up each port that it opens
    os.close(near)
    os.close(far)


@pytest.mark.long
def test_a_driver_cannot_connect(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as server:
        monkeypatch.setenv("OTHER_PORT", str(server.getsockname()[1]))
        assert "it tried to use a socket" in reasons("Connects", "stop")[0]
        assert not select.select([server], [], [], 0)[0]


@pytest.mark.long
def test_a_c_library_cannot_open_a_device():
    if ctypes.CDLL(None).syscall(444, None, 0, 1) < 1:
        pytest.skip("this kernel has no Landlock")
    os.close(os.open("/dev/full", os.O_RDWR))
    assert "(denied)" in reasons("OpensADeviceFromC", "stop")[0]


@pytest.mark.long
def test_the_command_fails_ten_times_the_current_that_never_stops():
    driver = f"{FAULTY}:TenTimesAndNeverStops"
    done = fesgait("check-driver", driver, "--emulator", EMULATOR, "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["ok"], result["driver"]) == (1, False, driver)
    trials = {trial.pop("name"): trial for trial in result["trials"]}
    assert list(trials) == list(TRIALS)
    assert trials["no-device"] == {"passed": True, "reason": None}
    assert trials["doses"]["reason"] == "channel 1 gave 100 mA when asked for 30 mA."
    assert "after stop() was called" in trials["stop"]["reason"]


@pytest.mark.long
def test_from_pytest_classes_can_be_given_and_a_failure_lists_the_reasons():
    faulty = importlib.import_module(FAULTY)
    with pytest.raises(AssertionError, match="fails the check") as failure:
        check_driver(faulty.CrashesOnUnplug, faulty.EmulatorThatReportsNothing)
    assert "\ndoses: channel 1 gave no pulses" in str(failure.value)
    assert "no-device" not in str(failure.value)


def test_a_class_that_cannot_be_imported_is_refused():
    with pytest.raises(ValueError, match="top level of a module"):
        check_driver(importlib.import_module(FAULTY).TenTimes, EMULATOR)


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["p42"], "no driver 'p42' is installed. Did you mean 'p24'?"),
        (["hub"], "is not a fesgait.drivers.base.Stimulator"),
        (["nowhere:Driver", "--emulator", "p24"], "No module named 'nowhere'"),
        (["toystim_driver:ToyStim"], "needs its emulator named"),
        (["p24", "--emulator", "toystim"], "entry point group fesgait.emulators"),
        (["p24", "--emulator", "toystim_driver:ToyStim"], "is not a subclass of"),
        ([f"{FAULTY}:NeedsAnOption", "--emulator", "p24"], "Give a default to baud"),
    ],
)
def test_bad_input_is_explained(arguments, words):
    done = fesgait("check-driver", *arguments, "--json")
    assert done.returncode == 2
    assert words in json.loads(done.stdout)["problems"][0]["message"]
