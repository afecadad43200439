"""From a touch on the page's emergency stop to the emulated device, for docs/performance.md.

.venv/bin/python -m benchmarks.stop_latency [--presses N]
"""

import argparse
import os
import shutil
import tempfile
import time
from pathlib import Path
from statistics import median

from playwright.sync_api import expect, sync_playwright

from fesgait import configs
from tests.support.consoles import chromium, console
from tests.support.emulated import emulated
from tests.support.virtual_bench import STIMULATORS

_NOTE_THE_TOUCH = """addEventListener("pointerdown",
    (event) => (window.touchedMs = Date.now() - (performance.now() - event.timeStamp)), true)"""


def latencies_ms(driver: str, folder: Path, presses: int) -> list[float]:
    (folder / "patients").mkdir()
    shutil.copy(configs.shipped("patient")["simulated"], folder / "patients")
    with emulated(folder, driver, "--sim") as device, sync_playwright() as playwright:
        (folder / "rigs").mkdir()
        shutil.copy(device.paths["rig"], folder / "rigs" / "emulated.yaml")
        with console(folder) as served:
            page, found = playwright.chromium.launch(executable_path=chromium()).new_page(), []
            page.goto(served.url)
            page.evaluate(_NOTE_THE_TOUCH)
            page.select_option("#rig", "emulated")
            page.select_option("#mode", "exercise")
            page.click("#start")
            page.click("#arm")
            for press in range(presses):
                stops, pulses = len(device.events("stop")), len(device.events("pulse"))
                page.get_by_role("button", name="Start").click()
                device.wait_for("pulse", lambda now, before=pulses: len(now) > before + 3)  # type: ignore[misc]
                time.sleep(0.04 * press / presses)  # so that presses fall all over a pulse's period
                page.click("#emergency")
                stop = device.wait_for("stop", lambda now, before=stops: len(now) > before)[-1]  # type: ignore[misc]
                found.append(
                    1000 * (stop["monotonic_s"] + time.time() - time.monotonic())
                    - page.evaluate("touchedMs")
                )
                page.click("#reset")
                expect(page.locator("#alarm")).to_be_hidden()
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--presses", type=int, default=20)
    presses = parser.parse_args().presses
    print("| Device | Median, ms | Worst, ms |")
    for driver in STIMULATORS:
        with tempfile.TemporaryDirectory() as folder:
            os.environ["FESGAIT_RUNTIME"] = folder
            found = latencies_ms(driver, Path(folder), presses)
        print(f"| {driver} | {median(found):.0f} | {max(found):.0f} |", flush=True)


if __name__ == "__main__":
    main()
