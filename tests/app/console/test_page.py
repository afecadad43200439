"""The page, in a real Chromium."""

import os
import re
import signal

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from fesgait.app.common.config_files import open_patient
from tests.support.consoles import chromium, console
from tests.support.files import messages
from tests.support.processes import fesgait

pytestmark = [pytest.mark.realtime, pytest.mark.skipif(not chromium(), reason="install Chromium")]
expect.set_options(timeout=40_000)
STOP = "Control+Shift+Space"
MARKUP = "<img src=x onerror=alert(1)> & =1+1"


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium(), args=["--disable-gpu"])
        page = browser.new_page()
        page.set_default_timeout(40_000)
        errors = []
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("request", lambda r: "//127.0.0.1:" in r.url or errors.append(r.url))
        yield page
        assert errors == []


def press(page, name):
    page.get_by_role("button", name=re.compile(f"^{name}")).click()


def in_state(page, name):
    expect(page.locator("#state")).to_have_text(name)


def is_accessible(page):
    found = Axe().run(page).response["violations"]
    serious = [
        (v["id"], v["nodes"][0]["html"]) for v in found if v["impact"] in ("serious", "critical")
    ]
    assert serious == []


def stop_is_in_reach(page):
    for width, height in ((360, 640), (768, 1024), (1280, 720)):
        page.set_viewport_size({"width": width, "height": height})
        expect(page.locator("#emergency")).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.querySelector('main').scrollWidth") <= width


def test_the_demo_stands_and_is_stopped(page, tmp_path):
    with console(tmp_path, "demo") as served:
        page.goto(served.url)
        press(page, "Arm")
        page.locator("#commands button[data-text=stand]").click()
        in_state(page, "stance")
        expect(page.locator("#channels li").nth(2)).to_contain_text("90 mA")
        page.locator("#emergency").click()
        expect(page.get_by_role("alert")).to_contain_text("Emergency stop")
        expect(page.locator("#channels li").nth(2)).to_contain_text(re.compile(r"\D0 mA"))


@pytest.mark.long
def test_from_a_new_patient_to_the_report(page, tmp_path):
    with console(tmp_path) as served:
        page.goto(served.url)
        expect(page.locator("#file-checks")).to_contain_text("Make a new one")
        press(page, "New patient")
        for label, text in (("Code", "../P17"), ("Weight", "70"), ("Height", "1,75")):
            page.get_by_label(label).fill(text)
        press(page, "Save patient")
        expect(page.locator("#notice")).to_contain_text("a code is up to 48 letters")
        is_accessible(page)
        page.get_by_label("Code").fill("P17")
        press(page, "Save patient")
        expect(page.locator("#file-checks")).to_contain_text("There is no dose yet for quadriceps")
        expect(page.locator("#start")).to_be_disabled()
        stop_is_in_reach(page)

        page.select_option("#ramp-rate", "10")
        page.get_by_label("A simulated therapist answers").check()
        press(page, "Calibrate")
        expect(page.locator("#ended-title")).to_have_text("The calibration is saved")
        patient = open_patient(str(tmp_path / "patients" / "P17.yaml"))
        assert (len(patient.muscles), patient.file.height_m, patient.file.practice) == (
            8,
            1.75,
            True,
        )

        press(page, "Connect")
        expect(page.get_by_role("button", name="Stand Alt")).to_be_disabled()
        press(page, "Arm")
        press(page, "Stand Alt")
        in_state(page, "stance")
        expect(page.locator("#rules .unmet").nth(1)).to_have_text("walking")
        expect(page.locator("#channels li").nth(2)).to_contain_text(re.compile(r"[89]\d mA"))
        is_accessible(page)
        stop_is_in_reach(page)
        press(page, "Past sessions")
        expect(page.locator("#sessions button")).to_have_count(1)
        page.keyboard.press("Alt+Shift+D")  # which is no command here
        press(page, "Session")
        page.keyboard.press(" ")
        expect(page.locator("#notice")).to_have_text("There is nothing to hold.")
        page.get_by_label("I press the hand switch").click()
        press(page, "Raise reflex level")
        page.keyboard.press("Alt+Shift+W")
        press(page, "Hand switch")
        expect(page.locator("#counts dd").first).to_have_text("1")
        page.wait_for_timeout(2500)  # for the crutches to come down

        press(page, "Inject")
        expect(page.get_by_role("alert")).to_contain_text("A sensor has gone silent (crutch left)")
        is_accessible(page)
        press(page, "Reset")
        expect(page.locator("#notice")).to_contain_text("Not done")
        press(page, "Mend")
        page.wait_for_timeout(300)
        press(page, "Reset")
        expect(page.locator("#alarm")).to_be_hidden()
        press(page, "Save to the patient")
        expect(page.locator("#notice")).to_contain_text("Saved 1")
        page.wait_for_timeout(11_000)  # the chair is slow to come after an alarm
        press(page, "Sit Alt")
        in_state(page, "sit")
        page.wait_for_timeout(2000)
        press(page, "End session")

        press(page, "Timeline, notes and report")
        page.locator("#past-events .fault button").click()
        expect(page.locator("#moment")).to_contain_text("stance")
        page.get_by_label("Notes").fill(MARKUP)
        press(page, "Save notes")
        expect(page.locator("#notice")).to_contain_text("saved")
        is_accessible(page)
        stop_is_in_reach(page)
        with page.context.expect_page() as opened:
            press(page, "Report")
        report = opened.value.locator("main")
        for words in (
            "Session of patient P17",
            MARKUP,
            "gone silent",
            "reflex_level: from 62 % to 64 %",
        ):
            expect(report).to_contain_text(words)
        is_accessible(opened.value)
    (recording,) = tmp_path.glob("*.mcap")
    seen = messages(recording, "/observations")[-1][1]
    assert (seen["strides"], seen["fell"], seen["seated"]) == (1, False, True)
    assert "reflex_level: 64 %" in (tmp_path / "patients" / "P17.yaml").read_text()


@pytest.mark.long
def test_a_ramp_is_stopped_by_a_key(page, tmp_path):
    with console(tmp_path, "demo") as served:
        (tmp_path / "patients" / "demo.unfinished.yaml").touch()
        page.goto(served.url)
        press(page, "End session")
        expect(page.locator("#start")).to_be_enabled()
        expect(page.locator("#patient option")).to_have_count(1)
        for box in page.locator("#only input").all():
            box.set_checked(box.get_attribute("value") == "flexion_reflex_left")
        page.select_option("#ramp-rate", "10")
        press(page, "Calibrate")
        press(page, "Continue")
        for goal in ("first contraction", "no stronger"):
            expect(page.locator("#question")).to_contain_text(goal)
            is_accessible(page)
            press(page, "Continue")
            expect(page.locator("#ramp-goal")).to_contain_text(goal)
            least = "1[5-9]|2" if goal == "first contraction" else "3[5-9]|4"
            page.wait_for_function(
                f"() => /^({least}\\d) mA/.test(document.getElementById('ramp-ma').innerText)"
            )
            for _ in range(15):  # held down, it must not start the next ramp
                page.keyboard.down(" ")
                page.wait_for_timeout(100)
            page.keyboard.up(" ")
        press(page, "Yes")
        expect(page.locator("#ended-title")).to_have_text("The calibration is saved")
    found = open_patient(str(tmp_path / "patients" / "demo.yaml")).muscles["flexion_reflex_left"]
    assert 10 < found.threshold_ma < 28 < found.maximum_ma < 49


@pytest.mark.long
def test_what_is_not_live_is_not_shown(page, tmp_path):
    with console(tmp_path, "demo") as served:
        page.goto(served.url)
        press(page, "Arm")
        for pid, words in (
            (served.process.pid, "Connection lost"),
            (served.session_pid(), "stopped answering"),
        ):
            os.kill(pid, signal.SIGSTOP)
            expect(page.get_by_role("alert")).to_contain_text(words)
            expect(page.locator("#live")).to_be_hidden()
            expect(page.locator("#commands button")).to_have_count(0)
            page.keyboard.press(STOP)
            expect(page.locator("#notice")).to_contain_text("THE STOP WAS NOT CONFIRMED")
            os.kill(pid, signal.SIGCONT)
            expect(page.locator("#live")).to_be_visible()
        expect(page.get_by_role("alert")).to_contain_text("Emergency stop")
        os.kill(served.session_pid(), signal.SIGKILL)
        expect(page.locator("#ended-title")).to_have_text("The session's process died")
        page.keyboard.press(STOP)
        expect(page.locator("#notice")).to_contain_text("no session to stop")
        page.goto(f"{served.origin}/#token=wrong")
        expect(page.get_by_role("alert")).to_contain_text("no valid token")


@pytest.mark.long
def test_the_orthosis_and_an_assessment_appear(page, tmp_path):
    with console(tmp_path, "demo") as served:
        page.goto(served.url)
        for mode in ("orthosis", "pendulum"):
            press(page, "End session")
            expect(page.locator("#start")).to_be_enabled()
            page.select_option("#mode", mode)
            press(page, "Connect")
            press(page, "Arm")
            press(page, "Start")
            if mode == "orthosis":
                expect(page.locator("#grip")).to_contain_text(re.compile(r"Grip[4-9] NTone\d+ Hz"))
        expect(page.locator("#prompt")).to_contain_text("Leave the leg")
        page.wait_for_timeout(3000)
        press(page, "End session")
        expect(page.locator("#ended-lines")).to_contain_text("first swing 11")
    assert fesgait("report", tmp_path).returncode == 0
    assert "Pendulum test" in (tmp_path / "demo-trend.html").read_text()


HABITS = [
    *("Escape", "Enter", "Space", "Backspace", "Delete", "Home", "End", "PageDown", "!"),
    *("ArrowUp", "ArrowDown", "ArrowLeft", "ArrowRight", "Shift+Enter", "Shift+Space"),
    *("Control+Enter", "Control+Space", "Shift+Escape", "Control+a", "Control+z", "Escape"),
    *(
        f"{held}{letter}"
        for letter in "dsw"
        for held in ("", "Shift+", "Control+", "Alt+", "Meta+", "Control+Shift+", "Control+Alt+")
    ),
]
NOTE_REQUESTS = """const send = WebSocket.prototype.send;
window.asked = [];
WebSocket.prototype.send = function (data) {
  const { do: what, text } = JSON.parse(data);
  if (what) asked.push(text ?? what);
  return send.call(this, data);
};"""


def asked(page):
    return page.evaluate("asked.splice(0)")


@pytest.mark.long
def test_no_key_of_habit_does_more_than_hold(page, tmp_path):
    with console(tmp_path, "demo") as served:
        page.add_init_script(NOTE_REQUESTS)
        page.goto(served.url)
        press(page, "Arm")
        expect(page.locator("[data-text=stand]")).to_be_enabled()
        page.keyboard.press("Alt+Shift+S")
        in_state(page, "stance")
        assert asked(page)[-2:] == ["arm", "stand"]
        places = ["main", "#next-mode", "#change-mode", "#inject", "#end", "#emergency"]
        places += ["[data-text=sit]", "[data-text=stand]", "#parameters button >> nth=0"]
        for place in places:  # where Tab or a click may have left the focus
            page.focus(place)
            for key in HABITS:
                page.keyboard.press(key)
            assert set(asked(page)) <= {"stop"}, place
        press(page, "Past sessions")
        page.focus("#whose")
        asked(page)
        for key in ("Enter", "Escape", "d", "Alt+Shift+D", "Tab", "Shift+Tab"):
            page.keyboard.press(key)
        assert asked(page) == []
        page.on("dialog", lambda dialog: dialog.accept())
        page.reload()
        in_state(page, "stance")
        expect(page.locator("#channels li").nth(2)).to_contain_text(re.compile(r"[89]\d mA"))
        asked(page)
        for key in ("Escape", "Space", "h"):
            page.keyboard.press(key)
        page.focus("#mend")
        page.keyboard.press("Alt+Shift+Enter")
        page.keyboard.press("Alt+Shift+D")
        assert asked(page) == ["stop", "stop", "stop", "sim mend", "sit"]


@pytest.mark.long
def test_the_stop_key_works_from_anywhere_and_is_shown(page, tmp_path):
    def stops():
        asked(page)
        page.keyboard.press(STOP)
        return asked(page) == ["emergency_stop"]

    with console(tmp_path, "demo") as served:
        page.add_init_script(NOTE_REQUESTS)
        page.goto(served.url)
        expect(page.locator("#emergency")).to_contain_text("Ctrl+Shift+Space")
        press(page, "Arm")
        page.click("#mishap")
        expect(page.locator("#mishap:open")).to_be_visible()
        assert stops()
        expect(page.get_by_role("alert")).to_contain_text("Emergency stop")
        page.keyboard.press("Escape")
        for place in ("main", "#by-hand", "#end", "#show-history"):
            page.focus(place)
            assert stops(), place
        press(page, "End session")
        press(page, "New patient")
        page.keyboard.type("P1! ds")
        assert stops()
        expect(page.get_by_label("Code")).to_have_value("P1! ds")


@pytest.mark.long
def test_a_mark_is_shown_as_text_and_stops_nothing(page, tmp_path):
    with console(tmp_path, "demo") as served:
        page.goto(served.url)
        in_state(page, "sit")
        page.locator("#mark-text").fill(f"stop! {MARKUP}")
        page.keyboard.press("Enter")
        expect(page.locator("#events li").first).to_contain_text(f"Mark stop! {MARKUP}")
        expect(page.locator("#events .fault")).to_have_count(0)
        expect(page.locator("#mark-text")).not_to_be_focused()
